//! Decides what the drive is to do next.

use super::state::{Axis, Goal, Phase};
use crate::stepper::command::Brake;
use crate::stepper::drive::Power;
use crate::stepper::failure::Attempt;
use crate::stepper::link::Link;

impl Axis {
    /// Does whatever brings the drive nearer to the goal now.
    pub(super) fn pursue_goal(&mut self, link: &mut Link) -> Attempt {
        let is_held = self.shared.feed() == 0.0;
        let homing = match self.goal {
            Some(Goal::Home) => self.config.homing(),
            _ => None,
        };
        match (self.phase, self.course(), homing) {
            (Phase::Idle, ..) if self.power_off_at_rest => {
                self.drive.set_power(link, Power::Off)?;
                self.power_off_at_rest = false;
                Ok(())
            }
            // A search cannot be slowed. It waits at a feed of 0, and then begins anew.
            (Phase::Idle, _, Some(plan)) if !(is_held && plan.moves()) => {
                self.start_homing(link, &plan)
            }
            (Phase::Homing { .. }, _, Some(_)) if !is_held => Ok(()),
            (Phase::Idle, Some(course), _) => self.begin(link, course),
            (Phase::Moving(leg), Some(course), _) if course == leg.course => Ok(()),
            (Phase::Moving(leg), Some(course), _) if self.can_change_to(leg, course) => {
                self.begin(link, course)
            }
            (Phase::Function(_), ..) if self.goal.is_none() => Ok(()),
            (Phase::Idle | Phase::Stopping(_), ..) => Ok(()),
            _ => self.halt(link, Brake::Ramp),
        }
    }
}
