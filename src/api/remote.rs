//! What any thread can see of a machine, and the stops that any thread can ask for.

use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::event::Event;
use super::job::{Job, Progress};
use super::shared::Shared;
use super::status::AxisStatus;
use crate::base::{Error, Result};
use crate::config::Description;
use crate::master::Hold;
use crate::runtime::{Pauser, Snapshot};
use crate::stepper::Brake;

/// Watches and stops a [`Machine`](crate::Machine) from any thread, also while a call blocks.
#[derive(Clone)]
pub struct Remote(pub(super) Arc<Shared>);

// A stop has to work after a caller's panic. All that changes in it is atomic or behind a lock.
impl RefUnwindSafe for Shared {}

impl Remote {
    /// Ramps every axis to rest within its limits, and keeps the power on. It returns at once.
    ///
    /// A call that is blocking ends with [`ErrorKind::Stopped`](crate::ErrorKind::Stopped), and so
    /// does every motion command until [`Machine::reset`](crate::Machine::reset).
    pub fn stop(&self) {
        self.hold(Hold::Stop);
    }

    /// As [`stop`](Self::stop), but each drive brakes on its own ramp, and servos are disabled.
    pub fn quick_stop(&self) {
        self.hold(Hold::QuickStop);
    }

    fn hold(&self, hold: Hold) {
        self.0.levels.raise(hold);
        self.0.steppers.stop_all(match hold {
            Hold::QuickStop => Brake::Quick,
            _ => Brake::Ramp,
        });
    }

    /// Scales the speed of all motion, the running one too, by 0 to 1. At 0 it waits.
    ///
    /// # Errors
    ///
    /// If `feed` is outside that range.
    pub fn set_feed(&self, feed: f64) -> Result<()> {
        if !(0.0..=1.0).contains(&feed) {
            return Err(Error::input(format_args!(
                "the feed goes from 0 to 1, not to {feed}"
            )));
        }
        self.0.change_feed(|levels| levels.set_feed(feed));
        Ok(())
    }

    /// Brings all motion to rest on its line or its path, and holds it, and any that is commanded
    /// meanwhile, until [`resume`](Self::resume). It returns at once.
    pub fn pause(&self) {
        self.0.change_feed(|levels| levels.pause(Pauser::Remote));
    }

    /// Ends a pause, whoever asked for it. The motion goes on at the feed that is set.
    /// It also ends the wait at an M0 or M6 that a G-code program has come to.
    pub fn resume(&self) {
        self.0.look(|snapshot, _| {
            self.0
                .levels
                .pauses_ended
                .fetch_max(snapshot.cue.pauses, Ordering::SeqCst)
        });
        self.0.change_feed(|levels| {
            levels.end_pause(Pauser::Remote);
            levels.end_pause(Pauser::Commander);
        });
    }

    /// An axis as it was last seen.
    ///
    /// # Errors
    ///
    /// If there is no such axis.
    pub fn axis(&self, name: &str) -> Result<AxisStatus> {
        Ok(self.0.status(self.0.description.axis(name)?))
    }

    /// How far the running G-code file or contour has come. Nothing if none is running.
    pub fn progress(&self) -> Option<Progress> {
        self.0.progress()
    }

    /// The events since the last call, oldest first.
    pub fn take_events(&self) -> Vec<Event> {
        self.0.look(|_, notes| notes.backlog.take())
    }

    /// The last 64 emergency messages of an axis, oldest first.
    ///
    /// # Errors
    ///
    /// If there is no such axis.
    pub fn emergencies(&self, name: &str) -> Result<Vec<Event>> {
        let name = Some(&self.0.description.axis(name)?.name);
        Ok(self.0.look(|_, notes| {
            let all = notes.backlog.emergencies.iter();
            all.filter(|event| event.axis.as_ref() == name)
                .cloned()
                .collect()
        }))
    }

    /// The machine's time: its cycles so far, each one period long.
    pub fn time(&self) -> Duration {
        self.0
            .description
            .time_of(self.0.look(|snapshot, _| snapshot.counters.cycles))
    }
}

#[doc(hidden)]
impl Remote {
    pub fn description(&self) -> &Description {
        &self.0.description
    }

    /// The contour that runs, or ran last.
    pub fn job(&self) -> Option<Arc<Job>> {
        self.0.look(|_, notes| notes.job.clone())
    }

    pub fn snapshot(&self) -> Snapshot {
        self.0.look(|snapshot, _| snapshot.clone())
    }

    /// The first fault since the last reset.
    pub fn fault(&self) -> Option<Error> {
        self.0.fault()
    }

    pub fn is_faulted(&self) -> bool {
        self.0.is_faulted()
    }

    /// Whether a stop stands.
    pub fn is_held(&self) -> bool {
        self.0.levels.hold() != Hold::None
    }

    pub fn feed(&self) -> f64 {
        self.0.levels.feed()
    }
}
