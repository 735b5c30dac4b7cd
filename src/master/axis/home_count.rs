//! Whether a drive that says "homing attained" has set its count. Not every manual promises it.
//!
//! One that does either makes its count jump, or was counting from home already.

use std::time::Duration;

use super::feedback::Feedback;
use super::setup::Setup;
use crate::drive::HomingSettings;

/// The share by which a search may pass its speed.
const OVERSPEED: f64 = 1.2;
/// Cycles by which a sample may be late.
const LATE_CYCLES: f64 = 3.0;
/// From the home position to the bit in the status word.
const REACTION: Duration = Duration::from_millis(5);

#[derive(Clone, Copy, Default)]
pub struct HomeCount {
    /// The count has jumped in this search or an earlier one.
    pub is_set_by_drive: bool,
    /// Counts a cycle, before the last sample.
    speed: f64,
}

impl HomeCount {
    /// Takes a new sample of a search, and says whether it is one from the home position.
    pub fn observe(&mut self, feedback: &Feedback, homing: &HomingSettings, setup: &Setup) -> bool {
        let (step, cycles) = (feedback.step.0.0.abs() as f64, f64::from(feedback.step.1));
        let (turn, period) = (
            setup.plan.limits.counts_per_turn,
            setup.period.as_secs_f64(),
        );
        let play = setup.plan.standstill.0 as f64;
        let top_speed = OVERSPEED * homing.speed.max(homing.zero_speed) * turn * period;
        self.is_set_by_drive |= step > top_speed * (cycles + LATE_CYCLES) + play;

        let slow = homing.zero_speed;
        let braking = slow * (slow / (2.0 * homing.acceleration) + REACTION.as_secs_f64());
        let reach = self.speed * (cycles + 1.0) + braking * turn + play;
        self.speed = (step / cycles).min(top_speed);
        // Makers differ on the sign of the offset, and some drives go on to zero.
        let count = f64::from(feedback.position.wire());
        let offset = homing.offset.0 as f64;
        [-offset, 0.0, offset]
            .iter()
            .any(|home| (count - home).abs() <= reach)
    }
}
