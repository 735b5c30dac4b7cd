//! The files of a run: frames as a candump log, samples as CSV.

use std::fmt::{self, Write as _};
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use super::{CycleSample, Observer};
use crate::base::Result;
use crate::can::{Frame, write_log_line};
use crate::config::{AxisDescription, Channel, Description};
use crate::master::{AxisView, Phase};
use crate::motion::Counts;
use crate::text::AtomicFile;

const SERVO_COLUMNS: &[&str] = &[
    "reference",
    "actual",
    "velocity",
    "following_error",
    "status",
];
/// Of an encoder too.
const STEPPER_COLUMNS: &[&str] = &["actual", "velocity"];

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

/// Gives a stepper's position and velocity in steps, or nothing until it is connected.
pub type StepperLookUp = Box<dyn Fn(usize) -> Option<[f64; 2]> + Send>;

pub struct Recording {
    sink: Sink,
    servos: Vec<AxisDescription>,
    encoders: Vec<AxisDescription>,
    steppers: Vec<AxisDescription>,
    look_up: StepperLookUp,
    /// The inputs, then the outputs, each with its raw value in this cycle.
    channels: Vec<(Channel, Option<u32>)>,
    was_online: bool,
    /// Rows from before the steppers were connected, which get the places where they were found.
    held_back: Vec<(String, String)>,
    row: String,
}

impl Recording {
    /// Of the servos alone.
    pub fn create(path: &Path, machine: &Description) -> Result<Self> {
        Self::of(path, machine, Vec::new(), Box::new(|_| None))
    }

    /// The loop knows nothing of steppers, so they are looked up as each row is written.
    pub fn with_steppers(
        path: &Path,
        machine: &Description,
        look_up: StepperLookUp,
    ) -> Result<Self> {
        let axis = |stepper| machine.axes[machine.axis_of_stepper(stepper)].clone();
        let steppers = (0..machine.steppers.len()).map(axis).collect();
        Self::of(path, machine, steppers, look_up)
    }

    fn of(
        path: &Path,
        machine: &Description,
        steppers: Vec<AxisDescription>,
        look_up: StepperLookUp,
    ) -> Result<Self> {
        let servos = machine.each_servo();
        let servos: Vec<_> = servos
            .map(|(servo, _)| machine.axis_of_servo(servo).clone())
            .collect();
        let encoders = machine.encoders.iter();
        let encoders: Vec<_> = encoders.map(|it| machine.axes[it.axis].clone()).collect();
        let mut sink = Sink::create(path)?;
        sink.write(|file| {
            write!(file, "time_s,sync_error_us")?;
            for (axes, columns) in [
                (&servos, SERVO_COLUMNS),
                (&encoders, STEPPER_COLUMNS),
                (&steppers, STEPPER_COLUMNS),
            ] {
                // Axis names start with a letter and hold no separator, so they need no quoting.
                for axis @ AxisDescription { name, .. } in axes {
                    let skew = axis.second_motor_of.as_ref().map(|_| &"skew");
                    for column in columns.iter().chain(skew) {
                        write!(file, ",{name}.{column}")?;
                    }
                }
            }
            for (kind, Channel { name, .. }) in machine.io.channels() {
                write!(file, ",{kind}.{name}")?;
            }
            writeln!(file)
        });
        Ok(Self {
            sink,
            servos,
            encoders,
            steppers,
            look_up,
            channels: machine
                .io
                .channels()
                .map(|(_, channel)| (channel.clone(), None))
                .collect(),
            was_online: false,
            held_back: Vec::new(),
            row: String::new(),
        })
    }

    fn fill_row(&mut self, sample: &CycleSample, servos: &[AxisView]) -> fmt::Result {
        let row = &mut self.row;
        row.clear();
        let sync_error_us = sample.sync_error_nanos as f64 / 1000.0;
        write!(row, "{:.6},{sync_error_us:.3}", sample.time.as_secs_f64())?;
        for (axis, view) in self.servos.iter().zip(servos) {
            let (scale, decimals) = (axis.scale, axis.decimals() + 1);
            for value in [
                axis.shown(view.reference),
                axis.shown(view.position),
                scale.units_of_turns(view.velocity),
                scale.units(view.following_error),
            ] {
                write!(row, ",{value:.decimals$}")?;
            }
            write!(row, ",{}", view.status.0)?;
            if axis.second_motor_of.is_some() {
                write!(row, ",{:.decimals$}", scale.units(view.skew))?;
            }
        }
        for (axis, view) in self.encoders.iter().zip(&servos[self.servos.len()..]) {
            let (scale, decimals) = (axis.scale, axis.decimals() + 1);
            let (position, velocity) = (
                axis.shown(view.position),
                scale.units_of_turns(view.velocity),
            );
            match view.phase {
                Phase::Offline => row.push_str(",,"),
                _ => write!(row, ",{position:.decimals$},{velocity:.decimals$}")?,
            }
        }
        Ok(())
    }

    fn stepper_cells(&self) -> Option<String> {
        let cells = |(stepper, axis): (usize, &AxisDescription)| {
            let (step, decimals) = (axis.scale.units(Counts(1)), axis.decimals() + 1);
            let [position, velocity] = (self.look_up)(stepper)?.map(|steps| steps * step);
            Some(format!(",{position:.decimals$},{velocity:.decimals$}"))
        };
        self.steppers.iter().enumerate().map(cells).collect()
    }

    /// An input's is empty while its device is offline.
    fn io_cells(&self) -> String {
        let cell = |(channel, raw): &(Channel, Option<u32>)| {
            raw.map_or(",".to_owned(), |raw| format!(",{}", channel.value(raw)))
        };
        self.channels.iter().map(cell).collect()
    }

    fn write_held_back(&mut self, cells: &str) {
        for (row, io) in self.held_back.drain(..) {
            self.sink.write(|file| writeln!(file, "{row}{cells}{io}"));
        }
    }
}

impl Observer for Recording {
    fn io(&mut self, values: &[Option<u32>]) {
        for ((_, slot), &raw) in self.channels.iter_mut().zip(values) {
            *slot = raw;
        }
    }

    fn cycle(&mut self, sample: &CycleSample, servos: &[AxisView]) {
        let cells = self.stepper_cells();
        // The cycle that leaves the drives is the one that shows them switched off.
        let online = servos.iter().any(|view| view.phase != Phase::Offline)
            || (!self.steppers.is_empty() && cells.is_some())
            || (servos.is_empty() && self.channels.iter().any(|(_, raw)| raw.is_some()));
        if !std::mem::replace(&mut self.was_online, online) && !online && !sample.faulted {
            return;
        }
        // A string takes whatever is written to it.
        let _ = self.fill_row(sample, servos);
        let io = self.io_cells();
        let Some(cells) = cells else {
            return self.held_back.push((self.row.clone(), io));
        };
        self.write_held_back(&cells);
        self.sink
            .write(|file| writeln!(file, "{}{cells}{io}", self.row));
    }

    fn finish(&mut self) -> Result<()> {
        self.write_held_back(&",".repeat(STEPPER_COLUMNS.len() * self.steppers.len()));
        self.sink.finish()
    }
}
