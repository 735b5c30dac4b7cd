//! What a user does at a machine. Each habit leaves the axes at rest, unless it fails.

use std::f64::consts::TAU;

use syncaxis::Result;

use crate::judge::action::{Action, Basis, Course, Manner, Request, Source, StopKind};
use crate::judge::curve::Strand;
use crate::judge::record::Steering;
use crate::user::User;
use crate::world::machine::{between, one_in, pick};
use crate::world::mishaps::Kind;

type Habit = fn(&mut User) -> Result<()>;

/// With how often each is drawn.
pub const ALL: &[(Habit, u32)] = &[
    (home, 3),
    (go, 5),
    (retarget, 3),
    (chase, 1),
    (break_off, 2),
    (jog, 3),
    (crawl, 1),
    (probe, 3),
    (follow, 4),
    (stream, 2),
    (rest, 2),
    (push_on, 1),
    (handle, 1),
    (push, 3),
];

const STOPS: [StopKind; 5] = [
    StopKind::Stop,
    StopKind::Stop,
    StopKind::Halt,
    StopKind::Quick,
    StopKind::Disable,
];

pub fn act(user: &mut User, action: Action) -> Result<()> {
    user.call(action).map(drop)
}

pub fn sleep(user: &mut User, most: f64) -> Result<()> {
    let seconds = between(&mut user.random, 0.0, most);
    act(user, Action::Sleep(seconds))
}

fn wait(user: &mut User) -> Result<()> {
    act(user, Action::Wait(user.all()))
}

pub fn some_axes(user: &mut User) -> Vec<usize> {
    let mut axes = user.all();
    user.random.shuffle(&mut axes);
    if user.random.bool() {
        axes.truncate(user.random.usize(1..=axes.len()));
    }
    axes
}

pub fn stop(user: &mut User, axes: Vec<usize>) -> Result<()> {
    let kind = pick(&mut user.random, &STOPS);
    act(user, Action::Stop(axes, kind))
}

/// Near the axis, and mostly within its travel.
pub fn target(user: &mut User, axis: usize) -> f64 {
    let reach = pick(&mut user.random, &[0.03, 1.0, 2.0, 2.0]);
    let target = user.told(axis).position + between(&mut user.random, -reach, reach);
    match user.axes[axis].travel {
        Some([low, high]) if !one_in(&mut user.random, 8) => target.clamp(low, high),
        _ => target,
    }
}

/// Mostly relative where a position would be refused.
pub fn some_move(user: &mut User, axes: &[usize], manner: Manner) -> Action {
    let lacks_zero = axes
        .iter()
        .any(|&axis| user.axes[axis].home.is_some() && !user.told(axis).homed);
    let is_absolute = one_in(&mut user.random, if lacks_zero { 4 } else { 2 });
    let value = |&axis: &usize| {
        (
            axis,
            target(user, axis)
                - if is_absolute {
                    0.0
                } else {
                    user.told(axis).position
                },
        )
    };
    Action::Move {
        values: axes.iter().map(value).collect(),
        basis: if is_absolute {
            Basis::Absolute
        } else {
            Basis::Relative
        },
        speed: one_in(&mut user.random, 4).then(|| between(&mut user.random, 4.0, 12.0)),
        manner,
    }
}

pub fn home(user: &mut User) -> Result<()> {
    let mut axes = some_axes(user);
    axes.retain(|&axis| user.axes[axis].home.is_some());
    if axes.is_empty() {
        return go(user);
    }
    user.meanwhile(0.8);
    if !one_in(&mut user.random, 4) {
        return act(user, Action::Home(axes, Manner::Blocking));
    }
    act(user, Action::Home(axes.clone(), Manner::Started))?;
    sleep(user, 0.4)?;
    if user.random.bool() {
        stop(user, axes)?;
    }
    wait(user)
}

/// Mostly, before what needs a zero.
pub fn find_zeros(user: &mut User, axes: &[usize]) -> Result<()> {
    let mut axes = axes.to_vec();
    axes.retain(|&axis| user.axes[axis].home.is_some() && !user.told(axis).homed);
    match axes.is_empty() || one_in(&mut user.random, 3) {
        true => Ok(()),
        false => act(user, Action::Home(axes, Manner::Blocking)),
    }
}

