//! A stop, a pause and a fault stop everything, at once and under control.

use std::ops::Range;

use syncaxis::AxisState;

use crate::judge::action::{Action, Request, Source, StopKind};
use crate::judge::motion::Motion;
use crate::judge::record::{Harm, Moment, Power, Record, Sight, Steering, up_to};
use crate::judge::verdict::{Complaint, Verdict, hold};

/// Seconds that braking along a curve may take, or a drive's own ramp and settling.
const LONGEST_BRAKING: f64 = 0.45;
/// Seconds after which a drive that hears nothing stops itself, at the most.
const LIFE_TIME: f64 = 0.2;
/// Cycles from a request until its effect shows at the drive.
const ON_THE_WAY: usize = 3;
/// Cycles within which a drive that can be reached again hears from the master.
const REACH: usize = 10;

/// From each remote stop and each fault until the reset that lifts it.
pub fn holds(record: &Record) -> impl Iterator<Item = Range<Moment>> {
    let resets = || {
        record
            .calls
            .iter()
            .filter(|call| matches!(call.action, Action::Reset))
    };
    let stops = record.stop_requests().map(move |at| {
        at..resets()
            .find(|call| call.begin > at)
            .map_or(record.last(), |call| call.begin)
    });
    let faults = record.faults().map(|at| {
        at..(at..record.last())
            .find(|&at| !record.faulted[at])
            .unwrap_or(record.last())
    });
    stops.chain(faults)
}

/// From each pause and each feed of zero until it is lifted.
fn pauses(record: &Record) -> impl Iterator<Item = Range<Moment>> {
    record
        .requests
        .iter()
        .enumerate()
        .filter_map(|(number, &(at, request))| {
            let lifts: fn(&Request) -> bool = match request {
                Request::Pause => |later| *later == Request::Resume,
                Request::Feed(0.0) => |later| matches!(later, Request::Feed(_)),
                _ => return None,
            };
            let lifted = record.requests[number + 1..]
                .iter()
                .find(|(_, later)| lifts(later));
            Some(at..lifted.map_or(record.last(), |&(at, _)| at))
        })
}

