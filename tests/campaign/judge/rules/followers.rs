//! A follower is where its leader puts it, or there is a fault. Its limits are those of any axis.

use std::ops::Range;

use syncaxis::AxisState;

use crate::judge::action::{Action, Manner};
use crate::judge::fittings::{BELT_ACCELERATION, BELT_FILTER, Law};
use crate::judge::motion::Motion;
use crate::judge::record::{Axis, Moment, Record, up_to};
use crate::judge::verdict::{Complaint, Verdict, hold};

/// Seconds in which the master's filter forgets a jolt.
const MEMORY: f64 = 20.0 * BELT_FILTER;
/// The share of a follower's limits that leaves it enough to catch up with.
const ENOUGH: f64 = 0.9;
const ENCODER_COUNT: f64 = 1.0 / 8192.0;

/// Whether the master's view of the belt may be off during `span`.
fn is_blurred(record: &Record, span: Range<Moment>) -> bool {
    let span = span.start.saturating_sub(record.cycles(MEMORY))..span.end;
    let mut sights = record
        .fittings
        .encoder
        .iter()
        .flat_map(|it| it.during(span.clone()));
    sights.any(|sight| sight.is_disturbed || sight.truth.is_jolted || sight.truth.told.is_none())
}

/// The leader's position that goes with the reference of the moment `at`, and how far off the
/// master may be about it. `begin` is that of the command.
fn leading(
    record: &Record,
    leader: Option<usize>,
    begin: Moment,
    at: Moment,
) -> Option<(f64, f64)> {
    if let Some(axis) = leader.map(|leader| &record.axes[leader]) {
        return Some((axis.reference(at)? - axis.zeros[begin].used?, axis.count));
    }
    let (sights, range) = (
        &record.fittings.encoder.as_ref()?.sights,
        record.fittings.range,
    );
    let start = sights[begin].truth;
    let zero = ((start.place - start.told?) / range).round() * range;
    // What was sent before this moment is reached at the next.
    let place = sights.get(at + 1)?.truth.place;
    let recent = &sights[at.saturating_sub(record.cycles(MEMORY))..=at + 1];
    let is_steady = recent
        .iter()
        .all(|it| it.truth.speed == recent[0].truth.speed);
    // The acceleration may turn round, and the filter then strays by several times this.
    let stray = 2.0 * BELT_ACCELERATION * (BELT_FILTER + record.period).powi(2);
    let play = 2.0 * ENCODER_COUNT + if is_steady { 0.0 } else { 5.0 * stray };
    (!is_blurred(record, begin..at + 2)).then_some((place - zero, play))
}

