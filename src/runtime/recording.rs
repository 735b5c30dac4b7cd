//! The files of a run: frames as a candump log, samples as CSV.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use super::{CycleSample, Observer};
use crate::base::Result;
use crate::can::{Frame, write_log_line};
use crate::config::{AxisDescription, Description};
use crate::master::{AxisView, Phase};
use crate::text::AtomicFile;

/// A file that keeps its first failure for the end of the run.
struct Sink {
    file: Option<AtomicFile>,
    outcome: Result<()>,
}

impl Sink {
    fn create(path: &Path) -> Result<Self> {
        Ok(Self {
            file: Some(AtomicFile::create(path)?),
            outcome: Ok(()),
        })
    }

    fn write(&mut self, write: impl FnOnce(&mut AtomicFile) -> io::Result<()>) {
        if let Some(file) = &mut self.file
            && let Err(cause) = write(file)
        {
            self.outcome = Err(file.failure(&cause));
            self.file = None;
        }
    }

    fn finish(&mut self) -> Result<()> {
        self.file
            .take()
            .map_or(self.outcome.clone(), AtomicFile::commit)
    }
}

pub struct FrameLog {
    sink: Sink,
    buses: Vec<String>,
}

impl FrameLog {
    pub fn create(path: &Path, machine: &Description) -> Result<Self> {
        let buses = machine.buses.iter().map(|bus| bus.name.clone()).collect();
        Ok(Self {
            sink: Sink::create(path)?,
            buses,
        })
    }
}

impl Observer for FrameLog {
    fn frame(&mut self, bus: usize, stamp: Duration, frame: Frame) {
        self.sink
            .write(|file| write_log_line(file, stamp, &self.buses[bus], &frame));
    }

    fn finish(&mut self) -> Result<()> {
        self.sink.finish()
    }
}

pub struct Recording {
    sink: Sink,
    axes: Vec<(AxisDescription, usize)>,
    was_online: bool,
}

impl Recording {
    pub fn create(path: &Path, machine: &Description) -> Result<Self> {
        let axes = machine
            .each_servo()
            .map(|(servo, _)| machine.axis_of_servo(servo));
        let axes: Vec<_> = axes
            .map(|axis| (axis.clone(), axis.decimals() + 1))
            .collect();
        let mut sink = Sink::create(path)?;
        sink.write(|file| {
            write!(file, "time_s,sync_error_us")?;
            // Axis names start with a letter and hold no separator, so they need no quoting.
            for (AxisDescription { name, .. }, _) in &axes {
                for column in [
                    "reference",
                    "actual",
                    "velocity",
                    "following_error",
                    "status",
                ] {
                    write!(file, ",{name}.{column}")?;
                }
            }
            writeln!(file)
        });
        Ok(Self {
            sink,
            axes,
            was_online: false,
        })
    }
}

impl Observer for Recording {
    fn cycle(&mut self, sample: &CycleSample, servos: &[AxisView]) {
        // The cycle that leaves the drives is the one that shows them switched off.
        let online = servos.iter().any(|view| view.phase != Phase::Offline);
        if !std::mem::replace(&mut self.was_online, online) && !online && !sample.faulted {
            return;
        }
        self.sink.write(|file| {
            let sync_error_us = sample.sync_error_nanos as f64 / 1000.0;
            write!(file, "{:.6},{sync_error_us:.3}", sample.time.as_secs_f64())?;
            for (&(AxisDescription { scale, .. }, decimals), view) in self.axes.iter().zip(servos) {
                let (reference, actual) = (scale.units(view.reference), scale.units(view.position));
                let (velocity, error) = (
                    scale.units_of_turns(view.velocity),
                    scale.units(view.following_error),
                );
                for value in [reference, actual, velocity, error] {
                    write!(file, ",{value:.decimals$}")?;
                }
                write!(file, ",{}", view.status.0)?;
            }
            writeln!(file)
        });
    }

    fn finish(&mut self) -> Result<()> {
        self.sink.finish()
    }
}
