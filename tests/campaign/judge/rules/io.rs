//! Outputs are safe unless they were asked to be otherwise, and inputs act.

use std::ops::Range;

use syncaxis::Cause;

use super::reports::is_reported;
use super::stops::holds;
use crate::judge::action::Action;
use crate::judge::fittings::{ARMED, Device, SAFE, SET};
use crate::judge::motion::Motion;
use crate::judge::record::{Axis, Call, Harm, Moment, Record, up_to};
use crate::judge::verdict::{Complaint, Verdict, hold};

/// Cycles from a fault or a stop until the module has taken what was sent for it.
const ON_THE_WAY: usize = 3;
/// Cycles within which a module that can be reached again hears from the master.
const REACH: usize = 10;
/// Cycles from the edge of an input until the user can know of it.
const NEWS: usize = 4;
/// The life time on the fullest bus that is drawn is 0.16 s.
const SILENCE: f64 = 0.17;
/// Cycles in a row after which missing inputs are a fault.
const PERSISTENCE: usize = 3;
/// Turns by which a shaft may have been on a switch between two moments.
const PLAY: f64 = 0.005;

pub fn outputs_are_safe(record: &Record, _: &[Motion<'_>]) -> Verdict {
    let Some(module) = &record.fittings.module else {
        return Ok(());
    };
    let holds = Vec::from_iter(holds(record));
    let mut is_blank = false;
    for (at, sight) in module.sights.iter().enumerate().skip(record.calls[0].end) {
        let word = sight.truth.outputs;
        // A module that has rebooted knows no safe values until it has been configured.
        is_blank = (is_blank && record.faulted[at] && word == 0)
            || record.harmed(module.number, &[Harm::Reboot], at..at + 1);
        if word == SAFE || is_blank {
            continue;
        }
        let is_orphan = record.mishaps_in(at..at + 1).any(|mishap| {
            let is_long =
                mishap.span.start + record.cycles(SILENCE) < at && at + 2 < mishap.span.end;
            mishap.harm == Harm::Outage && mishap.axes.contains(&module.number) && is_long
        });
        hold!(!is_orphan, at, "the module is cut off, and has {word:03b}");
        if module.is_disturbed(up_to(at, REACH)) {
            continue;
        }
        let stands = |call: &&Call| {
            let undoes =
                |hold: &Range<Moment>| call.begin < hold.end && hold.start + ON_THE_WAY <= at;
            call.begin < at && at < record.last() && !holds.iter().any(undoes)
        };
        let asked = || record.calls.iter().filter(stands).map(|call| &call.action);
        hold!(
            (word & SET == SAFE
                || asked().any(|it| matches!(it, Action::Set(set) if *set == word & SET)))
                && (word & ARMED == 0 || asked().any(|it| matches!(it, Action::Arm { .. }))),
            at,
            "the outputs are {word:03b}, and {SAFE:03b} is safe"
        );
    }
    Ok(())
}

pub fn outputs_are_set(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for call in record.calls.iter().filter(|call| call.result.is_ok()) {
        if let (Action::Set(asked), Some(module)) = (&call.action, &record.fittings.module) {
            let word = module.sights[call.end].truth.outputs & SET;
            hold!(
                word == *asked || module.is_disturbed(call.begin..call.end + 1),
                call.end,
                "the outputs are {word:02b}"
            );
        }
    }
    Ok(())
}

/// The way into the wired limit switch that a shaft is on, if it is on one by `depth`.
pub fn pressed(axis: &Axis, at: Moment, depth: f64) -> Option<f64> {
    let ([low, high], place) = (axis.wired_limits?, axis.sights[at].shaft.place);
    ((low - place).max(place - high) >= depth).then_some(place.signum())
}

pub fn inputs_act(record: &Record, _: &[Motion<'_>]) -> Verdict {
    if let Some(encoder) = &record.fittings.encoder {
        silence_is_reported(record, encoder)?;
    }
    let Some(module) = &record.fittings.module else {
        return Ok(());
    };
    silence_is_reported(record, module)?;
    for at in NEWS..record.last() {
        let recent = up_to(at, NEWS);
        if record.faulted[at] || module.is_disturbed(recent.clone()) {
            continue;
        }
        let is_pressed = (module.during(recent.clone()).iter()).all(|it| it.truth.is_pressed);
        hold!(
            !is_pressed || is_reported(record, at, 1),
            at,
            "the button is pressed, and there is no fault"
        );
        for axis in &record.axes {
            let goes_in = |at| {
                (pressed(axis, at, 0.0).zip(axis.step(at)))
                    .is_some_and(|(way, step)| way * step > 0.0)
            };
            hold!(
                !recent.clone().all(goes_in),
                at,
                "{} is sent on into its limit switch",
                axis.name
            );
        }
    }
    Ok(())
}

fn silence_is_reported<T>(record: &Record, device: &Device<T>) -> Verdict {
    let mut silent_for = 0;
    for (at, sight) in device.sights.iter().enumerate() {
        silent_for = if sight.is_silent { silent_for + 1 } else { 0 };
        hold!(
            silent_for != PERSISTENCE + 1 || is_reported(record, at, NEWS),
            at,
            "{} sends no inputs, and there is no fault",
            record.name(device.number)
        );
    }
    Ok(())
}

/// Whether the run bears out an error of a device.
pub fn has_failed(record: &Record, number: usize, cause: Cause, since: Range<Moment>) -> bool {
    let harmed = |harms: &[Harm]| record.harmed(number, harms, since.clone());
    match cause {
        Cause::StopInput => (record.fittings.module.iter())
            .any(|module| (module.during(since.clone()).iter()).any(|it| it.truth.is_pressed)),
        // A module that has missed the master says so, and leaves the operational state.
        Cause::Alarm { .. } | Cause::NotOperational if harmed(&[Harm::Stall]) => true,
        Cause::Alarm { .. }
        | Cause::NotOperational
        | Cause::NoFeedback
        | Cause::NoAnswer
        | Cause::Offline => harmed(super::causes::BROKEN_LINK),
        Cause::Rebooted | Cause::SdoAborted { .. } | Cause::Mismatch { .. } => {
            harmed(&[Harm::Reboot, Harm::Forgery, Harm::Noise])
        }
        _ => false,
    }
}

/// The ways into the wired limit switches that the master may have seen pressed during `span`.
pub fn ways_barred(axis: &Axis, span: Range<Moment>) -> impl Iterator<Item = f64> {
    span.filter_map(|at| pressed(axis, at, -PLAY))
}
