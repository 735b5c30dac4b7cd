//! What the handles of a machine share: the loop's snapshot and events, and the steppers.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use rtrb::Consumer;

use super::auxiliary::Auxiliary;
use super::event::{Backlog, Event, EventKind};
use super::job::{Job, Progress};
use super::status::AxisStatus;
use crate::base::{Cause, Error, lock};
use crate::config::{AxisDescription, Description, Role};
use crate::master::{self, Fault, FaultCause};
use crate::runtime::{Levels, Snapshot};
use crate::stepper::{Brake, Notice};

pub(super) struct Shared {
    pub description: Description,
    pub levels: Arc<Levels>,
    pub steppers: Arc<Auxiliary>,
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
    /// The last contour, until another curve begins, and how many of its pauses have had an event.
    pub job: Option<Arc<Job>>,
    pub pauses_told: u32,
}

impl Shared {
    pub fn new(
        description: Description,
        steppers: Arc<Auxiliary>,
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
            steppers,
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
                && !matches!(
                    cause,
                    FaultCause::Alarm(_) | FaultCause::UnexplainedAlarm | FaultCause::StopInput(_)
                )
            {
                notes.failure = Some(Fault {
                    source: event.source,
                    cause,
                });
            }
            notes.backlog.push(self.description.event(event));
        }
        if snapshot.cue.pauses > notes.pauses_told {
            notes.pauses_told = snapshot.cue.pauses;
            if let Some(pause) = self
                .progress_at(snapshot, notes)
                .and_then(|progress| progress.pause)
            {
                notes.backlog.push(Event {
                    node: None,
                    time: self.description.time_of(snapshot.counters.cycles),
                    kind: EventKind::Paused,
                    axis: None,
                    position: None,
                    cause: None,
                    message: pause.to_string(),
                });
            }
        }
        let faulted = snapshot.fault.is_some();
        if faulted && !notes.steppers_told {
            self.steppers.stop_all(Brake::Ramp);
        }
        notes.steppers_told = faulted;
        see(snapshot, notes)
    }

    pub fn progress(&self) -> Option<Progress> {
        self.look(|snapshot, notes| self.progress_at(snapshot, notes))
    }

    fn progress_at(&self, snapshot: &Snapshot, notes: &Notes) -> Option<Progress> {
        let job = notes
            .job
            .as_ref()
            .filter(|_| !snapshot.following.is_empty())?;
        Some(job.progress(
            snapshot.cue,
            self.levels.pauses_ended.load(Ordering::SeqCst),
        ))
    }

    pub fn is_faulted(&self) -> bool {
        self.look(|snapshot, notes| snapshot.fault.is_some() || notes.stepper_fault.is_some())
    }

    /// The first fault since the last reset.
    pub fn fault(&self) -> Option<Error> {
        self.look(|snapshot, notes| {
            let servo = || {
                let error = self.description.fault_error(snapshot.fault?);
                Some(match &notes.job {
                    Some(job) => job.place(error, snapshot.fault_line),
                    None => error,
                })
            };
            notes.stepper_fault.clone().or_else(servo)
        })
    }

    /// Changes the feed or a pause, for servos and steppers alike.
    pub fn change_feed(&self, change: impl FnOnce(&Levels)) {
        change(&self.levels);
        let feed = self.levels.feed_in_force();
        self.steppers.tell(|steppers| steppers.set_feed(feed));
    }

    pub fn report(&self, kind: EventKind, axis: Option<&AxisDescription>, message: String) {
        self.report_with_cause(kind, axis, None, message);
    }

    pub fn report_with_cause(
        &self,
        kind: EventKind,
        axis: Option<&AxisDescription>,
        cause: Option<Cause>,
        message: String,
    ) {
        self.look(|snapshot, notes| {
            let time = self.description.time_of(snapshot.counters.cycles);
            let axis = axis.map(|axis| axis.name.clone());
            notes.backlog.push(Event {
                time,
                kind,
                axis,
                node: None,
                position: None,
                cause,
                message,
            });
        });
    }

    /// On the thread of the stepper's line.
    pub fn hear_of_stepper(&self, stepper: usize, notice: Notice) {
        let axis = &self.description.axes[self.description.axis_of_stepper(stepper)];
        let report = |kind, words: &str| {
            self.report(kind, Some(axis), format!("axis {}: {words}", axis.name));
        };
        match notice {
            Notice::Fault(error) => {
                self.look(|snapshot, notes| {
                    self.levels.stepper_faulted.store(true, Ordering::SeqCst);
                    if snapshot.fault.is_none() {
                        notes.stepper_fault.get_or_insert(error.clone());
                    }
                });
                let (cause, words) = (Some(error.cause()), error.to_string());
                self.report_with_cause(EventKind::Fault, Some(axis), cause, words);
            }
            Notice::Warning(words) => report(EventKind::Warning, &words),
            Notice::Homed => report(EventKind::Homed, "homed"),
            // The call that waits takes it from the status.
            Notice::Ended(_) => {}
        }
    }

    pub fn status(&self, axis: &AxisDescription) -> AxisStatus {
        match axis.role {
            Role::Servo(servo) => {
                self.look(|snapshot, _| AxisStatus::of_servo(axis, &snapshot.axes[servo]))
            }
            Role::Stepper(stepper) => AxisStatus::of_stepper(axis, &self.steppers.status(stepper)),
            Role::Encoder(encoder) => {
                let place = self.description.servos.len() + encoder.0;
                self.look(|snapshot, _| AxisStatus::of_encoder(axis, &snapshot.axes[place]))
            }
        }
    }
}