fn go(user: &mut User) -> Result<()> {
    let axes = some_axes(user);
    let action = some_move(user, &axes, Manner::Blocking);
    user.meanwhile(0.3);
    act(user, action)
}

fn retarget(user: &mut User) -> Result<()> {
    let mut axes = some_axes(user);
    user.meanwhile(0.5);
    for _ in 0..user.random.u8(2..4) {
        let action = some_move(user, &axes, Manner::Started);
        act(user, action)?;
        sleep(user, 0.2)?;
        if one_in(&mut user.random, 3) {
            axes = some_axes(user);
        }
    }
    wait(user)
}

/// A new target in every cycle or two, as from a camera.
fn chase(user: &mut User) -> Result<()> {
    let axes = some_axes(user);
    let values: Vec<_> = axes
        .into_iter()
        .map(|axis| (axis, between(&mut user.random, -0.04, 0.04)))
        .collect();
    user.meanwhile(0.3);
    for _ in 0..user.random.u8(5..40) {
        let (values, basis, manner) = (values.clone(), Basis::Relative, Manner::Started);
        act(
            user,
            Action::Move {
                values,
                basis,
                speed: None,
                manner,
            },
        )?;
        sleep(user, 0.002)?;
    }
    wait(user)
}

/// Stops one axis of a move, or all.
fn break_off(user: &mut User) -> Result<()> {
    let axes = some_axes(user);
    let action = some_move(user, &axes, Manner::Started);
    act(user, action)?;
    sleep(user, 0.2)?;
    let named = some_axes(user);
    stop(user, named)?;
    wait(user)
}

pub fn start_jogs(user: &mut User) -> Result<()> {
    for axis in some_axes(user) {
        let velocity = user.axes[axis].limits[0] * between(&mut user.random, -1.0, 1.0);
        act(user, Action::Jog { axis, velocity })?;
    }
    sleep(user, 0.45)
}

fn jog(user: &mut User) -> Result<()> {
    user.meanwhile(0.3);
    start_jogs(user)?;
    match user.random.u8(..6) {
        0 => start_jogs(user)?,
        1 => go(user)?,
        _ => {}
    }
    stop(user, user.all())
}

/// At a feed that stands from the start to the end.
fn crawl(user: &mut User) -> Result<()> {
    let feed = between(&mut user.random, 0.3, 0.9);
    user.stage().request(Request::Feed(feed), 0.0);
    let outcome = act(user, Action::Sleep(0.01))
        .and_then(|()| start_jogs(user))
        .and_then(|()| stop(user, user.all()));
    user.stage().request(Request::Feed(1.0), 0.0);
    outcome
}

/// Runs for a limit switch, or on into the one that has tripped.
fn push_on(user: &mut User) -> Result<()> {
    let Some(axis) = some_axes(user).into_iter().find(|&axis| {
        user.axes[axis]
            .switches
            .or(user.axes[axis].wired_limits)
            .is_some()
    }) else {
        return jog(user);
    };
    let velocity = 12_f64.copysign(user.told(axis).position);
    act(user, Action::Jog { axis, velocity })?;
    act(user, Action::Sleep(0.35))?;
    stop(user, user.all())
}

fn probe(user: &mut User) -> Result<()> {
    let Some(axis) = some_axes(user)
        .into_iter()
        .find(|&axis| user.axes[axis].capture_at.is_some())
    else {
        return go(user);
    };
    find_zeros(user, &[axis])?;
    let mut target = target(user, axis);
    if let (Some(edge), true) = (user.axes[axis].capture_at, user.random.bool()) {
        let gap = edge - user.place(axis);
        // Only a far target tells a probe that brakes from one that runs on.
        let beyond: f64 = pick(&mut user.random, &[0.5, 3.0]);
        target = user.told(axis).position + gap + beyond.copysign(gap);
        if let Some(round) = user.axes[axis].round {
            let (here, reach) = (user.told(axis).position, 0.45 * round);
            target = target.clamp(here - reach, here + reach);
        }
    }
    user.meanwhile(0.3);
    act(user, Action::Probe { axis, target })
}

