//! One run of the master on the drive alone, and what was seen in it.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::subject::{Setup, Subject};
use crate::api::{Machine, Remote};
use crate::base::{Result, lock};
use crate::can::Frame;
use crate::canopen::Emergency;
use crate::master::AxisView;
use crate::runtime::{CycleSample, Observer};

/// The person beside the motor.
pub trait Operator {
    /// Whether what `plan` describes may be done now.
    fn agrees(&mut self, plan: &str) -> Result<bool>;

    /// Is given the means to stop the motor for as long as a trial runs.
    fn attend(&mut self, remote: Option<Remote>);

    /// Fails once the person wants no more.
    fn check(&self) -> Result<()>;
}

/// Enough for a bring-up, and a bound for a busy bus.
const MOST_FRAMES: usize = 100_000;

#[derive(Default)]
pub struct Tape {
    pub frames: Vec<(Duration, Frame)>,
    pub cycles: Vec<AxisView>,
    pub last_emergency: Option<Frame>,
}

impl Observer for Tape {
    fn frame(&mut self, _bus: usize, stamp: Duration, frame: Frame) {
        if Emergency::parse(&frame).is_some() {
            self.last_emergency = Some(frame);
        }
        if self.frames.len() < MOST_FRAMES {
            self.frames.push((stamp, frame));
        }
    }

    fn cycle(&mut self, _sample: &CycleSample, servos: &[AxisView]) {
        self.cycles.extend(servos.first());
    }
}

/// Brings the drive up without an alarm, hands it to `work`, and leaves it disabled.
///
/// `work` may read the tape, which is up to 20 ms behind.
pub fn run<T>(
    subject: &Subject<'_>,
    setup: &Setup,
    operator: &mut dyn Operator,
    work: impl FnOnce(&mut Machine, &Mutex<Tape>) -> Result<T>,
) -> Result<(T, Tape)> {
    let tape = Arc::new(Mutex::new(Tape::default()));
    let observer = Box::new(Arc::clone(&tape));
    let mut machine = Machine::start(subject.alone(setup)?, &subject.options, vec![observer])?;
    operator.attend(Some(machine.remote()));
    let found = (|| {
        machine.connect()?;
        if machine.remote().is_faulted() {
            machine.reset()?;
        }
        // After the reset, which lifts a stop too.
        operator.check()?;
        work(&mut machine, &tape)
    })();
    let closed = machine.close();
    operator.attend(None);
    // A motor that may be turning is the graver news.
    closed?;
    operator.check()?;
    Ok((found?, std::mem::take(&mut *lock(&tape))))
}
