//! What a call or the status says has happened, has happened.

use syncaxis::AxisState;

use crate::judge::action::{Action, Source, StopKind};
use crate::judge::motion::Motion;
use crate::judge::record::{Harm, Mishap, Moment, Power, Record, Steering, up_to};
use crate::judge::verdict::{Complaint, Verdict, hold};

/// Turns a second, below which a shaft stands.
const STANDING: f64 = 0.15;
/// Seconds in which a shaft that has come free overshoots, pauses and turns back.
const SWING: f64 = 0.05;
/// Cycles from a change at the shaft until a call can know of it.
const NEWS: usize = 3;

/// Whether something has just befallen the axis that the master cannot know of yet.
fn is_surprised(record: &Record, axis: usize, at: Moment) -> bool {
    let recent = up_to(at, NEWS + record.cycles(0.006));
    let begins_or_ends = |mishap: &Mishap| {
        let end = mishap.span.end - 1;
        let swings = mishap.harm == Harm::Jam && up_to(at, record.cycles(SWING)).contains(&end);
        recent.contains(&mishap.span.start) || recent.contains(&end) || swings
    };
    record
        .mishaps
        .iter()
        .any(|mishap| mishap.axes.contains(&axis) && begins_or_ends(mishap))
}

/// A drive that misses its cubic references ripples about the last one, and gets nowhere.
fn stands(record: &Record, axis: usize, at: Moment) -> bool {
    let sights = &record.axes[axis].sights;
    let (before, now) = (sights[at.saturating_sub(1)], sights[at]);
    let speed = match now.link.is_disturbed {
        true => now
            .shaft
            .speed
            .abs()
            .min((now.shaft.place - before.shaft.place).abs() / record.period),
        false => now.shaft.speed.abs(),
    };
    speed < STANDING
}

