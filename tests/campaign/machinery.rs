//! What a user does with outputs, gears and cams.

use syncaxis::Result;

use crate::habits::{act, find_zeros, sleep, some_axes, some_move, stop, target};
use crate::judge::action::{Action, Manner};
use crate::judge::fittings::Law;
use crate::judge::record::Steering;
use crate::user::User;
use crate::world::devices::Change;
use crate::world::fittings::belt_speed;
use crate::world::machine::{between, one_in, pick};

const RATIOS: [(i64, i64); 6] = [(1, 3), (-1, 3), (1, 2), (1, 1), (-1, 1), (3, 2)];

fn steered_axes(user: &mut User) -> Vec<usize> {
    let mut axes = user.all();
    axes.retain(|&axis| user.axes[axis].steering == Steering::Positions);
    user.random.shuffle(&mut axes);
    axes
}

/// Before other work: switches outputs, and now and then somebody presses the button.
pub fn switch(user: &mut User) -> Result<()> {
    if user.fittings.module.is_none() {
        return Ok(());
    }
    if one_in(&mut user.random, 8) {
        let [delay, seconds] = [0.4, 0.2].map(|most| between(&mut user.random, 0.0, most));
        user.stage().change(Change::Button(true), delay);
        user.stage().change(Change::Button(false), delay + seconds);
    }
    if !one_in(&mut user.random, 3) {
        let word = user.random.u32(..4);
        act(user, Action::Set(word))?;
    }
    match steered_axes(user).first() {
        Some(&axis) if one_in(&mut user.random, 4) => {
            let position = target(user, axis);
            act(user, Action::Arm { axis, position })
        }
        _ => Ok(()),
    }
}

/// Whether this machine is to run a gear or a cam next.
pub fn couples_next(user: &mut User) -> bool {
    let leaders = usize::from(user.fittings.encoder.is_some());
    steered_axes(user).len() + leaders >= 2 && user.random.bool()
}

fn some_law(user: &mut User, axis: usize, leader: Option<usize>) -> Law {
    let near = user.told(axis).position + between(&mut user.random, -0.4, 0.4);
    // A follower would wait for ever for a place beyond its travel.
    let near =
        (user.axes[axis].travel).map_or(near, |[low, high]| near.clamp(low + 0.35, high - 0.35));
    let ratio = pick(&mut user.random, &RATIOS);
    let leading = match leader {
        Some(leader) => Some(user.told(leader).position),
        None => user.belt().told,
    };
    match user.random.u8(..3) {
        0 => Law::Gear { ratio, at: None },
        1 => Law::Gear {
            ratio,
            at: leading.map(|leading| [near, leading]),
        },
        _ => Law::Cam {
            middle: near,
            size: pick(&mut user.random, &[0.03, 0.1, 0.3]),
        },
    }
}

/// Has an axis follow another or the belt for a while, and lets it go.
pub fn couple(user: &mut User) -> Result<()> {
    let axes = steered_axes(user);
    let takes_belt = user.fittings.encoder.is_some() && !one_in(&mut user.random, 4);
    let (axis, leader) = (axes[0], axes.get(1).copied().filter(|_| !takes_belt));
    find_zeros(user, &Vec::from_iter(leader.into_iter().chain([axis])))?;
    let law = some_law(user, axis, leader);
    if let (Some(leader), Law::Gear { at: None, .. } | Law::Cam { .. }) = (leader, law)
        && one_in(&mut user.random, 3)
    {
        let velocity = between(&mut user.random, -5.0, 5.0);
        act(
            user,
            Action::Jog {
                axis: leader,
                velocity,
            },
        )?;
    }
    user.meanwhile(0.6);
    let manner = if one_in(&mut user.random, 4) {
        Manner::Started
    } else {
        Manner::Blocking
    };
    act(
        user,
        Action::Couple {
            axis,
            leader,
            law,
            manner,
        },
    )?;
    match leader {
        Some(leader) => lead(user, leader)?,
        None => run_belt(user)?,
    }
    if one_in(&mut user.random, 3) {
        let action = some_move(user, &[axis], Manner::Blocking);
        act(user, action)?;
    } else if user.random.bool() {
        let named = some_axes(user);
        stop(user, named)?;
    }
    stop(user, user.all())
}

fn lead(user: &mut User, axis: usize) -> Result<()> {
    if user.random.bool() {
        let action = some_move(user, &[axis], Manner::Blocking);
        return act(user, action);
    }
    let velocity = user.axes[axis].limits[0] * between(&mut user.random, -0.6, 0.6);
    act(user, Action::Jog { axis, velocity })?;
    sleep(user, 0.4)
}

fn run_belt(user: &mut User) -> Result<()> {
    let (delay, speed) = (
        between(&mut user.random, 0.0, 0.1),
        belt_speed(&mut user.random),
    );
    match user.random.u8(..8) {
        0 => {
            user.stage().change(Change::Jolt(6.0 * speed), delay);
            user.stage().change(Change::Jolt(speed), delay + 0.1);
        }
        1 => user.stage().change(Change::Slip(0.02 * speed), delay),
        2..6 => user.stage().change(Change::Ramp(speed), delay),
        _ => {}
    }
    sleep(user, 0.5)
}