/// A torque that friction soon brakes, mostly towards the middle.
pub fn push(user: &mut User) -> Result<()> {
    let takes_torques = |&axis: &usize| user.axes[axis].steering == Steering::Torques;
    let Some(axis) = user.all().into_iter().find(takes_torques) else {
        return go(user);
    };
    let (inwards, is_careless) = (-user.place(axis).signum(), one_in(&mut user.random, 4));
    let share = between(&mut user.random, 0.05, 0.3) * if is_careless { -inwards } else { inwards };
    let seconds = between(&mut user.random, 0.0, 0.15);
    user.meanwhile(0.3);
    act(
        user,
        Action::Torque {
            axis,
            share,
            seconds,
        },
    )
}

/// A helix, or the part of it that there are axes for. It keeps the lowest limits that are drawn.
fn some_course(user: &mut User) -> Result<Course> {
    let axes = some_axes(user);
    find_zeros(user, &axes)?;
    let (phase, sweep) = (
        between(&mut user.random, 0.0, TAU),
        between(&mut user.random, 1.0, 3.0),
    );
    let strand = |(place, axis): (usize, usize)| {
        let (start, size) = (
            user.told(axis).position,
            between(&mut user.random, 0.2, 0.5),
        );
        let phase = phase + place as f64 * TAU / 4.0;
        match place {
            0 | 1 => (
                axis,
                Strand {
                    start,
                    slope: 0.0,
                    radius: size,
                    phase,
                    sweep,
                },
            ),
            _ => (axis, Strand::line(start, start + size)),
        }
    };
    Ok(Course {
        strands: axes.into_iter().enumerate().map(strand).collect(),
        seconds: 0.25 + 0.09 * sweep,
    })
}

fn follow(user: &mut User) -> Result<()> {
    let mut course = some_course(user)?;
    // It begins where the axes are, or a short move away.
    let away = pick(&mut user.random, &[0.0, 0.125, -0.125]);
    for (axis, strand) in &mut course.strands {
        let (axis, [lowest, highest]) = (&user.axes[*axis], strand.bounds());
        let away = match axis.travel {
            Some([low, high]) if away != 0.0 => {
                f64::clamp(away, low + 0.05 - lowest, high - 0.05 - highest)
            }
            _ => away,
        };
        strand.start = ((strand.start + away) / axis.count).round() * axis.count;
    }
    user.meanwhile(0.5);
    user.meanwhile(0.5);
    if user.random.bool() {
        return act(user, Action::Follow(course, Manner::Blocking));
    }
    act(user, Action::Follow(course, Manner::Started))?;
    sleep(user, 0.4)?;
    if user.random.bool() {
        let named = some_axes(user);
        stop(user, named)?;
    }
    wait(user)
}

fn stream(user: &mut User) -> Result<()> {
    let (course, share) = (some_course(user)?, between(&mut user.random, 0.2, 0.8));
    let sources = [
        Source::Finishes,
        Source::Finishes,
        Source::Finishes,
        Source::Leaves(share),
        Source::FallsBehind(share),
        Source::Jumps(share),
    ];
    let source = pick(&mut user.random, &sources);
    user.meanwhile(0.5);
    act(user, Action::Stream(course, source))
}

/// Turns a disabled axis by hand, maybe while its drive misses its references.
fn handle(user: &mut User) -> Result<()> {
    let axis = some_axes(user)[0];
    act(user, Action::Stop(vec![axis], StopKind::Disable))?;
    if user.random.bool() {
        user.stage().plan(Kind::LostReferences, axis, 0.0);
    }
    user.stage().plan(Kind::Nudge, axis, 0.005);
    sleep(user, 0.03)?;
    act(user, Action::Enable(vec![axis]))
}

fn rest(user: &mut User) -> Result<()> {
    if !one_in(&mut user.random, 3) {
        let axes = some_axes(user);
        stop(user, axes)?;
    }
    user.meanwhile(0.15);
    sleep(user, 0.1)
}
