//! Takes frames and samples off the loop and hands them to whoever keeps them.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use rtrb::Consumer;

use super::exchange::{CycleSample, Trace};
use super::lock;
use crate::base::{Result, Time};
use crate::can::Frame;
use crate::master::AxisView;

/// Sees a run as it goes, on an ordinary thread. A slow one loses data and delays nothing.
pub trait Observer: Send {
    /// `stamp` counts from the epoch on a real clock, and from the start in virtual time.
    fn frame(&mut self, _bus: usize, _stamp: Duration, _frame: Frame) {}

    /// `servos` is in the order of the description's.
    fn cycle(&mut self, _sample: &CycleSample, _servos: &[AxisView]) {}

    /// The run is over: the place to finish a file, and to report a failed write.
    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}

/// For an observer whose owner reads it during or after the run.
impl<T: Observer> Observer for Arc<Mutex<T>> {
    fn frame(&mut self, bus: usize, stamp: Duration, frame: Frame) {
        lock(self).frame(bus, stamp, frame);
    }

    fn cycle(&mut self, sample: &CycleSample, servos: &[AxisView]) {
        lock(self).cycle(sample, servos);
    }

    fn finish(&mut self) -> Result<()> {
        lock(self).finish()
    }
}

pub(super) struct Tap {
    trace: Consumer<Trace>,
    observers: Vec<Box<dyn Observer>>,
    /// Where frame stamps count from.
    epoch: Time,
    servos: Vec<AxisView>,
}

impl Tap {
    pub fn new(trace: Consumer<Trace>, observers: Vec<Box<dyn Observer>>, epoch: Time) -> Self {
        Self {
            trace,
            observers,
            epoch,
            servos: Vec::new(),
        }
    }

    pub fn drain(&mut self) {
        while let Ok(item) = self.trace.pop() {
            let observers = self.observers.iter_mut();
            match item {
                Trace::Frame { bus, at, frame } => {
                    let stamp = at.since(self.epoch);
                    observers.for_each(|observer| observer.frame(bus, stamp, frame));
                }
                Trace::Axis(view) => self.servos.push(view),
                Trace::Cycle(sample) => {
                    observers.for_each(|observer| observer.cycle(&sample, &self.servos));
                    self.servos.clear();
                }
            }
        }
    }

    /// Every observer gets to finish, even if one fails.
    pub fn finish(&mut self) -> Result<()> {
        self.drain();
        let outcomes = self.observers.iter_mut().map(|observer| observer.finish());
        outcomes.fold(Ok(()), Result::and)
    }
}
