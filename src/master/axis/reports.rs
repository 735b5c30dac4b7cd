//! What an axis makes of its node's reports, and what it asks of the node.

use std::time::Duration;

use super::power::{Mode, Phase, is_powered};
use super::servo::{Axis, Contact};
use super::setup::Shared;
use super::trip::Trip;
use crate::canopen::Emergency;
use crate::master::event::{EventKind, FaultCause};
use crate::master::node::{Report, Users};
use crate::master::service::Task;
use crate::motion::{Counts, Outcome};

/// How long a quick stop is sent to a drive that gives no feedback.
const BLIND_TIME: Duration = Duration::from_secs(1);
/// A step of this part of the standstill window may be an encoder's noise.
const NOISE_PART: i64 = 16;

impl Axis {
    pub fn take_report(&mut self, report: Report, shared: &mut Shared) {
        match report {
            Report::Online => {
                self.power
                    .enter(match is_powered(&self.setup, &self.feedback) {
                        true => Phase::SwitchingOff,
                        false => Phase::Disabled,
                    });
                self.note(EventKind::Online, shared);
            }
            Report::Offline(cause) => self.go_offline(cause, shared),
            Report::Fault(cause) => self.fail(cause, shared),
            Report::CutOff(loss) => {
                self.lose_contact(FaultCause::BusLost(loss), shared);
                self.contact = Contact::CutOff;
                // A boot-up would go unheard.
                self.zero.void();
            }
            Report::Emergency(emergency) => self.hear_emergency(emergency, shared),
            Report::Edge => self.hear_edges(shared),
            Report::Position { slot, raw } if slot == self.setup.slot => {
                let position = self.feedback.unwrap(self.setup.mirror(raw));
                self.limit_switch
                    .recount(&self.feedback, position, &self.setup);
                self.feedback.restart(position);
                self.seed(self.position(), shared);
            }
            Report::TaskEnded {
                slot,
                task,
                outcome,
            } if slot == self.setup.slot => {
                if let (Task::SetPoint, Ok(()), Some(trip)) = (task, outcome, &mut self.trip) {
                    trip.end_writing();
                }
                if let Err(error) = self
                    .power
                    .end_task(task, outcome, &self.setup, &self.feedback)
                {
                    self.fail(FaultCause::Setup(error), shared);
                }
            }
            Report::Position { .. } | Report::TaskEnded { .. } => {}
        }
    }

    /// The boot-up that answers the master's own reset cannot be told from that of a reboot, so
    /// every new bring-up voids the zero.
    fn go_offline(&mut self, cause: Option<FaultCause>, shared: &mut Shared) {
        let was_online = self.power.phase != Phase::Offline;
        match cause {
            Some(cause) => self.report(cause, shared),
            None => self.end_order(Outcome::Failed(FaultCause::NoFeedback)),
        }
        self.quick_stop(shared);
        self.power.enter(Phase::Offline);
        self.power.mode = Mode::Following;
        self.drop_own_motion();
        self.contact = Contact::Broken;
        if was_online {
            self.zero.void();
        }
        if matches!(cause, Some(FaultCause::Rebooted)) {
            self.limit_switch
                .recount(&self.feedback, Counts(0), &self.setup);
            self.feedback.restart(Counts(0));
            self.feedback.emergency = None;
            self.origin = Counts(0);
        }
    }

    fn hear_emergency(&mut self, emergency: Emergency, shared: &mut Shared) {
        self.note(EventKind::Emergency(emergency), shared);
        if self.setup.dialect.is_all_clear(emergency) {
            self.feedback.emergency = None;
            return;
        }
        self.feedback.emergency = Some(emergency);
        self.feedback.emergency_age = Duration::ZERO;
        if self.setup.dialect.is_limit_switch(emergency) {
            self.limit_switch.trip(&self.setup);
        }
        // At rest the status word tells an alarm from a warning. During a reset it cannot, and the
        // next pulse would wipe out a new alarm unseen.
        let is_fault = match self.power.phase {
            Phase::Offline | Phase::Disabled => false,
            Phase::Resetting => true,
            _ => self.setup.dialect.is_always_fault(emergency),
        };
        if is_fault {
            self.fail(FaultCause::Alarm(emergency), shared);
        }
    }

    fn hear_edges(&mut self, shared: &mut Shared) {
        if let Some(raw) = shared.image.take(self.wiring.capture) {
            self.capture(self.setup.mirror(raw), shared);
        }
        if let Some(raw) = shared.image.take(self.wiring.zero_mark) {
            let mark = self.feedback.unwrap(self.setup.mirror(raw));
            self.note(EventKind::ZeroMark(mark - self.origin), shared);
            if !self.goes_against_search()
                && let Some(homing) = &mut self.homing
            {
                homing.mark.get_or_insert(mark);
            }
        }
    }

    /// A shaft that swings back off its switch makes the edge that belongs to the other end.
    fn goes_against_search(&self) -> bool {
        let speed = (self.setup.profile.homing.as_ref()).map_or(0.0, |plan| plan.settings.speed);
        let (Counts(step), _) = self.feedback.step;
        step as f64 * speed < 0.0 && step.abs() > self.setup.plan.standstill.0 / NOISE_PART
    }

    pub fn needs(&self) -> Users {
        let blind = || self.setup.period * self.feedback.missed;
        let is_off = matches!(self.power.phase, Phase::Offline | Phase::Disabled);
        Users {
            unheard: !self.feedback.is_fresh(),
            active: !is_off || is_powered(&self.setup, &self.feedback),
            lost: self.feedback.has_ceased()
                && blind() >= BLIND_TIME.max(self.setup.plan.limits.stop_time()),
        }
    }

    /// For a drive that has a reason to send nothing.
    pub fn excuse_silence(&mut self) {
        self.feedback.missed = self.feedback.missed.min(1);
    }

    pub fn wanted_task(&self) -> Option<Task> {
        match &self.homing {
            Some(homing) if homing.wants_homing_mode(&self.setup, &self.feedback, &self.power) => {
                (self.power.mode != Mode::Homing).then_some(Task::EnterHoming)
            }
            _ if self.trip.as_ref().is_some_and(Trip::wants_writing) => Some(Task::SetPoint),
            _ => self.power.wanted_task(&self.setup, &self.feedback),
        }
    }

    pub fn begin_task(&mut self, task: Task) {
        self.power.begin_task(task);
        if let (Task::SetPoint, Some(trip)) = (task, &mut self.trip) {
            trip.begin_writing();
        }
    }
}
