//! Notices when the shaft has come to rest after its reference, and when it does not.

use std::time::Duration;

use super::feedback::Feedback;
use super::setup::{Setup, Timer};
use crate::master::event::FaultCause;
use crate::motion::Counts;

/// A shaft that friction or a low gain keeps off its target has settled after this standstill.
const CREEP_TIME: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Default)]
pub enum Settling {
    #[default]
    Settled,
    /// For how long the reference has been at rest.
    Awaited(Timer),
}

impl Settling {
    pub fn begin(&mut self) {
        *self = Self::Awaited(Timer::default());
    }

    pub fn is_settled(self) -> bool {
        matches!(self, Self::Settled)
    }

    /// One cycle with the reference at rest, `distance` ahead of a shaft that has to be there.
    pub fn step(
        &mut self,
        distance: Option<Counts>,
        setup: &Setup,
        feedback: &Feedback,
    ) -> Result<(), FaultCause> {
        let Self::Awaited(timer) = self else {
            return Ok(());
        };
        timer.tick();
        let (resting, distance) = (timer.time(setup), distance.unwrap_or_default());
        let on_target = distance.0.abs() <= (setup.plan.standstill.0 / 16).max(1);
        let inside = distance.0.abs() <= setup.plan.position_window.0;
        let stuck = resting.min(feedback.still_for) >= CREEP_TIME;
        let overdue = resting > setup.plan.settle_time && feedback.is_fresh();
        if overdue && !feedback.is_still() {
            return Err(FaultCause::DoesNotStop);
        }
        if overdue && !inside {
            return Err(FaultCause::OffTarget(distance));
        }
        let has_come = inside && (on_target || stuck || overdue);
        if has_come && feedback.is_still() && timer.is_past_round_trip(setup) {
            *self = Self::Settled;
        }
        Ok(())
    }
}
