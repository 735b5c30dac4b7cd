//! Each reference that a drive follows keeps the limits of its axis.

use syncaxis::AxisState;

use crate::judge::motion::Motion;
use crate::judge::record::{Power, Record, up_to};
use crate::judge::verdict::{Complaint, Verdict, hold};

/// Differences are taken over these many cycles: rounding to counts hides the jerk of a single one.
const STRIDES: [usize; 2] = [1, 4];
const NAMES: [&str; 3] = ["velocity", "acceleration", "jerk"];
const WEIGHTS: [&[f64]; 3] = [&[1.0, -1.0], &[1.0, -2.0, 1.0], &[1.0, -3.0, 3.0, -1.0]];

pub fn keep_the_limits(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for axis in &record.axes {
        // The references since the last break, oldest first.
        let mut chain: Vec<f64> = Vec::new();
        for at in 0..axis.sights.len() {
            let Some(reference) = axis.reference(at) else {
                chain.clear();
                continue;
            };
            chain.push(reference);
            for stride in STRIDES {
                let step = record.period * stride as f64;
                for order in (0..3).filter(|order| chain.len() > (order + 1) * stride) {
                    let back = chain.iter().rev().step_by(stride);
                    let difference: f64 = back
                        .zip(WEIGHTS[order])
                        .map(|(place, weight)| (place - reference) * weight)
                        .sum();
                    let (time, rounding) = (
                        step.powi(order as i32 + 1),
                        axis.count * f64::from(1 << order),
                    );
                    let most = 1.001 * (axis.limits[order] * time + rounding);
                    hold!(
                        difference.abs() <= most,
                        at,
                        "{} has a {} of {:.1}",
                        axis.name,
                        NAMES[order],
                        difference / time
                    );
                }
            }
        }
    }
    Ok(())
}

/// An axis that is outside may only come nearer, or brake.
pub fn keep_the_travel(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for axis in &record.axes {
        let Some([low, high]) = axis.travel else {
            continue;
        };
        let mut allowed = f64::INFINITY;
        for (at, sight) in axis.sights.iter().enumerate() {
            let is_bound =
                (axis.home.is_none() || sight.told.homed) && sight.told.state != AxisState::Homing;
            let (Some(reference), Some(zero), true) =
                (axis.reference(at), axis.zeros[at].used, is_bound)
            else {
                allowed = f64::INFINITY;
                continue;
            };
            // A gantry that is taken as it stands gives its second motor another zero.
            let is_recounted = |before: f64| (before - zero).abs() > 0.5 * axis.count;
            if record.fittings.gantry.is_some() && axis.zeros[at - 1].used.is_some_and(is_recounted)
            {
                allowed = f64::INFINITY;
            }
            let position = reference - zero;
            let outside = (low - position).max(position - high).max(0.0);
            hold!(
                outside <= allowed + 0.51 * axis.count,
                at,
                "{} is sent to {position}, beyond its travel",
                axis.name
            );
            allowed = allowed.min(outside);
        }
    }
    Ok(())
}

/// A drive that interpolates along cubics would ripple otherwise.
pub fn have_matching_velocities(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for axis in &record.axes {
        let slack = axis.limits[2] * record.period.powi(2) / 3.0 + axis.count / record.period;
        for (at, sight) in axis.sights.iter().enumerate() {
            let sent = sight.link.order.and_then(|order| order.velocity);
            if let (Some(sent), Some(before), Some(after)) =
                (sent, axis.step(at), axis.step(at + 1))
            {
                let velocity = (before + after) / (2.0 * record.period);
                hold!(
                    (sent - velocity).abs() <= slack,
                    at,
                    "{} goes at {velocity}/s, and is sent {sent}",
                    axis.name
                );
            }
        }
    }
    Ok(())
}

/// A drive that falls out of its own search jumps to its reference, so that has to be near.
pub fn go_with_a_search(record: &Record, _: &[Motion<'_>]) -> Verdict {
    // Without a position loop it does not.
    for axis in record
        .axes
        .iter()
        .filter(|axis| axis.following_limit.is_some())
    {
        for (at, sight) in axis.sights.iter().enumerate() {
            let (Power::Searching, Some(order)) = (sight.shaft.power, sight.link.order) else {
                continue;
            };
            let recent = axis.during(up_to(at, 8));
            let is_near = recent.iter().any(|old| {
                let reach = axis.window + old.shaft.speed.abs() * record.period;
                (old.shaft.place - order.place).abs() <= reach
                    || old.shaft.origin != sight.shaft.origin
                    || old.link.is_disturbed
            });
            hold!(
                is_near || record.faulted[at],
                at,
                "{} searches at {}, and is sent {}",
                axis.name,
                sight.shaft.place,
                order.place
            );
        }
    }
    Ok(())
}
