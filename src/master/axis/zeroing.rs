//! An axis does what its search for zero needs, and takes the zero that is found.

use super::homing::{Need, Situation};
use super::power::Phase;
use super::servo::Axis;
use super::setup::Shared;
use crate::drive::CountAtHome;
use crate::master::event::{EventKind, FaultCause, Notice};
use crate::motion::{AxisSet, Counts, Outcome, Zero};

impl Axis {
    #[cold]
    pub(super) fn step_homing(&mut self, shared: &mut Shared) -> Result<(), FaultCause> {
        let (Some(homing), Some(plan)) = (&mut self.homing, &self.setup.profile.homing) else {
            return Ok(());
        };
        let situation = Situation {
            mode: self.power.mode,
            is_paused: shared.planner.is_paused(),
            is_settled: self.settling.is_settled(),
            mode_needs_idle: self.power.mode_needs_idle,
        };
        let count = &mut self.home_count;
        match homing.step((plan, &self.setup), &self.feedback, count, situation)? {
            None => {}
            Some(Need::Stop) => shared.planner.stop(AxisSet::one(self.setup.index)),
            Some(Need::Report(cause)) => self.report(cause, shared),
            Some(Need::Realign(state)) => self.power.switch_on(state),
            Some(Need::SwitchOff) => {
                self.end_homing(shared);
                self.power.enter(Phase::SwitchingOff);
            }
            Some(Need::ZeroByDrive(origin)) => {
                if plan.settings.count == CountAtHome::Unknown && !count.is_set_by_drive {
                    self.notice(Notice::CountUnproven, shared);
                }
                self.feedback.drop_wraps();
                self.take_zero(origin.unwrap_or_default(), self.feedback.position, shared);
            }
            Some(Need::End(origin)) => {
                if let Some(origin) = origin {
                    // The reference moves with the origin, so that nothing changes on the wire.
                    self.take_zero(origin, self.watch.sent(0).position + self.origin, shared);
                }
                self.begin_following(shared);
            }
        }
        Ok(())
    }

    /// Both are in the drive's coordinates.
    fn take_zero(&mut self, origin: Counts, reference: Counts, shared: &mut Shared) {
        self.origin = origin;
        self.seed(reference - origin, shared);
        match self.bridge.phase {
            Some(_) => self.bridge.has_found_zero = true,
            None => self.become_homed(shared),
        }
    }

    pub(super) fn become_homed(&mut self, shared: &mut Shared) {
        self.zero = Zero::Known;
        self.note(EventKind::Homed, shared);
        self.end_order(Outcome::Done);
    }
}
