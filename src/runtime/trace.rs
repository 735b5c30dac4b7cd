//! Takes frames and samples off the loop and hands them to whoever keeps them.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use rtrb::Consumer;

use super::exchange::{CycleSample, Trace, TracedIo};
use crate::base::lock;
use crate::base::{Result, Time};
use crate::can::Frame;
use crate::master::AxisView;

/// Sees a run as it goes, on an ordinary thread. A slow one loses data and delays nothing.
pub trait Observer: Send {
    /// `stamp` counts from the epoch on a real clock, and from the start in virtual time.
    fn frame(&mut self, _bus: usize, _stamp: Duration, _frame: Frame) {}

    /// Comes before its cycle, if the machine has any: the raw inputs, then the outputs.
    fn io(&mut self, _values: &[Option<u32>]) {}

    /// `servos` is in the order of the description's, and its encoders come after those.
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

    fn io(&mut self, values: &[Option<u32>]) {
        lock(self).io(values);
    }

    fn cycle(&mut self, sample: &CycleSample, servos: &[AxisView]) {
        lock(self).cycle(sample, servos);
    }

    fn finish(&mut self) -> Result<()> {
        lock(self).finish()
    }
}

pub struct Tap {
    trace: Consumer<Trace>,
    traced_axes: Consumer<AxisView>,
    traced_io: TracedIo,
    observers: Vec<Box<dyn Observer>>,
    /// Where frame stamps count from.
    epoch: Time,
    servos: Vec<AxisView>,
}

impl Tap {
    pub fn new(
        (trace, traced_axes, traced_io): (Consumer<Trace>, Consumer<AxisView>, TracedIo),
        servos: usize,
        observers: Vec<Box<dyn Observer>>,
        epoch: Time,
    ) -> Self {
        Self {
            trace,
            traced_axes,
            traced_io,
            observers,
            epoch,
            servos: vec![AxisView::default(); servos],
        }
    }

    pub fn drain(&mut self) {
        while let Ok(item) = self.trace.pop() {
            let observers = self.observers.iter_mut();
            match item {
                Trace::Frame { bus, at, frame } => {
                    let stamp = at.since(self.epoch);
                    observers.for_each(|observer| observer.frame(bus.0, stamp, frame));
                }
                Trace::Cycle(sample) => {
                    let _ = self.traced_axes.pop_entire_slice(&mut self.servos);
                    let (queue, io) = &mut self.traced_io;
                    let has_io = !io.is_empty() && queue.pop_entire_slice(io).is_ok();
                    for observer in observers {
                        if has_io {
                            observer.io(io);
                        }
                        observer.cycle(&sample, &self.servos);
                    }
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
