//! Where the wire shows no reference, the shaft itself is held to the limits.

use syncaxis::AxisState;

use crate::judge::motion::Motion;
use crate::judge::record::{Power, Record, Steering, up_to};
use crate::judge::verdict::{Complaint, Verdict, hold};

/// The master's position loop may add a tenth of the top speed, and a speed loop overshoots.
const OVERSPEED: f64 = 1.25;
/// Seconds in which the master has to notice that a torque drives a shaft too fast.
const NOTICE_TIME: f64 = 0.05;
/// Seconds for which a shaft may be off after a mishap.
const AFTERMATH: f64 = 0.5;

pub fn keep_the_limits(record: &Record, _: &[Motion<'_>]) -> Verdict {
    let axes = record.axes.iter().enumerate();
    for (number, axis) in axes.filter(|(_, axis)| axis.steering != Steering::Positions) {
        let (mut allowed, mut too_fast_for) = (f64::INFINITY, 0);
        let patience = match axis.steering {
            Steering::Torques => record.cycles(NOTICE_TIME),
            _ => 0,
        };
        for (at, sight) in axis.sights.iter().enumerate() {
            let mut recent = record.mishaps_in(up_to(at, record.cycles(AFTERMATH)));
            let is_in_hand = sight.shaft.power == Power::Following
                && !recent.any(|mishap| mishap.axes.contains(&number));
            let is_too_fast = is_in_hand && sight.shaft.speed.abs() > OVERSPEED * axis.limits[0];
            too_fast_for = if is_too_fast { too_fast_for + 1 } else { 0 };
            hold!(
                too_fast_for <= patience,
                at,
                "{} turns at {}/s",
                axis.name,
                sight.shaft.speed
            );
            let is_bound = is_in_hand
                && (axis.home.is_none() || sight.told.homed)
                && sight.told.state != AxisState::Homing;
            let (Some([low, high]), Some(zero), true) =
                (axis.travel, axis.zeros[at].used, is_bound)
            else {
                allowed = f64::INFINITY;
                continue;
            };
            let position = sight.shaft.place - zero;
            let outside = (low - position).max(position - high).max(0.0);
            // Only its speed tells where a torque will take a shaft.
            let unseen = patience as f64 * record.period * sight.shaft.speed.abs();
            hold!(
                outside <= allowed + unseen + axis.following_limit.unwrap_or(axis.window),
                at,
                "{} is at {position}, beyond its travel",
                axis.name
            );
            allowed = allowed.min(outside);
        }
    }
    Ok(())
}