/// The cycles that the axes need to come to rest from what they do at `at`.
fn braking(record: &Record, motions: &[Motion<'_>], at: Moment) -> usize {
    let is_curved = motions.iter().any(|motion| {
        let is_curve = matches!(motion.call.action, Action::Follow(..) | Action::Stream(..));
        (is_curve || !motion.is_from_rest)
            && motion.call.begin <= at
            && motion.parts.iter().any(|part| at < part.over)
    });
    let (mut ramp, mut rounding) = (0.0_f64, 0.0_f64);
    for axis in &record.axes {
        let [velocity, acceleration, jerk] = axis.limits;
        let speed = axis
            .step(at)
            .map_or(velocity, |step| step.abs() / record.period);
        ramp = ramp.max(speed / acceleration);
        rounding = rounding.max(2.5 * acceleration / jerk);
    }
    ON_THE_WAY
        + record.cycles(if is_curved {
            LONGEST_BRAKING
        } else {
            ramp + rounding
        })
}

pub fn brake_at_once(record: &Record, motions: &[Motion<'_>]) -> Verdict {
    let all = || (0..record.axes.len()).collect::<Vec<_>>();
    let called = record.calls.iter().filter_map(|call| match &call.action {
        Action::Stop(axes, _) => Some((call.begin..call.end, record.motors(axes))),
        Action::Close => Some((call.begin..call.end, all())),
        _ => None,
    });
    for (span, axes) in holds(record)
        .chain(pauses(record))
        .map(|span| (span, all()))
        .chain(called)
    {
        let braked = span.start + braking(record, motions, span.start);
        for axis in axes.into_iter().map(|axis| &record.axes[axis]) {
            for at in braked..span.end {
                // Enabling squares a gantry, at any feed.
                let is_squared = axis.sights[at].told.state == AxisState::Enabling;
                hold!(
                    is_squared || axis.step(at).is_none_or(|step| step == 0.0),
                    at,
                    "{} is still sent on, after moment {}",
                    axis.name,
                    span.start
                );
                let since = up_to(at, record.cycles(LONGEST_BRAKING));
                let shaft = axis.sights[at].shaft;
                let has_no_reference = shaft.power == Power::Searching
                    || axis.is_in_tow(at)
                    || axis.steering != Steering::Positions;
                let turns_on =
                    has_no_reference && shaft.speed.abs() > 0.5 && since.start > span.start;
                let is_held_back = |sight: &Sight| sight.link.is_disturbed || sight.shaft.is_jammed;
                hold!(
                    !turns_on || axis.during(since).iter().any(is_held_back),
                    at,
                    "{} turns on, after moment {}",
                    axis.name,
                    span.start
                );
            }
        }
    }
    let quick = record
        .requests
        .iter()
        .filter(|(_, request)| *request == Request::QuickStop)
        .map(|&(at, _)| (at, all()));
    let called = record.calls.iter().filter_map(|call| match &call.action {
        Action::Stop(axes, StopKind::Quick) => Some((call.begin, record.motors(axes))),
        _ => None,
    });
    for (asked, axes) in quick.chain(called) {
        let at = (asked + ON_THE_WAY).min(record.last());
        for axis in axes.into_iter().map(|axis| &record.axes[axis]) {
            let goes_on = matches!(
                axis.sights[at].shaft.power,
                Power::Following | Power::Searching
            );
            hold!(
                !goes_on || axis.is_disturbed(up_to(at, REACH)),
                at,
                "{} has had no quick stop",
                axis.name
            );
        }
    }
    Ok(())
}

pub fn let_nothing_start(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for span in holds(record) {
        for call in &record.calls {
            let starts = call.action.manner().is_some()
                || matches!(
                    call.action,
                    Action::Enable(_) | Action::Wait(_) | Action::Set(_) | Action::Arm { .. }
                );
            let is_left = matches!(call.action, Action::Stream(_, Source::Leaves(_)));
            let met_it = span.start < call.end && call.end <= span.end && call.begin < call.end;
            hold!(
                !(starts && met_it && call.result.is_ok()) || is_left,
                call.end,
                "{} is Ok after the stop at moment {}",
                call.action.name(),
                span.start
            );
        }
    }
    Ok(())
}

pub fn power_comes_only_when_asked(record: &Record, motions: &[Motion<'_>]) -> Verdict {
    for (number, axis) in record.axes.iter().enumerate() {
        let number = record.fittings.named(number);
        let enablings = record
            .calls
            .iter()
            .filter(|call| matches!(&call.action, Action::Enable(axes) if axes.contains(&number)));
        // Such a drive is without torque before and after its search.
        let homings = motions.iter().filter(|motion| {
            axis.homes_from_idle && matches!(motion.call.action, Action::Home(..))
        });
        let homings = homings.filter_map(|motion| {
            let part = motion.parts.iter().find(|part| part.axis == number)?;
            let begin = motion.call.begin;
            let called = record.calls.iter().filter(
                |call| matches!(&call.action, Action::Stop(axes, _) if axes.contains(&number)),
            );
            let stops = (record.stop_requests().chain(record.faults()))
                .chain(called.map(|call| call.begin));
            let stop = stops.filter(|&at| at >= begin).fold(part.over, Moment::min);
            Some(begin..stop + ON_THE_WAY)
        });
        let mut spans = Vec::from_iter(homings);
        for call in enablings {
            let stop = record
                .stop_requests()
                .find(|at| (call.begin..call.end).contains(at));
            spans.push(call.begin..stop.unwrap_or(call.end) + ON_THE_WAY);
            let Some(stop) = stop.filter(|&at| at + 1 < record.last()) else {
                continue;
            };
            let was_on_its_way = [stop, stop + 1]
                .map(|at| axis.sights[at].told.state)
                .iter()
                .all(|state| matches!(state, AxisState::Disabled | AxisState::Enabling));
            let state = axis.sights[call.end].told.state;
            hold!(
                !was_on_its_way || !matches!(state, AxisState::Enabled | AxisState::Enabling),
                call.end,
                "{} is {state:?} in spite of the stop",
                axis.name
            );
        }
        for (at, pair) in (1..).zip(axis.sights.windows(2)) {
            if pair[0].shaft.power == Power::Off && pair[1].shaft.power != Power::Off {
                // A word that asks for power stands in the drive until another one arrives.
                let is_asked = |span: &Range<Moment>| {
                    span.start <= at
                        && axis
                            .during(span.end..at)
                            .iter()
                            .all(|sight| sight.link.is_disturbed)
                };
                // An older word may come late.
                let was_on = axis
                    .during(up_to(at - 1, REACH))
                    .iter()
                    .any(|old| old.shaft.power != Power::Off);
                hold!(
                    spans.iter().any(is_asked) || (was_on && pair[1].link.is_disturbed),
                    at,
                    "the power of {} comes on",
                    axis.name
                );
            }
        }
    }
    Ok(())
}

pub fn leave_no_motor_to_coast(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for (number, axis) in record.axes.iter().enumerate() {
        for (at, pair) in (1..).zip(axis.sights.windows(2)) {
            let (before, now) = (pair[0].shaft, pair[1].shaft);
            if before.power != Power::Off && now.power == Power::Off && now.speed.abs() > 0.5 {
                let recent = up_to(at, REACH);
                // A reference that was held up may arrive after the master has seen the shaft stand.
                let has_lurched = axis.is_disturbed(recent.clone())
                    && axis.sights[at.saturating_sub(ON_THE_WAY)].shaft.speed.abs() < 0.05;
                let is_forced = now.alarm.is_some()
                    || has_lurched
                    || record.harmed(number, &[Harm::Reboot, Harm::Jam], recent);
                hold!(
                    is_forced,
                    at,
                    "{} loses its power at {:.2} turns/s",
                    axis.name,
                    now.speed
                );
            }
        }
    }
    Ok(())
}

/// Only what the master cannot help takes the torque from a load whose brake is open.
pub fn drop_no_load(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for (number, axis) in record.axes.iter().enumerate() {
        for (at, pair) in (1..).zip(axis.sights.windows(2)) {
            let drops = pair[1].shaft.drops_its_load && !pair[0].shaft.drops_its_load;
            hold!(
                !drops || record.harmed(number, &[Harm::Reboot], up_to(at, REACH)),
                at,
                "{} loses its torque before its brake has closed",
                axis.name
            );
        }
    }
    Ok(())
}

/// A drive is never left to follow references that have ended.
pub fn reach_every_drive(record: &Record, _: &[Motion<'_>]) -> Verdict {
    let opened = record.calls[0].end;
    for (number, axis) in record.axes.iter().enumerate() {
        let mut left_for = 0;
        for (at, sight) in axis.sights.iter().enumerate().skip(opened) {
            let is_left = matches!(sight.shaft.power, Power::Following | Power::Searching)
                && !sight.link.is_commanded
                && !sight.link.is_disturbed
                // After a forged boot-up and a reset that is lost, life guarding has to stop it.
                && ![Harm::Forgery, Harm::Noise].iter().all(|&harm| {
                    record.harmed(number, &[harm], up_to(at, record.cycles(LIFE_TIME)))
                });
            left_for = if is_left { left_for + 1 } else { 0 };
            hold!(
                left_for <= REACH,
                at,
                "{} can be reached, and gets neither references nor a stop",
                axis.name
            );
        }
    }
    Ok(())
}
