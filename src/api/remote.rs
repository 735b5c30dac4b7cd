//! What any thread can see of a machine, and the stops that any thread can ask for.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rtrb::Consumer;

use super::auxiliary::Auxiliary;
use super::event::Backlog;
use super::{AxisStatus, Event, EventKind};
use crate::base::lock;
use crate::base::{Error, Result};
use crate::config::{AxisDescription, Description, Role};
use crate::master::{self, Cause, Fault, Hold};
use crate::runtime::Levels;
use crate::runtime::Snapshot;

/// Watches and stops a [`Machine`](super::Machine) from any thread, also while a call blocks.
#[derive(Clone)]
pub struct Remote(pub(super) Arc<Shared>);

pub(super) struct Shared {
    pub description: Description,
    pub levels: Arc<Levels>,
    pub steppers: Auxiliary,
    monitor: Mutex<Monitor>,
}

struct Monitor {
    snapshot: triple_buffer::Output<Snapshot>,
    events: Consumer<master::Event>,
    notes: Notes,
}

/// What has been gathered from the loop and the steppers.
#[derive(Default)]
pub(super) struct Notes {
    pub backlog: Backlog,
    /// The newest fault that is not a drive's own alarm: what keeps a node offline.
    pub failure: Option<Fault>,
    /// The first since the last reset, if no servo's came before it.
    pub stepper_fault: Option<Error>,
    pub steppers_told: bool,
}

impl Shared {
    pub fn new(
        description: Description,
        levels: Arc<Levels>,
        snapshot: triple_buffer::Output<Snapshot>,
        events: Consumer<master::Event>,
    ) -> Self {
        let monitor = Mutex::new(Monitor {
            snapshot,
            events,
            notes: Notes::default(),
        });
        Self {
            description,
            levels,
            steppers: Auxiliary::default(),
            monitor,
        }
    }

    /// Takes in the loop's news, passes a fault on to the steppers, and shows the result.
    pub fn look<T>(&self, see: impl FnOnce(&Snapshot, &mut Notes) -> T) -> T {
        let Monitor {
            snapshot,
            events,
            notes,
        } = &mut *lock(&self.monitor);
        // The snapshot first, so that the events behind it are all there.
        let snapshot = snapshot.read();
        while let Ok(event) = events.pop() {
            if let master::EventKind::Fault(cause) = event.kind
                && !matches!(cause, Cause::Alarm(_) | Cause::UnexplainedAlarm)
            {
                notes.failure = Some(Fault {
                    source: event.source,
                    cause,
                });
            }
            notes.backlog.push(self.description.event(event));
        }
        let faulted = snapshot.faults.is_some();
        if faulted && !notes.steppers_told {
            self.steppers.tell(|steppers| steppers.stop_all(false));
        }
        notes.steppers_told = faulted;
        see(snapshot, notes)
    }

    pub fn is_faulted(&self) -> bool {
        self.look(|snapshot, notes| snapshot.faults.is_some() || notes.stepper_fault.is_some())
    }

    /// The first fault since the last reset.
    pub fn fault(&self) -> Option<Error> {
        self.look(|snapshot, notes| {
            let servo = || {
                snapshot
                    .faults
                    .map(|(first, _)| self.description.fault_error(first))
            };
            notes.stepper_fault.clone().or_else(servo)
        })
    }

    pub fn report(&self, kind: EventKind, axis: Option<&AxisDescription>, message: String) {
        self.look(|snapshot, notes| {
            let time = self.description.time_of(snapshot.counters.cycles);
            let axis = axis.map(|axis| axis.name.clone());
            notes.backlog.push(Event {
                time,
                kind,
                axis,
                position: None,
                message,
            });
        });
    }

    pub fn stepper_failed(&self, stepper: usize, cause: &str) {
        let axis = &self.description.axes[self.description.axis_of_stepper(stepper)];
        let error = Error::machine(cause).within(format_args!("axis {}", axis.name));
        self.look(|snapshot, notes| {
            self.levels.stepper_faulted.store(true, Ordering::SeqCst);
            if snapshot.faults.is_none() {
                notes.stepper_fault.get_or_insert(error.clone());
            }
        });
        self.steppers.tell(|steppers| steppers.stop_all(false));
        self.report(EventKind::Fault, Some(axis), error.to_string());
    }

    pub fn status(&self, axis: &AxisDescription) -> AxisStatus {
        match axis.role {
            Role::Servo(servo) => {
                self.look(|snapshot, _| AxisStatus::of_servo(axis, &snapshot.axes[servo]))
            }
            Role::Stepper(stepper) => AxisStatus::of_stepper(axis, &self.steppers.status(stepper)),
        }
    }
}

impl Remote {
    /// Ramps every axis to rest within its limits, and keeps the power on. It returns at once.
    ///
    /// A call that is blocking ends with [`ErrorKind::Stopped`](crate::ErrorKind::Stopped), and so
    /// does every motion command until [`Machine::reset`](super::Machine::reset).
    pub fn stop(&self) {
        self.hold(Hold::Stop);
    }

    /// As [`stop`](Self::stop), but each drive brakes on its own ramp, and servos are disabled.
    pub fn quick_stop(&self) {
        self.hold(Hold::QuickStop);
    }

    fn hold(&self, hold: Hold) {
        self.0.levels.raise(hold);
        self.0
            .steppers
            .tell(|steppers| steppers.stop_all(hold == Hold::QuickStop));
    }

    /// Scales the speed of moves and jogs, the running ones too, by 0 to 1. At 0 they wait.
    pub fn set_feed(&self, feed: f64) -> Result<()> {
        if !(0.0..=1.0).contains(&feed) {
            return Err(Error::input(format_args!(
                "the feed goes from 0 to 1, not to {feed}"
            )));
        }
        self.0.levels.set_feed(feed);
        self.0.steppers.tell(|steppers| steppers.set_feed(feed));
        Ok(())
    }

    /// An axis as it was last seen.
    pub fn axis(&self, name: &str) -> Result<AxisStatus> {
        Ok(self.0.status(self.0.description.axis(name)?))
    }

    /// The events since the last call, oldest first.
    pub fn take_events(&self) -> Vec<Event> {
        self.0.look(|_, notes| notes.backlog.take())
    }

    /// The last 64 emergency messages of an axis, oldest first.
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
