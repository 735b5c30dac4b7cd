//! One cycle of an axis: its power, its motion and its order move on by what the feedback shows.

use super::order::{Order, Progress};
use super::power::{Lead, Phase, is_powered};
use super::servo::{Axis, Contact};
use super::settling::Settling;
use super::setup::{SETTLE_TIME, Shared};
use crate::drive::Dialect;
use crate::master::event::{EventKind, FaultCause, Notice};
use crate::motion::{Counts, Direction, Failure, Outcome};

impl Axis {
    pub fn supervise(&mut self, shared: &mut Shared) {
        self.read_feedback(shared);
        if self.power.phase != Phase::Offline {
            if let Err(cause) = self.judge_feedback() {
                self.fail(self.explain(cause), shared);
            }
            if let Err(cause) = self.step(shared) {
                self.fail(self.explain(cause), shared);
            }
            self.keep_reference_with_shaft(shared);
        }
        if self.contact == Contact::CutOff && self.feedback.is_fresh() {
            self.contact = Contact::Broken;
        }
        if self.progress.outcome().is_none() && !self.is_at_work() {
            self.conclude();
        }
    }

    fn step(&mut self, shared: &mut Shared) -> Result<(), FaultCause> {
        if !self.power.is_steady(&self.feedback) {
            self.step_power(shared)?;
        }
        if self.setup.dialect == Dialect::Standard {
            self.watch_lag(shared)?;
        }
        if !self.interpolates() {
            self.step_own_motion(shared)?;
        }
        if self.follows_reference() {
            self.watch_motion(shared)?;
        }
        if self.homing.is_some() {
            self.step_homing(shared)?;
        }
        if self.power.mode_needs_idle {
            self.notice(Notice::ModeNeedsIdle, shared);
        }
        if self.order == Order::Disable
            && self.phase() == Phase::Enabled
            && self.settling.is_settled()
        {
            self.power.enter(Phase::SwitchingOff);
        }
        Ok(())
    }

    /// The reference less the position.
    fn offset(&self) -> Counts {
        self.watch.sent(0).position - self.position()
    }

    #[cold]
    fn step_power(&mut self, shared: &mut Shared) -> Result<(), FaultCause> {
        let lead = Lead {
            offset: self.offset(),
            is_moving: shared.planner.is_moving(self.setup.index),
        };
        if let Some(event) = self.power.step(&self.setup, &mut self.feedback, lead)? {
            self.note(event, shared);
            if self.power.phase == Phase::Enabled {
                self.begin_following(shared);
                if self.setup.profile.manners.shows_following && !self.feedback.status.follows() {
                    self.notice(Notice::HidesFollowing, shared);
                }
            }
        }
        Ok(())
    }

    pub(super) fn begin_following(&mut self, shared: &mut Shared) {
        self.end_homing(shared);
        // A message that no alarm came of has no all-clear either.
        self.feedback.emergency = None;
        self.settling = Settling::Settled;
        self.power.enter(Phase::Enabled);
        // Only a moving axis is refused, and this one is at rest.
        let _ = (shared.planner).set_limits(self.setup.index, self.setup.plan.limits);
        if self.order == Order::Enable {
            self.end_order(Outcome::Done);
        }
    }

    fn watch_motion(&mut self, shared: &mut Shared) -> Result<(), FaultCause> {
        let ending = shared.planner.ending(self.setup.index);
        if let Some(ending) = ending
            && matches!(self.progress, Progress::UnderWay)
            && self.order.is_for_motion()
            && self.interpolates()
        {
            self.take_ending(ending, shared);
        }
        // A jog at no speed has nothing to end it.
        if self.order == Order::Jog && !self.interpolates() {
            self.end_order(Outcome::Done);
        }
        if shared.planner.is_moving(self.setup.index) {
            self.settling.begin();
            return Ok(());
        }
        // Without a position loop a shaft drifts. That counts only against a target that it was
        // sent to, or where the reference keeps the travel on its behalf.
        let has_target =
            self.order != Order::Jog && self.order.is_for_motion() && ending == Some(Outcome::Done);
        let has_travel = self.setup.plan.limits.travel.is_some() && self.interpolates();
        let distance = (self.setup.profile.follows_position || has_target || has_travel)
            .then(|| self.offset());
        self.settling.step(distance, &self.setup, &self.feedback)
    }

    #[cold]
    fn take_ending(&mut self, ending: Outcome<Failure>, shared: &mut Shared) {
        match ending {
            Outcome::Done => self.end_order(Outcome::Done),
            Outcome::Replaced => self.end_order(Outcome::Replaced),
            Outcome::Stopped => self.end_order(Outcome::Stopped),
            Outcome::Failed(Failure::RanDry) => {
                self.note(EventKind::StreamRanDry, shared);
                self.end_order(Outcome::Failed(FaultCause::RanDry));
            }
            Outcome::Failed(Failure::Outrun(outrun)) => {
                self.report(FaultCause::Outrun(outrun), shared);
            }
            Outcome::Failed(Failure::Guard(violation)) => {
                self.report(FaultCause::BadReference(violation), shared);
            }
        }
    }

    /// The way into a limit switch of this motor that has tripped.
    pub(super) fn own_bar(&self) -> Option<Direction> {
        self.limit_switch.barred().or(self.switches.barred())
    }

    /// So that the drive finds the reference at its shaft whenever it begins to follow.
    fn keep_reference_with_shaft(&mut self, shared: &mut Shared) {
        let (index, phase) = (self.setup.index, self.power.phase);
        if !matches!(
            phase,
            Phase::Disabled | Phase::Resetting | Phase::SwitchingOff
        ) {
            self.left_at = Some(self.position());
        }
        let barred = self.own_bar().or(self.bridge.barred);
        // A ramp runs to its end, for the axes that share it, even if this drive has let go.
        let is_at_rest = !shared.planner.is_moving(index);
        if is_at_rest || barred.is_none() {
            shared.planner.bar(index, barred);
        }
        if !is_at_rest || !self.feedback.is_fresh() {
            return;
        }
        let is_frozen = matches!(phase, Phase::Aligning | Phase::Starting);
        let drive_moves = (self.homing.as_ref()).is_some_and(|h| h.drive_moves(&self.setup));
        // Where the run input rules, the drive follows while the axis is disabled.
        let was_parted = self.contact == Contact::Broken && phase == Phase::Disabled;
        let is_loose = (self.feedback.is_idle() && !is_frozen) || drive_moves || was_parted || self.moves_by_itself()
            // Nothing holds a shaft under torque to a position.
            || self.push.is_some();
        if is_loose {
            self.seed(self.position(), shared);
        }
    }

    /// Gives the order its outcome, now that the axis has nothing more to do.
    #[cold]
    fn conclude(&mut self) {
        let feedback = &self.feedback;
        self.idle.tick();
        let cuts_power = matches!(self.order, Order::Disable | Order::QuickStop);
        self.progress = Progress::Ended(match self.progress {
            Progress::Ending(outcome) | Progress::Ended(outcome) => outcome,
            _ if !self.order.is_for_rest() => Outcome::Stopped,
            _ if self.phase() == Phase::Offline => Outcome::Failed(FaultCause::NoFeedback),
            _ if cuts_power && is_powered(&self.setup, feedback) => {
                Outcome::Failed(FaultCause::StaysPowered(feedback.status))
            }
            _ if feedback.is_still() => Outcome::Done,
            // A shaft without power may be coasting.
            _ if self.idle.time(&self.setup) <= SETTLE_TIME => return,
            _ => Outcome::Failed(FaultCause::DoesNotStop),
        });
    }
}
