//! The ordinary thread beside a host's loop. It does what takes many cycles or needs the heap, by the
//! calls of [`Machine`]: the bring-up, a reset, and putting a refusal into words.

use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use rtrb::{Consumer, Producer, RingBuffer};

use super::event::EventKind;
use super::handle::Machine;
use crate::base::{Error, ErrorKind, Result, lock};
use crate::config::Description;
use crate::master::{OutputIndex, Refusal};
use crate::motion::AxisIndex;
use crate::runtime::Keeper;

const AT_WORK: u8 = 0;
const DONE: u8 = 1;
const FAILED: u8 = 2;

/// What a host has asked for and cannot have. It has no call to fail, so this stops the machine.
#[derive(Clone, Copy)]
pub(super) enum Complaint {
    Refused(Refusal),
    NoHoming(AxisIndex),
    Output(OutputIndex, f64),
}

impl Complaint {
    pub fn error(self, machine: &Description) -> Error {
        match self {
            Self::Refused(refusal) => machine.refusal_error(refusal),
            Self::NoHoming(servo) => {
                (machine.axis_of_servo(servo)).error("has no `homing` in the machine file")
            }
            Self::Output(output, value) => {
                let output = &machine.io.outputs[output];
                let cause = output.raw(value).err().unwrap_or_default();
                Error::input(format_args!("output {} {cause}", output.name))
            }
        }
    }
}

#[derive(Default)]
struct Desk {
    job: AtomicU8,
    failure: Mutex<Option<Error>>,
}

pub(super) struct Caretaker {
    desk: Arc<Desk>,
    complaints: Producer<Complaint>,
    keeper: Keeper,
    thread: JoinHandle<Machine>,
}

impl Caretaker {
    /// Its first job is the bring-up.
    pub fn start(machine: Machine, keeper: Keeper) -> Result<Self> {
        let (desk, (complaints, queue)) = (Arc::new(Desk::default()), RingBuffer::new(2));
        let own = Arc::clone(&desk);
        let thread = thread::Builder::new().name("syncaxis-care".to_owned());
        let thread = thread.spawn(move || serve(machine, &own, queue));
        let thread = thread
            .map_err(|cause| Error::machine(format_args!("cannot start a thread: {cause}")))?;
        keeper.await_arrival();
        Ok(Self {
            desk,
            complaints,
            keeper,
            thread,
        })
    }

    pub fn is_at_work(&self) -> bool {
        self.desk.job.load(SeqCst) == AT_WORK
    }

    pub fn has_failed(&self) -> bool {
        self.desk.job.load(SeqCst) == FAILED
    }

    pub fn failure(&self) -> Option<Error> {
        lock(&self.desk.failure).clone()
    }

    pub fn reset(&self) {
        self.desk.job.store(AT_WORK, SeqCst);
    }

    pub fn tell(&mut self, complaint: Complaint) {
        // There is one between two resets.
        let _ = self.complaints.push(complaint);
    }

    /// After each cycle in virtual time.
    pub fn give_time(&self) {
        if self.is_at_work() || self.complaints.slots() < self.complaints.buffer().capacity() {
            self.keeper.let_through();
        }
    }

    /// Cuts its job short.
    pub fn dismiss(self) -> Result<Machine> {
        drop(self.keeper);
        let machine = self.thread.join();
        machine.map_err(|_| Error::machine("a thread of the master has ended on an internal error"))
    }
}

fn serve(mut machine: Machine, desk: &Desk, mut complaints: Consumer<Complaint>) -> Machine {
    let shared = Arc::clone(&machine.shared);
    let report = |error: &Error| {
        let axis = error.axis().and_then(|it| shared.description.axis(it).ok());
        shared.report_with_cause(
            EventKind::Fault,
            axis,
            Some(error.cause()),
            error.to_string(),
        );
    };
    let (mut is_first, mut is_up) = (true, false);
    while machine.pass_cycle().is_ok() {
        while let Ok(complaint) = complaints.pop() {
            report(&complaint.error(&shared.description));
        }
        if desk.job.load(SeqCst) != AT_WORK {
            continue;
        }
        let outcome = match std::mem::take(&mut is_first) {
            true => Ok(()),
            false => machine.reset(),
        };
        let outcome = outcome.and_then(|()| match is_up {
            true => machine.verify_keypads(),
            false => machine.bring_up(),
        });
        if machine.runner.as_ref().is_none_or(|it| it.has_ended()) {
            break;
        }
        is_up |= outcome.is_ok();
        // A fault of the loop has had its event.
        let is_news = |error: &&Error| error.kind() != ErrorKind::Stopped && !shared.is_faulted();
        outcome.as_ref().err().filter(is_news).map(report);
        let end = if outcome.is_ok() { DONE } else { FAILED };
        *lock(&desk.failure) = outcome.err();
        desk.job.store(end, SeqCst);
    }
    machine
}
