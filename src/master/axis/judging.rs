//! An axis reads its feedback, and finds the faults that it shows.

use std::time::Duration;

use super::power::Phase;
use super::servo::{Axis, Contact};
use super::setup::Shared;
use crate::drive::Dialect;
use crate::ds402::State;
use crate::master::event::{FaultCause, Notice};
use crate::motion::Counts;

/// A drive that has been silent for this long may have rebooted.
const DOUBT_TIME: Duration = Duration::from_millis(50);

impl Axis {
    pub(super) fn read_feedback(&mut self, shared: &mut Shared) {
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
    pub(super) fn follows_reference(&self) -> bool {
        let searches = self
            .homing
            .as_ref()
            .is_some_and(|homing| homing.is_by_master());
        (self.power.phase == Phase::Enabled && !self.moves_by_itself()) || searches
    }

    pub(super) fn judge_feedback(&mut self) -> Result<(), FaultCause> {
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
        match self.feedback.alarm_cycles {
            0 => judged,
            _ => self.judge_alarm().and(judged),
        }
    }

    #[cold]
    fn judge_alarm(&mut self) -> Result<(), FaultCause> {
        let feedback = &self.feedback;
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
            _ if is_known => Ok(()),
            Some(emergency) => Err(FaultCause::Alarm(emergency)),
            None => Err(FaultCause::UnexplainedAlarm),
        }
    }

    /// A standard drive may have told why it does not follow.
    #[cold]
    pub(super) fn explain(&self, cause: FaultCause) -> FaultCause {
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

    pub(super) fn watch_lag(&mut self, shared: &mut Shared) -> Result<(), FaultCause> {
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
}
