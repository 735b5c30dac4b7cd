//! Connecting to a drive, losing it, and letting go of it.

use std::time::{Duration, Instant};

use super::state::{Axis, Contact, Phase};
use crate::base::{Error, Result};
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::Link;
use crate::stepper::parameter::{Access, Value};

/// How often a lost drive with a watchdog is told to stop. More tries might keep that fed.
const TRIES_BEFORE_WATCHDOG: u32 = 2;
const PAUSE_BETWEEN_TRIES: Duration = Duration::from_millis(200);

impl Axis {
    /// When a lost drive is next told to stop, if ever.
    pub fn next_try(&self) -> Option<Instant> {
        let Contact::Lost { tries, next_try } = self.contact else {
            return None;
        };
        (tries < TRIES_BEFORE_WATCHDOG || !self.config.kind.model().has_watchdog)
            .then_some(next_try)
    }

    /// Does `work`, turns a failure of the drive or the link into a fault, and publishes the status.
    pub fn attempt<T>(
        &mut self,
        link: &mut Link,
        work: impl FnOnce(&mut Self, &mut Link) -> Attempt<T>,
    ) -> Result<T> {
        let outcome = work(self, link);
        if let Err(Failure::Link(cause) | Failure::Refused(cause) | Failure::Drive(cause)) =
            &outcome
            && self.contact != Contact::None
        {
            self.raise(cause);
            if !matches!(outcome, Err(Failure::Drive(_))) {
                self.lose_contact();
            }
        }
        self.publish();
        outcome.map_err(Error::from)
    }

    fn publish(&mut self) {
        self.status.busy = self.is_busy();
        self.shared.status(self.index).clone_from(&self.status);
    }

    fn raise(&mut self, cause: &str) {
        self.goal = None;
        self.arrived_at = None;
        if self.status.fault.is_none() {
            self.status.fault = Some(cause.into());
            self.status.homed = false;
            // Still busy: no waiter may see the axis come to rest before the fault is known.
            self.shared.status(self.index).fault = Some(cause.into());
            (self.shared.on_fault)(self.index, cause);
            self.shared.stop_all(false);
        }
    }

    fn lose_contact(&mut self) {
        self.status.velocity = 0.0;
        self.contact = match self.contact {
            Contact::Lost { tries, .. } => Contact::Lost {
                tries: tries.saturating_add(1),
                next_try: Instant::now() + PAUSE_BETWEEN_TRIES,
            },
            _ => Contact::Lost {
                tries: 0,
                next_try: Instant::now(),
            },
        };
    }

    pub fn poll(&mut self, link: &mut Link) {
        // A failure has become the fault of the axis.
        let _ = self.attempt(link, |axis, link| match axis.contact {
            Contact::None => Ok(()),
            Contact::Lost { next_try, .. } if Instant::now() < next_try => Ok(()),
            Contact::Lost { .. } => axis.regain_contact(link),
            Contact::Attached | Contact::Ready => axis.supervise(link),
        });
    }

    /// Stops a lost drive. The fault stays.
    pub(super) fn regain_contact(&mut self, link: &mut Link) -> Attempt {
        self.halt(link, false)?;
        self.look(link)?;
        self.contact = Contact::Attached;
        Ok(())
    }

    /// This axis's part in a stop of all.
    pub fn serve_stop(&mut self, link: &mut Link, quick: bool) {
        self.goal = None;
        // A failure has become the fault of the axis.
        let _ = self.attempt(link, |axis, link| {
            if axis.is_busy() {
                axis.halt(link, quick)
            } else {
                Ok(())
            }
        });
    }

    /// The first step of connecting: finds the drive and stops it.
    pub fn attach(&mut self, link: &mut Link) -> Attempt {
        self.status.enabled = false;
        self.drive.attach(link)?;
        self.contact = Contact::Attached;
        self.phase = Phase::stopping(false);
        self.samples_at_rest = 0;
        self.look(link)
    }

    /// The second step: sets the drive up. Gives false while it is still coming to rest.
    pub fn make_ready(&mut self, link: &mut Link) -> Attempt<bool> {
        if self.is_lost() {
            self.regain_contact(link)?;
        }
        if self.is_busy() {
            return Ok(false);
        }
        self.drive.prepare(link)?;
        for (parameter, value) in self.settings.clone() {
            // Some settings are refused while the motor has current, even if nothing would change.
            if parameter.access == Access::WriteOnly
                || self.drive.read(link, parameter)? != Value::Number(value)
            {
                self.drive.write(link, parameter, value)?;
            }
        }
        self.look(link)?;
        self.contact = Contact::Ready;
        Ok(true)
    }

    /// Like `make_ready`, and then clears the fault unless its cause remains.
    pub fn reset(&mut self, link: &mut Link) -> Attempt<bool> {
        if !self.make_ready(link)? {
            return Ok(false);
        }
        self.status.fault.clone_from(&self.sample.alarm);
        self.sample
            .alarm
            .clone()
            .map_or(Ok(true), |alarm| Err(Failure::Drive(alarm)))
    }

    /// Lets go of the drive. Gives false while it is still coming to rest.
    pub fn close(&mut self, link: &mut Link) -> Attempt<bool> {
        if self.is_lost() {
            self.regain_contact(link).map_err(|failure| {
                Failure::Link(format!(
                    "its standstill could not be confirmed: {}",
                    Error::from(failure)
                ))
            })?;
        }
        if self.is_busy() {
            return Ok(false);
        }
        if self.contact != Contact::None {
            self.status.enabled = false;
            self.drive.set_power(link, false)?;
            self.drive.release(link)?;
            self.contact = Contact::None;
        }
        Ok(true)
    }
}