pub fn keep_their_place(record: &Record, motions: &[Motion<'_>]) -> Verdict {
    for motion in motions.iter().filter(|it| it.call.result.is_ok()) {
        let Action::Couple {
            axis,
            leader,
            law,
            manner: Manner::Blocking,
        } = motion.call.action
        else {
            continue;
        };
        let (call, axis) = (motion.call, &record.axes[axis]);
        let slope = law.demand([1.0, 0.0, 0.0])[0];
        // With the play that it has.
        let mut offset = law.is_absolute().then_some((0.0, 0.0));
        for at in call.end..motion.cut.min(motion.parts[0].over) {
            let is_held = record.faulted[(at + 1).min(record.last())]
                || record
                    .stop_requests()
                    .any(|stop| (call.begin..at).contains(&stop))
                || (leader.is_none()
                    && record
                        .steady_feed(call.begin..at)
                        .is_none_or(|it| it == 0.0));
            let (false, Some((position, play)), Some(reference), Some(zero)) = (
                is_held,
                leading(record, leader, call.begin, at),
                axis.reference(at),
                axis.zeros[call.begin].used,
            ) else {
                break;
            };
            let slip = axis.within_round(reference - zero - law.follow(position));
            let (first, first_play) = *offset.get_or_insert((slip, play));
            let most = 0.1 * axis.window + slope * (3.0 * play + first_play) + 2.0 * axis.count;
            let slip = axis.within_round(slip - first);
            hold!(
                slip.abs() <= most,
                at,
                "{} is {slip:.4} off its place",
                axis.name
            );
        }
    }
    Ok(())
}

pub fn the_belt_is_measured(record: &Record, _: &[Motion<'_>]) -> Verdict {
    let (Some(encoder), range) = (&record.fittings.encoder, record.fittings.range) else {
        return Ok(());
    };
    let mut wraps = None;
    for (at, sight) in encoder.sights.iter().enumerate().skip(2) {
        let Some(told) = sight
            .truth
            .told
            .filter(|_| !encoder.is_disturbed(up_to(at, 3)))
        else {
            wraps = None;
            continue;
        };
        // It was sampled at the SYNC before the last.
        let sampled = encoder.sights[at - 2].truth;
        let zero = *wraps.get_or_insert(((sampled.place - told) / range).round()) * range;
        let has_jumped = encoder
            .during(up_to(at, 3))
            .iter()
            .any(|it| it.truth.is_jolted);
        hold!(
            (told + zero - sampled.place).abs()
                <= 0.5 * record.period * sampled.speed.abs() + 2.0 * ENCODER_COUNT
                || has_jumped,
            at,
            "the belt was at {}, not at {told}",
            sampled.place - zero
        );
    }
    Ok(())
}

/// Whether, during `since`, a leader of this axis was lost or may have asked too much of it.
pub fn was_outrun(
    record: &Record,
    motions: &[Motion<'_>],
    number: usize,
    since: Range<Moment>,
) -> bool {
    motions.iter().any(|motion| {
        let Action::Couple {
            axis, leader, law, ..
        } = motion.call.action
        else {
            return false;
        };
        let span = motion.call.begin.max(since.start)..(motion.parts[0].over + 1).min(since.end);
        let own = &record.axes[number];
        axis == number
            && !span.is_empty()
            && (asks_too_much(record, own, leader, law, span.clone())
                || meets_its_travel(own, span))
    })
}

fn asks_too_much(
    record: &Record,
    own: &Axis,
    leader: Option<usize>,
    law: Law,
    span: Range<Moment>,
) -> bool {
    let (is_lost, rates) = match leader.map(|leader| &record.axes[leader]) {
        Some(leader) => {
            let sights = leader.during(span);
            let speed = (sights.iter().map(|it| it.told.velocity.abs())).fold(0.0, f64::max);
            let is_off = (sights.iter())
                .any(|it| !matches!(it.told.state, AxisState::Enabled | AxisState::Moving));
            let [_, acceleration, jerk] = leader.limits;
            (
                is_off,
                if speed > 0.0 {
                    [speed, acceleration, jerk]
                } else {
                    [0.0; 3]
                },
            )
        }
        None => {
            let sights = record
                .fittings
                .encoder
                .iter()
                .flat_map(|it| it.during(span.clone()));
            let speed = sights.map(|it| it.truth.speed.abs()).fold(0.0, f64::max);
            let acceleration = 3.0 * BELT_ACCELERATION;
            (
                is_blurred(record, span),
                [speed, acceleration, acceleration / BELT_FILTER],
            )
        }
    };
    is_lost
        || (law.demand(rates).iter().zip(own.limits)).any(|(asked, limit)| *asked > ENOUGH * limit)
}

fn meets_its_travel(axis: &Axis, span: Range<Moment>) -> bool {
    let (Some([low, high]), [_, acceleration, jerk]) = (axis.travel, axis.limits) else {
        return false;
    };
    axis.during(span).iter().any(|sight| {
        let (position, speed) = (sight.told.position, sight.told.velocity.abs());
        let braking =
            speed * (0.5 * speed / acceleration + 2.0 * acceleration / jerk) + 3.0 * axis.window;
        position < low + braking || position > high - braking
    })
}
