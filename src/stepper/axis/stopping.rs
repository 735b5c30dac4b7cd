//! Brings a drive to rest, or says that it cannot.

use std::time::Duration;

use super::state::{Axis, Contact, Phase, Stopping};
use crate::base::{Cause, Error};
use crate::stepper::command::Brake;
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::Link;

/// A stop is repeated, because not every drive acknowledges one.
const STOP_REPEAT: Duration = Duration::from_millis(500);
/// What the quick stop that follows an unheeded stop is given.
const LAST_CHANCE: Duration = Duration::from_secs(2);

impl Axis {
    /// Takes up a stop that a caller has asked for. Nothing is sent yet.
    pub fn take_stop(&mut self, link: &Link) {
        let Some(brake) = self.mailbox().take_stop() else {
            return;
        };
        self.goal = None;
        if self.is_idle() {
            return;
        }
        let is_harder = !matches!(self.phase, Phase::Stopping(stop) if stop.brake >= brake);
        if brake == Brake::Quick && is_harder && !self.config.kind.model().has_quick_stop {
            let kind = self.config.kind;
            self.warn(format!(
                "{kind} has no immediate stop, so it stops on its ramp"
            ));
        }
        self.owe_stop(link, brake);
    }

    /// Notes that the drive has to be told to stop, unless it has been told so already.
    /// The goal is left as it is, to be pursued from rest.
    pub(super) fn owe_stop(&mut self, link: &Link, brake: Brake) {
        let since = match self.phase {
            Phase::Stopping(stop) if stop.brake >= brake => return,
            Phase::Stopping(stop) => stop.since,
            _ => link.now(),
        };
        if brake == Brake::Quick && self.config.kind.model().has_quick_stop {
            self.stop_dead();
        }
        self.start(link);
        let sent = None;
        self.phase = Phase::Stopping(Stopping { brake, since, sent });
    }

    /// Sends the stop that is owed, if any.
    pub(super) fn send_stop(&mut self, link: &mut Link) -> Attempt {
        if let Phase::Stopping(stop @ Stopping { sent: None, .. }) = self.phase {
            self.drive.stop(link, stop.brake)?;
            let sent = Some(link.now());
            self.phase = Phase::Stopping(Stopping { sent, ..stop });
        }
        Ok(())
    }

    /// A lost drive gets its stop with the polls, where it holds up no other.
    pub fn send_stop_in_contact(&mut self, link: &mut Link) -> Attempt {
        match self.contact {
            Contact::Attached | Contact::Ready => self.send_stop(link),
            Contact::None | Contact::Lost { .. } => Ok(()),
        }
    }

    pub(super) fn halt(&mut self, link: &mut Link, brake: Brake) -> Attempt {
        self.owe_stop(link, brake);
        self.send_stop(link)
    }

    /// Passes on how a start of motion went. Half a start is undone by a stop.
    pub(super) fn started<T>(&mut self, link: &Link, result: Attempt<T>) -> Attempt<T> {
        if let Err(Failure::Interrupted) = result {
            self.owe_stop(link, Brake::Ramp);
        }
        result
    }

    /// Says that the motor may be running, which ends every wait for it.
    pub(super) fn doubt(&mut self, why: impl std::fmt::Display) {
        let words = format!(
            "its standstill could not be confirmed, so cut the drive's power if it runs on: {why}"
        );
        self.status.doubt = Some(self.config.about(Error::new(Cause::DoesNotStop, words)));
    }

    pub(super) fn watch_stop(&mut self, link: &mut Link, stop: Stopping) -> Attempt {
        if self.seen.times_at_rest >= 2 {
            self.phase = Phase::Idle;
            self.status.doubt = None;
            self.relapses = 0;
            return Ok(());
        }
        let (now, patience) = (link.now(), self.config.stop_patience());
        if self.seen.times_at_rest > 0 {
            return Ok(());
        }
        if stop.sent.is_some_and(|sent| now.since(sent) > STOP_REPEAT) {
            self.phase = Phase::Stopping(Stopping { sent: None, ..stop });
        }
        if now.since(stop.since) > patience {
            let why = format!("it was still moving {} s after a stop", patience.as_secs());
            self.owe_stop(link, Brake::Quick);
            if now.since(stop.since) > patience + LAST_CHANCE {
                self.doubt(&why);
            }
            if self.status.fault.is_none() {
                let words = format!("{why}; cut the drive's power");
                return Err(Failure::Drive(Cause::DoesNotStop, words));
            }
        }
        self.send_stop(link)
    }
}
