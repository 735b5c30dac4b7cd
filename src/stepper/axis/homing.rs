//! Takes an axis through the stages of its drive's homing.

use super::state::{Axis, Phase};
use crate::motion::Zero;
use crate::stepper::config::HomingPlan;
use crate::stepper::drive::Search;
use crate::stepper::failure::Attempt;
use crate::stepper::link::Link;
use crate::stepper::status::Notice;

impl Axis {
    pub(super) fn start_homing(&mut self, link: &mut Link, plan: &HomingPlan) -> Attempt {
        self.enter_stage(link, self.status.position);
        let stage = if plan.moves() {
            self.drive.start_homing(link, plan)
        } else {
            self.take_home(link, plan)
        };
        self.started(link, stage)
    }

    /// `origin` is where the search began.
    pub(super) fn continue_homing(
        &mut self,
        link: &mut Link,
        plan: &HomingPlan,
        origin: i64,
    ) -> Attempt {
        self.enter_stage(link, origin);
        let stage = match self.drive.continue_homing(link, plan) {
            Ok(Search::AtHome) => self.take_home(link, plan),
            other => other.map(drop),
        };
        self.started(link, stage)
    }

    fn enter_stage(&mut self, link: &Link, origin: i64) {
        let stage = self.start(link);
        self.phase = Phase::Homing { origin, stage };
    }

    fn take_home(&mut self, link: &mut Link, plan: &HomingPlan) -> Attempt {
        self.set_position(link, plan.position)?;
        self.phase = Phase::Idle;
        self.status.zero = Zero::Known;
        self.tell(Notice::Homed);
        self.arrive(Some(plan.position));
        Ok(())
    }
}
