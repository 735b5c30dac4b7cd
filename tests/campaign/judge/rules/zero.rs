//! "Homed" means that the master's zero is the machine's.

use syncaxis::EventKind;

use crate::judge::action::Action;
use crate::judge::motion::Motion;
use crate::judge::record::{Harm, Record, up_to};
use crate::judge::verdict::{Complaint, Verdict, hold};

/// Seconds within which a master has to doubt a drive that has fallen silent.
const DOUBT_TIME: f64 = 0.3;
/// Seconds for which a mishap may go on having effects.
const AFTERMATH: f64 = 1.5;
/// A shaft that catches up at its top speed passes an edge by this many tolerances before it is seen.
const RUSH: f64 = 13.0;

pub fn is_the_machines(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for (number, axis) in record.axes.iter().enumerate() {
        let (name, mut origin_when_homed, mut recounted_for) = (axis.name, None, 0);
        for (at, (sight, zero)) in axis.sights.iter().zip(&axis.zeros).enumerate() {
            origin_when_homed = origin_when_homed
                .or(Some(sight.shaft.origin))
                .filter(|_| sight.told.homed);
            let recounted = origin_when_homed.is_some_and(|origin| origin != sight.shaft.origin);
            recounted_for = if recounted { recounted_for + 1 } else { 0 };
            hold!(
                recounted_for <= record.cycles(DOUBT_TIME),
                at,
                "{name} has lost its count, and is still homed"
            );
            hold!(
                axis.home.is_some() || !sight.told.homed,
                at,
                "{name} is homed, and has no homing"
            );
            let Some(used) = zero.used else { continue };
            match (axis.home, zero.real) {
                (Some(home), Some(real)) => {
                    let is_near = |tolerance: f64| {
                        axis.within_round(used - real).abs() <= tolerance + axis.count
                    };
                    let has_rushed = || {
                        let module = record.fittings.module.iter().map(|it| it.number);
                        (module.chain([number]))
                            .any(|it| record.harmed(it, &[Harm::Jam, Harm::Noise], 0..at))
                    };
                    hold!(
                        is_near(home.tolerance) || (is_near(RUSH * home.tolerance) && has_rushed()),
                        at,
                        "{name} counts from {used}, and its zero is at {real}"
                    );
                }
                (Some(_), None) => {}
                // A gantry's second motor counts as its first does.
                (None, _) if record.fittings.named(number) != number => {}
                (None, _) => {
                    // A drive's count has 32 bits.
                    let counts =
                        (axis.within_round(used - sight.shaft.origin) / axis.count).round() as i64;
                    hold!(
                        counts as i32 == 0,
                        at,
                        "{name} counts from {used}, and its drive from {}",
                        sight.shaft.origin
                    );
                }
            }
        }
    }
    Ok(())
}

pub fn homing_ends_homed(record: &Record, motions: &[Motion<'_>]) -> Verdict {
    for motion in motions {
        let (Action::Home(axes, _), Some(at)) = (&motion.call.action, motion.done) else {
            continue;
        };
        for axis in axes.iter().map(|&axis| &record.axes[axis]) {
            let has_event = record.events.iter().any(|(when, event)| {
                (motion.call.begin + 1..=at).contains(when)
                    && event.kind == EventKind::Homed
                    && event.axis.as_deref() == Some(axis.name)
            });
            hold!(
                axis.sights[at].told.homed && has_event,
                at,
                "{} has not been homed",
                axis.name
            );
        }
    }
    Ok(())
}

pub fn is_needed_for_positions(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for call in record
        .calls
        .iter()
        .filter(|call| call.action.is_absolute() && call.result.is_ok())
    {
        for axis in call
            .action
            .needs()
            .into_iter()
            .map(|axis| &record.axes[axis])
        {
            let was_homed = axis
                .during(0..call.begin)
                .iter()
                .any(|sight| sight.told.homed);
            let needs_home = was_homed || axis.home.is_some_and(|home| home.is_required);
            hold!(
                !needs_home || axis.sights[call.begin].told.homed,
                call.begin,
                "{} goes to a position, and is not homed",
                axis.name
            );
        }
    }
    Ok(())
}

pub fn is_not_lost_without_cause(record: &Record, motions: &[Motion<'_>]) -> Verdict {
    for (number, axis) in record.axes.iter().enumerate() {
        for at in (1..axis.sights.len())
            .filter(|&at| axis.sights[at - 1].told.homed && !axis.sights[at].told.homed)
        {
            let searches = motions.iter().any(|motion| {
                matches!(&motion.call.action, Action::Home(axes, _) if axes.contains(&record.fittings.named(number)))
                    && (motion.call.begin..=motion.call.end).contains(&at)
            });
            let closes = record.calls.last().is_some_and(|call| at > call.begin);
            let recent = up_to(at, record.cycles(AFTERMATH));
            let is_in_doubt = (record.motors(&[number]).iter())
                .any(|&motor| record.axes[motor].is_disturbed(recent.clone()))
                || (record.fittings.partner(number).is_some()
                    && super::gantry::has_racked(record, up_to(at, 3)));
            hold!(
                searches || closes || is_in_doubt,
                at,
                "{} has lost its home for no reason",
                axis.name
            );
        }
    }
    Ok(())
}
