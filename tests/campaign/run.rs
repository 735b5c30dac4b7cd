//! One seed: a machine, a user who works at it and recovers from whatever stops the work, and the verdict.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

use fastrand::Rng;
use syncaxis::internal::machine::{Description, lock};
use syncaxis::{Cause, ErrorKind, Machine, Options, Result};

use crate::judge::action::{Action, Basis, Manner, StopKind};
use crate::judge::record::{Record, Steering};
use crate::judge::{Complaint, judge, story};
use crate::user::User;
use crate::world::fittings;
use crate::world::full::FullBus;
use crate::world::machine::{self, between, one_in};
use crate::world::stage::Stage;
use crate::{habits, machinery};

const HABITS_IN_A_RUN: usize = 5;
/// Many axes take long to simulate.
const HABITS_ON_A_FULL_BUS: usize = 2;
const LINES_OF_A_STORY: usize = 30;

pub struct Failure {
    pub rule: &'static str,
    pub story: String,
}

/// With a folder for `logs`, the frames and samples go there, and a failure is told in full.
pub fn run(seed: u64, full: Option<FullBus>, logs: Option<&Path>) -> (Record, Option<Failure>) {
    let mut random = Rng::with_seed(seed);
    let is_fitted = full.is_none() && fittings::are_drawn(seed);
    let blueprint = match is_fitted {
        true => fittings::draw(&mut random),
        false => machine::draw(&mut random, full),
    };
    let (file, stations) = (blueprint.file.clone(), blueprint.stations.clone());
    let mut options = Options::default();
    options.virtual_time = true;
    options.log = logs.map(|folder| folder.join(format!("{seed}.log")));
    options.record = logs.map(|folder| folder.join(format!("{seed}.csv")));
    let description = Description::parse(Path::new("campaign"), &file)
        .unwrap_or_else(|error| panic!("{error}\n{file}"));
    let mut machine = Machine::start(description, &options, Vec::new()).unwrap();
    let stage = Stage::set_up(&mut machine, blueprint, random.fork());
    let mut user = User::new(machine, Arc::clone(&stage), random, is_fitted);
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let outcome = work(
            &mut user,
            full.map_or(HABITS_IN_A_RUN, |_| HABITS_ON_A_FULL_BUS),
        );
        user.close();
        outcome
    }));
    let mut record = std::mem::take(&mut lock(&stage).record);
    let at_the_end = |rule, words| {
        Some((
            rule,
            Complaint {
                at: record.last(),
                words,
            },
        ))
    };
    let ending = match &outcome {
        Ok(Ok(())) => None,
        Ok(Err(error)) => at_the_end("the machine works again", error.to_string()),
        Err(_) => at_the_end("nothing panics or hangs", "see the panic above".to_owned()),
    };
    let complaint = outcome
        .is_ok()
        .then(|| judge(&mut record))
        .flatten()
        .or(ending);
    let failure = complaint.map(|(rule, Complaint { at, words })| {
        let story = match logs {
            None => story::tell(&record, at, LINES_OF_A_STORY),
            Some(_) => {
                let last = story::show(&record, at.saturating_sub(12)..at + 3);
                format!(
                    "{file}{stations:?}\n{last}{}",
                    story::tell(&record, at, usize::MAX)
                )
            }
        };
        let time = record.times[at.min(record.last())];
        Failure {
            rule,
            story: format!(
                "seed {seed} breaks \"{rule}\"\n{story}{time:8.3} s {at:5}  BUT {words}\n"
            ),
        }
    });
    (record, failure)
}

fn work(user: &mut User, turns: usize) -> Result<()> {
    user.call(Action::Open)?;
    let draws: Vec<_> = habits::ALL
        .iter()
        .flat_map(|&(habit, odds)| (0..odds).map(move |_| habit))
        .collect();
    for turn in 0..turns {
        let homes_first = turn == 0
            && !one_in(&mut user.random, 4)
            && (turns == HABITS_IN_A_RUN || user.random.bool());
        let habit = if homes_first {
            habits::home
        } else if user.is_fitted && machinery::couples_next(user) {
            machinery::couple
        } else {
            machine::pick(&mut user.random, &draws)
        };
        if one_in(&mut user.random, 5) {
            user.meanwhile(0.08);
        }
        // Now and then the user forgets.
        let enabled = if one_in(&mut user.random, 20) {
            Ok(None)
        } else {
            user.call(Action::Enable(user.all()))
        };
        if let Err(error) = enabled
            .and_then(|_| machinery::switch(user))
            .and_then(|()| habit(user))
        {
            recover(user, error.kind());
        }
    }
    prove_recovery(user)?;
    if one_in(&mut user.random, 4) {
        // The machine is closed in motion.
        let _ = habits::start_jogs(user);
    }
    Ok(())
}

/// What fails here is recorded, and stands until the next call.
fn recover(user: &mut User, kind: ErrorKind) {
    // A command that is refused leaves the ones before it running.
    if kind == ErrorKind::Input && user.call(Action::Stop(user.all(), StopKind::Stop)).is_ok() {
        return;
    }
    let seconds = between(&mut user.random, 0.0, 0.06);
    let _ = user.call(Action::Sleep(seconds));
    if !one_in(&mut user.random, 10) {
        let _ = user.call(Action::Reset);
    }
}

/// With the mishaps over, every axis has to move again, with no restart.
fn prove_recovery(user: &mut User) -> Result<()> {
    user.calm_down();
    while !user.stage().is_idle() {
        let _ = user.call(Action::Sleep(0.02));
    }
    if user.fittings.module.is_some() {
        // The master has yet to see that the button is free.
        let _ = user.call(Action::Sleep(0.02));
    }
    // What a mishap has set off may show only after a life time, or once the drive is enabled.
    let attempts = if user.stage().record.mishaps.is_empty() {
        1
    } else {
        3
    };
    let mut outcome = Ok(());
    for _ in 0..attempts {
        outcome = user
            .call(Action::Reset)
            .and_then(|_| user.call(Action::Enable(user.all())))
            .and_then(|_| step_aside(user));
        if outcome.is_ok() {
            break;
        }
    }
    outcome
}

/// A short move of all the axes, towards their middle. The judge sees to it that a refusal is just.
fn step_aside(user: &mut User) -> Result<()> {
    let mut values = Vec::new();
    let mut axes = user.all();
    axes.retain(|&axis| user.axes[axis].steering != Steering::Torques);
    if axes.is_empty() {
        return Ok(());
    }
    for axis in axes {
        let (position, place) = (user.told(axis).position, user.place(axis));
        let is_barred = user.axes[axis]
            .travel
            .is_some_and(|[low, high]| !(low + 0.1..high - 0.1).contains(&position));
        values.push((
            axis,
            -0.08_f64.copysign(if is_barred { position } else { place }),
        ));
    }
    match user.call(Action::Move {
        values,
        basis: Basis::Relative,
        speed: None,
        manner: Manner::Blocking,
    }) {
        // The travel may lie beyond a limit switch, until the axis is homed, and a reference without
        // a position loop may rest on its end while the shaft does not.
        Err(error)
            if matches!(
                error.cause(),
                Cause::OnLimitSwitch | Cause::LimitSwitch | Cause::BeyondTravel
            ) =>
        {
            Ok(())
        }
        // A search that was broken off may have left a standard drive on its switch.
        Err(_) if user.all().into_iter().any(|axis| user.is_on_switch(axis)) => Ok(()),
        outcome => outcome.map(drop),
    }
}
