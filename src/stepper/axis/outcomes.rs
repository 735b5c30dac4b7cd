//! How commands end, and what callers are told.

use super::state::Axis;
use crate::base::Error;
use crate::motion::Outcome;
use crate::stepper::command::Brake;
use crate::stepper::status::Notice;

impl Axis {
    pub(super) fn tell(&self, notice: Notice) {
        (self.shared.listener)(self.index, notice);
    }

    pub(super) fn warn(&self, words: impl Into<String>) {
        self.tell(Notice::Warning(words.into()));
    }

    pub(super) fn pass_on_caution(&mut self) {
        let caution = self.drive.caution();
        if caution != self.caution {
            self.caution = caution;
            self.caution.iter().for_each(|words| self.warn(words));
        }
    }

    pub(super) fn begin_command(&mut self) {
        self.end_command(Outcome::Replaced);
        self.under_way = true;
        self.status.outcome = None;
    }

    pub(super) fn end_command(&mut self, outcome: Outcome<Error>) {
        self.goal = None;
        if std::mem::take(&mut self.under_way) {
            self.status.outcome = Some(outcome.clone());
            self.tell(Notice::Ended(outcome));
        }
    }

    pub(super) fn arrive(&mut self, target: Option<i64>) {
        self.arrived_at = target;
        self.end_command(Outcome::Done);
    }

    /// Any fault may have cost steps, so it voids the zero. The first stops every axis.
    pub(super) fn raise(&mut self, error: Error) {
        let error = self.config.about(error);
        self.arrived_at = None;
        self.status.zero.void();
        if self.status.fault.is_none() {
            self.status.fault = Some(error.clone());
            // Still busy: no waiter may see the axis come to rest before the fault is known.
            self.mailbox().publish(&self.status);
            self.tell(Notice::Fault(error.clone()));
            self.shared.stop_all(Brake::Ramp);
        }
        self.end_command(Outcome::Failed(error));
    }

    pub(super) fn publish(&mut self) {
        if self.goal.is_none() && self.is_idle() {
            self.end_command(Outcome::Stopped);
        }
        self.status.busy = self.is_busy();
        self.status.stands = self.is_idle();
        self.mailbox().publish(&self.status);
    }
}