pub fn done_means_there(record: &Record, motions: &[Motion<'_>]) -> Verdict {
    for motion in motions {
        let Some(at) = motion.done else { continue };
        match motion.call.action {
            Action::Probe { .. } if matches!(motion.call.result, Ok(Some(_))) => continue,
            Action::Stream(_, Source::Leaves(_)) => continue,
            _ => {}
        }
        for part in &motion.parts {
            let (axis, Some(way)) = (&record.axes[part.axis], part.way) else {
                continue;
            };
            let (name, goal, shaft) = (axis.name, way.at(1.0), axis.sights[at].shaft);
            if let Some(reference) = axis.reference(at) {
                hold!(
                    (reference - goal).abs() <= 1.01 * axis.count,
                    at,
                    "{name} was to go to {goal}, and is sent to {reference}"
                );
            }
            // Without a reference, the base of a relative move is known only to within the window.
            let is_vague =
                axis.steering != Steering::Positions && !motion.call.action.is_absolute();
            let window = axis.window * if is_vague { 2.0 } else { 1.0 };
            let is_there =
                (shaft.place - goal).abs() <= window + 0.002 && stands(record, part.axis, at);
            hold!(
                is_there || is_surprised(record, part.axis, at),
                at,
                "{name} is not at rest at {goal}: {shaft:?}"
            );
        }
    }
    Ok(())
}

pub fn a_probe_tells_its_edge(record: &Record, motions: &[Motion<'_>]) -> Verdict {
    for motion in motions {
        let (call, part) = (motion.call, &motion.parts[0]);
        let axis = &record.axes[part.axis];
        let (Action::Probe { .. }, Ok(answer), Some(edge), Some(zero), Some(way)) = (
            &call.action,
            &call.result,
            axis.capture_at,
            axis.zeros[call.begin].used,
            part.way,
        ) else {
            continue;
        };
        let [before, beyond] =
            [edge - way.start, way.at(1.0) - edge].map(|gap| gap * way.slope.signum());
        let (margin, end) = (axis.window + 0.02, axis.sights[call.end].shaft.place);
        match answer {
            Some(position) => {
                hold!(
                    axis.within_round(position + zero - edge).abs() <= 2.0 * axis.count,
                    call.end,
                    "the edge is at {}, not at {position}",
                    edge - zero
                );
                // Without a position loop the shaft's way is not that of the reference.
                let places = (axis.during(call.begin..call.end).iter()).map(|it| it.shaft.place);
                let has_passed =
                    places.clone().any(|place| place < edge) && places.clone().any(|it| it > edge);
                hold!(
                    (before > -margin && beyond > -margin)
                        || (axis.following_limit.is_none() && has_passed),
                    call.end,
                    "the probe did not pass the edge"
                );
                // It brakes from its top speed at most, and a late message may add to that.
                let [velocity, acceleration, jerk] = axis.limits;
                let braking =
                    velocity * (0.5 * velocity / acceleration + acceleration / jerk + 0.03);
                let is_late = axis.is_disturbed(call.begin..call.end);
                hold!(
                    (end - edge).abs() <= braking || is_late,
                    call.end,
                    "the probe went on to {end}"
                );
            }
            None => {
                let is_lost = axis.is_disturbed(call.begin..call.end);
                hold!(
                    before < margin || beyond < margin || is_lost,
                    call.end,
                    "the probe missed its edge"
                );
            }
        }
    }
    Ok(())
}

pub fn stopped_means_standing(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for call in record.calls.iter().filter(|call| call.result.is_ok()) {
        let (axes, is_off) = match &call.action {
            Action::Stop(axes, kind) => (
                record.motors(axes),
                matches!(kind, StopKind::Quick | StopKind::Disable),
            ),
            Action::Open | Action::Close => ((0..record.axes.len()).collect(), true),
            _ => continue,
        };
        for axis in axes
            .into_iter()
            .filter(|&axis| !is_surprised(record, axis, call.end))
        {
            let (name, shaft) = (
                record.axes[axis].name,
                record.axes[axis].sights[call.end].shaft,
            );
            hold!(
                stands(record, axis, call.end),
                call.end,
                "{name} still turns: {shaft:?}"
            );
            hold!(
                !is_off || shaft.power == Power::Off,
                call.end,
                "{name} still has power"
            );
        }
    }
    Ok(())
}

pub fn enabled_means_following(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for call in record.calls.iter().filter(|call| call.result.is_ok()) {
        let Action::Enable(axes) = &call.action else {
            continue;
        };
        for number in record.motors(axes) {
            let axis = &record.axes[number];
            let had_power = axis
                .during(up_to(call.end, NEWS + 3))
                .iter()
                .any(|sight| sight.shaft.power != Power::Off);
            let is_unheard = record.harmed(number, &[Harm::Noise], up_to(call.end, NEWS));
            hold!(
                had_power || is_unheard,
                call.end,
                "{} has no power",
                axis.name
            );
        }
    }
    Ok(())
}

pub fn the_status_is_true(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for axis in &record.axes {
        let mut wrong_for = 0;
        for (at, sight) in axis.sights.iter().enumerate() {
            let (shaft, told) = (sight.shaft, sight.told);
            let is_true = match told.state {
                AxisState::Disabled => matches!(shaft.power, Power::Off | Power::Holding),
                AxisState::Alarm => shaft.alarm.is_some() || sight.link.is_silent,
                AxisState::Enabled => {
                    shaft.power != Power::Off && axis.step(at).is_none_or(|step| step == 0.0)
                }
                // It may be settling under the halt bit.
                AxisState::Moving => matches!(shaft.power, Power::Following | Power::Holding),
                _ => true,
            };
            wrong_for = if is_true || sight.link.is_disturbed {
                0
            } else {
                wrong_for + 1
            };
            hold!(
                wrong_for <= 2 * NEWS,
                at,
                "{} is said to be {:?}: {shaft:?}",
                axis.name,
                told.state
            );
            if let Some(step) = axis.step(at) {
                let slack = axis.limits[1] * record.period * (NEWS + 1) as f64
                    + 2.0 * axis.count / record.period;
                let velocity = step / record.period;
                hold!(
                    (told.velocity - velocity).abs() <= slack,
                    at,
                    "{} is sent {velocity}/s, not {}",
                    axis.name,
                    told.velocity
                );
            }
        }
    }
    Ok(())
}
