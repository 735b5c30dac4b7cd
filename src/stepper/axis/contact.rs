//! Connecting to a drive, losing it, and letting go of it.

use std::time::Duration;

use super::state::{Axis, Contact, Phase, Stopping};
use crate::base::{Cause, Time};
use crate::stepper::command::Brake;
use crate::stepper::drive::Power;
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::Link;
use crate::stepper::lookup::find_parameter;
use crate::stepper::parameter::{Access, Value};

/// How often a lost drive with a watchdog is told to stop. More tries might keep that fed.
const TRIES_BEFORE_WATCHDOG: u32 = 2;
const MOST_RELAPSES: u32 = 3;
const PAUSE_BETWEEN_TRIES: Duration = Duration::from_millis(200);

impl Axis {
    /// When a lost drive is next told to stop, if ever.
    pub fn next_try(&self) -> Option<Time> {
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
    ) -> Attempt<T> {
        let mut result = work(self, link);
        // A drive that has just restarted may be in another state or byte order, and refuse.
        if matches!(result, Err(Failure::Refused(_)))
            && self.contact == Contact::Ready
            && let Err(Failure::Restarted) = self.look(link)
        {
            result = Err(Failure::Restarted);
        }
        match &result {
            Ok(_) | Err(Failure::Denied(..) | Failure::Interrupted) => {}
            Err(_) if self.contact == Contact::None => {}
            Err(failure) => {
                self.raise(failure.error());
                match failure {
                    Failure::Restarted => self.start_anew(link),
                    Failure::Link(_) | Failure::Refused(_) => self.lose_contact(link, failure),
                    _ if self.is_idle() => {}
                    _ => self.owe_stop(link, Brake::Ramp),
                }
            }
        }
        self.publish();
        result
    }

    fn lose_contact(&mut self, link: &Link, failure: &Failure) {
        self.status.velocity = 0.0;
        self.doubt(failure.error());
        self.owe_stop(link, Brake::Ramp);
        self.contact = match self.contact {
            Contact::Lost { tries, .. } => Contact::Lost {
                tries: tries.saturating_add(1),
                next_try: link.now() + PAUSE_BETWEEN_TRIES,
            },
            _ => Contact::Lost {
                tries: 0,
                next_try: link.now(),
            },
        };
    }

    /// After a restart. The position goes on from where the axis was last seen.
    fn start_anew(&mut self, link: &Link) {
        self.seen.counter_set = true;
        self.status.enabled = false;
        self.take_up(link, None);
    }

    /// The drive answers, and has to be seen at rest. `sent` is when it was told to stop.
    fn take_up(&mut self, link: &Link, sent: Option<Time>) {
        let since = self.start(link).time;
        let brake = Brake::Ramp;
        self.phase = Phase::Stopping(Stopping { brake, since, sent });
        self.contact = Contact::Attached;
        self.status.doubt = None;
    }

    pub fn poll(&mut self, link: &mut Link) {
        // A failure has become the fault of the axis.
        let _ = self.attempt(link, |axis, link| match axis.contact {
            Contact::None => Ok(()),
            Contact::Lost { next_try, .. } if link.now() < next_try => Ok(()),
            Contact::Lost { .. } => axis.regain_contact(link),
            Contact::Attached | Contact::Ready => axis.supervise(link),
        });
    }

    /// Stops a lost drive. The fault stays.
    fn regain_contact(&mut self, link: &mut Link) -> Attempt {
        if let Phase::Stopping(stop) = &mut self.phase {
            stop.sent = None;
        }
        self.send_stop(link)?;
        self.look_afresh(link)?;
        self.relapses = self.relapses.saturating_add(1);
        if self.relapses > MOST_RELAPSES {
            // The doubt stays until it is seen at rest, or a wait for that might never end.
            self.contact = Contact::Attached;
        } else {
            self.take_up(link, Some(link.now()));
        }
        Ok(())
    }

    /// For an axis whose fault stands already, so that a restart is no news.
    fn look_afresh(&mut self, link: &mut Link) -> Attempt {
        match self.look(link) {
            Err(Failure::Restarted) => {
                self.seen.counter_set = true;
                self.status.enabled = false;
                self.look(link)
            }
            looked => looked,
        }
    }

    /// Tries a lost drive once more, and fails if the motor may be running unchecked.
    pub(super) fn require_no_doubt(&mut self, link: &mut Link) -> Attempt {
        if self.is_lost()
            && let Err(Failure::Interrupted) = self.attempt(link, Self::regain_contact)
        {
            return Err(Failure::Interrupted);
        }
        match &self.status.doubt {
            Some(doubt) => Err(Failure::Denied(
                Cause::DoesNotStop,
                self.config.without_name(doubt),
            )),
            None => Ok(()),
        }
    }

    pub fn identify(&mut self, link: &mut Link) -> Attempt {
        self.drive.identify(link)
    }

    /// The first step of connecting: finds the drive and stops it.
    pub fn attach(&mut self, link: &mut Link) -> Attempt {
        self.status.enabled = false;
        self.drive.attach(link)?;
        self.look_afresh(link)?;
        self.take_up(link, Some(link.now()));
        Ok(())
    }

    /// The second step: sets the drive up. Gives false while it is still coming to rest.
    pub fn make_ready(&mut self, link: &mut Link) -> Attempt<bool> {
        self.require_no_doubt(link)?;
        if self.is_busy() {
            return Ok(false);
        }
        self.look_at_rest(link)?;
        self.drive.prepare(link)?;
        for (name, value) in self.config.options.settings.clone() {
            let Ok(parameter) = find_parameter(&self.config, &name, Some(value)) else {
                continue;
            };
            // Some settings are refused while the motor has current, even if nothing would change.
            if parameter.access == Access::WriteOnly
                || self.drive.read(link, parameter)? != Value::Number(value)
            {
                self.drive.write(link, parameter, value)?;
            }
        }
        self.look_at_rest(link)?;
        self.contact = Contact::Ready;
        Ok(true)
    }

    /// Like `make_ready`, and then clears the fault unless its cause remains.
    pub fn reset(&mut self, link: &mut Link) -> Attempt<bool> {
        if !self.make_ready(link)? {
            return Ok(false);
        }
        let alarm = self.seen.sample.alarm.clone();
        let alarm = alarm.map(|(cause, words)| Failure::Drive(cause, words));
        self.status.fault = alarm.as_ref().map(|alarm| self.config.about(alarm.error()));
        alarm.map_or(Ok(true), Err)
    }

    /// Lets go of the drive. Gives false while it is still coming to rest.
    pub fn close(&mut self, link: &mut Link) -> Attempt<bool> {
        if self.contact == Contact::None {
            return Ok(true);
        }
        self.require_no_doubt(link)?;
        if self.is_busy() {
            return Ok(false);
        }
        self.status.enabled = false;
        self.drive.set_power(link, Power::Off)?;
        self.drive.release(link)?;
        self.contact = Contact::None;
        Ok(true)
    }
}
