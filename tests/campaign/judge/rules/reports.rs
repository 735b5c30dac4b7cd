//! What the master can see, it reports.

use syncaxis::{AxisState, Cause, Event, EventKind};

use crate::judge::motion::Motion;
use crate::judge::record::{Axis, Harm, Moment, Record, up_to};
use crate::judge::verdict::{Complaint, Verdict, hold};

/// Cycles in a row after which missing feedback or a following error is a fault.
const PERSISTENCE: usize = 3;
/// Cycles from the wire to the user.
const NEWS: usize = 3;
/// Seconds of a stall that make a fault of motion.
const LONG_STALL: f64 = 0.05;
/// Periods of a stall that earn motion a warning.
const SHORT_STALL: f64 = 3.0;
/// The life time, with a guarding interval on top.
const SILENCE: f64 = 0.15;

pub fn is_reported(record: &Record, from: Moment, cycles: usize) -> bool {
    from + cycles > record.calls.last().map_or(0, |close| close.begin)
        || record.faulted[from..=from + cycles].contains(&true)
}

fn is_online(axis: &Axis, at: Moment) -> bool {
    axis.sights[at].told.state != AxisState::Offline
}

pub fn of_mishaps(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for mishap in record.mishaps.iter().filter(|mishap| mishap.span.start > 0) {
        let (at, periods) = (mishap.span.start, mishap.seconds / record.period);
        let axes = || mishap.axes.iter().filter_map(|&axis| record.axes.get(axis));
        let is_moving = axes().any(|axis| {
            axis.step(at - 1)
                .is_some_and(|step| step.abs() > 2.0 * axis.count)
        });
        let is_alone = record
            .mishaps_in(up_to(mishap.span.end, mishap.span.len() + NEWS))
            .count()
            == 1;
        // Behind an early echo, an outage shows only as missing feedback.
        let unseen_periods = match axes().any(|axis| axis.echoes_early) {
            true => (PERSISTENCE + 1) as f64,
            false => 2.0,
        };
        let cycles = match mishap.harm {
            Harm::Stall if is_moving && mishap.seconds > LONG_STALL + record.period => {
                // Most drives trip by themselves, so it takes the cause to show that the master has noticed.
                let tells = |(when, event): &(Moment, Event)| {
                    (at..=at + NEWS).contains(when)
                        && event.kind == EventKind::Fault
                        && matches!(event.cause, Some(Cause::Stalled { .. }))
                };
                let is_due = is_alone && !record.faulted[at] && at + NEWS <= record.last();
                hold!(
                    !is_due || record.events.iter().any(tells),
                    at,
                    "the stall is not named as a fault"
                );
                NEWS
            }
            Harm::Stall if is_moving && periods > SHORT_STALL => {
                let warns = |(when, event): &(Moment, Event)| {
                    event.kind == EventKind::Warning
                        && (record.calls[0].end + 1..=at + NEWS).contains(when)
                };
                // Many stalls may make one warning.
                hold!(
                    record.events.iter().any(warns) || is_reported(record, at, NEWS),
                    at,
                    "no word of the stall"
                );
                continue;
            }
            Harm::Outage if periods > unseen_periods && is_alone => PERSISTENCE + NEWS,
            Harm::SecondMaster if periods > 2.0 && is_alone => NEWS,
            Harm::Reboot if axes().all(|axis| is_online(axis, at)) => record.cycles(SILENCE),
            _ => continue,
        };
        hold!(
            is_reported(record, at, cycles),
            at + cycles,
            "no fault after the {}",
            mishap.name
        );
    }
    Ok(())
}

pub fn of_feedback(record: &Record, _: &[Motion<'_>]) -> Verdict {
    let opened = record.calls[0].end;
    for axis in &record.axes {
        let (name, mut silent_for, mut lagging_for) = (axis.name, 0, 0);
        for at in opened + 2..axis.sights.len() {
            let (before, now) = (&axis.sights[at - 1], &axis.sights[at]);
            silent_for = if now.link.is_silent && is_online(axis, at) {
                silent_for + 1
            } else {
                0
            };
            hold!(
                silent_for != PERSISTENCE || is_reported(record, at, NEWS),
                at,
                "{name} sends no feedback, and there is no fault"
            );

            // A reference is reached two cycles after it was sent.
            let lag = now
                .link
                .reported
                .zip(axis.reference(at - 2))
                .map(|(place, due)| (due - place).abs());
            let lags = lag
                .zip(axis.following_limit)
                .is_some_and(|(lag, limit)| lag > limit + 2.0 * axis.count);
            let is_watched = matches!(now.told.state, AxisState::Enabled | AxisState::Moving)
                && !axis.is_disturbed(up_to(at + 1, 4));
            lagging_for = if lags && is_watched {
                lagging_for + 1
            } else {
                0
            };
            hold!(
                lagging_for != PERSISTENCE || is_reported(record, at, NEWS),
                at,
                "{name} lags by {lag:.3?}, and there is no fault"
            );

            if now.shaft.alarm.is_some() && before.shaft.alarm.is_none() {
                let cycles = match axis.is_disturbed(up_to(at + NEWS, NEWS + 1)) {
                    true => record.cycles(SILENCE),
                    // A drive may stop its feedback with the alarm.
                    false => PERSISTENCE + NEWS,
                };
                hold!(
                    is_reported(record, at, cycles),
                    at,
                    "{name} is in alarm, and there is no fault"
                );
            }
        }
    }
    Ok(())
}

pub fn have_events(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for at in record.faults() {
        let has_event = record
            .events
            .iter()
            .any(|(when, event)| *when == at && event.kind == EventKind::Fault);
        hold!(has_event, at, "a fault stands, with no event");
    }
    Ok(())
}
