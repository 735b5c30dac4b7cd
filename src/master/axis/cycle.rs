//! One cycle of an axis: the feedback is judged, and then the reference and the control word go out.

use std::time::Duration;

use super::homing::{Need, Situation};
use super::order::{Order, Progress};
use super::power::{Lead, Mode, Phase, is_powered};
use super::servo::{Axis, Contact};
use super::settling::Settling;
use super::setup::{SETTLE_TIME, Shared};
use crate::drive::{CountAtHome, Dialect};
use crate::ds402::{ControlWord, State};
use crate::master::event::{EventKind, FaultCause, Notice};
use crate::motion::{AxisSet, Counts, Direction, Failure, Outcome, Reference, Zero};

/// A drive that has been silent for this long may have rebooted.
const DOUBT_TIME: Duration = Duration::from_millis(50);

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

    fn read_feedback(&mut self, shared: &mut Shared) {
        let (wiring, image) = (&self.wiring, &mut shared.image);
        let mirror = |raw| self.setup.mirror(raw);
        let position = image.take(wiring.position).map(mirror);
        let mut status = image.take(wiring.status);
        let mut edge = None;
        if self.setup.profile.touch_probe {
            match (
                image.take(wiring.probe_status),
                image.take(wiring.probe_position).map(mirror),
            ) {
                (Some(probe), Some(raw)) => {
                    edge = self.touch_probe.has_new_edge(probe).then_some(raw)
                }
                // A probe move must not run on blind.
                _ => status = None,
            }
        }
        self.feedback.update(position, status, &self.setup);
        if let Some(raw) = edge {
            self.capture(raw, shared);
        }
    }

    /// Whether the shaft should be moving as the reference does.
    fn follows_reference(&self) -> bool {
        let searches = self
            .homing
            .as_ref()
            .is_some_and(|homing| homing.is_by_master());
        (self.power.phase == Phase::Enabled && !self.moves_by_itself()) || searches
    }

    fn judge_feedback(&mut self) -> Result<(), FaultCause> {
        let feedback = &self.feedback;
        if feedback.has_ceased() {
            if self.setup.period * feedback.missed >= DOUBT_TIME {
                self.zero.void();
            }
            // The bus has the fault, if it is the bus.
            if self.contact != Contact::CutOff {
                return Err(FaultCause::NoFeedback);
            }
        }
        if !feedback.is_fresh() {
            return Ok(());
        }
        let following = self.follows_reference() && feedback.state() == State::OperationEnabled;
        let delay = self.setup.plan.delay_cycles;
        let asked = self.watch.sent(delay).position - self.watch.sent(delay + 1).position;
        (self.limit_switch).observe(feedback, if following { asked } else { Counts(0) });
        let position = (following && self.setup.profile.follows_position).then(|| self.position());
        let judged = self.watch.judge(position, &self.setup);
        // An alarm that comes during a quick stop is told once: the user may have asked for that stop.
        let is_known = match self.power.phase {
            Phase::QuickStopping => feedback.alarm_cycles > 1,
            phase => phase == Phase::Resetting,
        };
        let emergency = match feedback.alarm_cycles {
            1 if self.setup.dialect == Dialect::Standard => {
                self.feedback.emergency = feedback.recent_emergency();
                self.feedback.emergency
            }
            _ => feedback.emergency,
        };
        match emergency {
            _ if self.feedback.alarm_cycles == 0 || is_known => judged,
            Some(emergency) => Err(FaultCause::Alarm(emergency)),
            None => Err(FaultCause::UnexplainedAlarm),
        }
    }

    /// A standard drive may have told why it does not follow.
    fn explain(&self, cause: FaultCause) -> FaultCause {
        let feedback = &self.feedback;
        match cause {
            _ if self.setup.dialect != Dialect::Standard => cause,
            FaultCause::LeftOperation(_) => {
                feedback.recent_emergency().map_or(cause, FaultCause::Alarm)
            }
            FaultCause::FollowingError(distance)
            | FaultCause::OffTarget(distance)
            | FaultCause::StaysBehind(distance, _)
                if feedback.status.internal_limit() =>
            {
                FaultCause::InternalLimit(distance)
            }
            _ => cause,
        }
    }

    fn watch_lag(&mut self, shared: &mut Shared) -> Result<(), FaultCause> {
        let (feedback, error) = (&self.feedback, self.watch.error);
        if self.power.phase != Phase::Enabled
            || self.settling.is_settled()
            || self.moves_by_itself()
        {
            self.lag.rest(feedback, error);
        } else if feedback.is_fresh() && self.lag.stays_behind(feedback, error, &self.setup) {
            return Err(FaultCause::StaysBehind(error, feedback.status));
        }
        if feedback.status.internal_limit() && self.phase() == Phase::Enabled && self.is_at_work() {
            self.notice(Notice::InternalLimit, shared);
        }
        Ok(())
    }

    fn step(&mut self, shared: &mut Shared) -> Result<(), FaultCause> {
        let index = self.setup.index;
        let lead = Lead {
            offset: self.watch.sent(0).position - self.position(),
            is_moving: shared.planner.is_moving(index),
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
        if self.setup.dialect == Dialect::Standard {
            self.watch_lag(shared)?;
        }
        if !self.interpolates() {
            self.step_own_motion(shared)?;
        }
        if self.follows_reference() {
            // A trip that has just ended has put the reference on its target.
            let offset = self.watch.sent(0).position - self.position();
            self.watch_motion(Lead { offset, ..lead }, shared)?;
        }
        self.step_homing(shared)?;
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

    fn begin_following(&mut self, shared: &mut Shared) {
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

    fn watch_motion(&mut self, lead: Lead, shared: &mut Shared) -> Result<(), FaultCause> {
        let ending = shared.planner.ending(self.setup.index);
        if matches!(self.progress, Progress::UnderWay)
            && self.order.is_for_motion()
            && self.interpolates()
        {
            match ending {
                None => {}
                Some(Outcome::Done) => self.end_order(Outcome::Done),
                Some(Outcome::Replaced) => self.end_order(Outcome::Replaced),
                Some(Outcome::Stopped) => self.end_order(Outcome::Stopped),
                Some(Outcome::Failed(Failure::RanDry)) => {
                    self.note(EventKind::StreamRanDry, shared);
                    self.end_order(Outcome::Failed(FaultCause::RanDry));
                }
                Some(Outcome::Failed(Failure::Outrun(outrun))) => {
                    self.report(FaultCause::Outrun(outrun), shared);
                }
                Some(Outcome::Failed(Failure::Guard(violation))) => {
                    self.report(FaultCause::BadReference(violation), shared);
                }
            }
        }
        // A jog at no speed has nothing to end it.
        if self.order == Order::Jog && !self.interpolates() {
            self.end_order(Outcome::Done);
        }
        if lead.is_moving {
            self.settling.begin();
            return Ok(());
        }
        // Without a position loop a shaft drifts. That counts only against a target that it was
        // sent to, or where the reference keeps the travel on its behalf.
        let has_target =
            self.order != Order::Jog && self.order.is_for_motion() && ending == Some(Outcome::Done);
        let has_travel = self.setup.plan.limits.travel.is_some() && self.interpolates();
        let distance = (self.setup.profile.follows_position || has_target || has_travel)
            .then_some(lead.offset);
        self.settling.step(distance, &self.setup, &self.feedback)
    }

    fn step_homing(&mut self, shared: &mut Shared) -> Result<(), FaultCause> {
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
        let is_frozen = matches!(phase, Phase::Aligning | Phase::Starting);
        let drive_moves = (self.homing.as_ref()).is_some_and(|h| h.drive_moves(&self.setup));
        // Where the run input rules, the drive follows while the axis is disabled.
        let was_parted = self.contact == Contact::Broken && phase == Phase::Disabled;
        let is_loose = (self.feedback.is_idle() && !is_frozen) || drive_moves || was_parted || self.moves_by_itself()
            // Nothing holds a shaft under torque to a position.
            || self.push.is_some();
        if is_at_rest && is_loose && self.feedback.is_fresh() {
            self.seed(self.position(), shared);
        }
    }

    /// Gives the order its outcome, now that the axis has nothing more to do.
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

    /// Puts this cycle's reference and control word into the image.
    pub fn send(&mut self, shared: &mut Shared) {
        let reference = match self.contact {
            Contact::Unbroken => shared.planner.reference(self.setup.index),
            Contact::Broken | Contact::CutOff => Reference::at_rest(self.watch.sent(0).position),
        };
        self.watch.push(reference);
        let control = self.control_word(shared);
        let (position, velocity) = self.demand(reference);
        let torque = self.push.as_ref().map_or(0, |push| push.torque);
        let (wiring, image) = (&self.wiring, &mut shared.image);
        let mirror = |value: i32| self.setup.mirror(value.cast_unsigned());

        image.set(wiring.control, control.0.into());
        image.set(wiring.reference, mirror((position + self.origin).wire()));
        image.set(wiring.torque, mirror(torque.into()) & 0xFFFF);
        let velocity = (velocity + 0.5_f64.copysign(velocity)) as i32;
        image.set(
            wiring.velocity,
            match self.trip {
                // The speed of a set-point has no sign.
                Some(_) => velocity.cast_unsigned(),
                None => mirror(velocity),
            },
        );
        image.set(wiring.probe_control, self.touch_probe.function());
        if let Some((entry, following, homing)) = wiring.mode {
            let is_homing = matches!(self.power.mode, Mode::ToHoming | Mode::Homing);
            image.set(entry, if is_homing { homing } else { following }.into());
        }
    }

    fn control_word(&self, shared: &Shared) -> ControlWord {
        let word = self.common_word(shared);
        let operates = word | ControlWord::ENABLE_OPERATION == word;
        match &self.trip {
            Some(trip)
                if operates && (self.power.mode != Mode::Homing || self.homing.is_none()) =>
            {
                word | trip.control_bits()
            }
            _ => word,
        }
    }

    fn common_word(&self, shared: &Shared) -> ControlWord {
        let word = self.power.control_word(&self.setup, &self.feedback);
        match &self.homing {
            Some(homing) => (homing.control_word(shared.planner.is_paused())).unwrap_or(word),
            // Only at rest: a drive that braked by itself would part from its reference.
            None if self.order == Order::Halt
                && self.power.phase == Phase::Enabled
                && self.settling.is_settled() =>
            {
                word | ControlWord::HALT
            }
            None => word,
        }
    }
}
