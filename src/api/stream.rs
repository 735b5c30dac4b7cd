//! References that come from outside the loop: a CSV path, or the user's own code.

use std::sync::Arc;
use std::time::Duration;

use super::Machine;
use crate::base::{Error, Result};
use crate::config::Description;
use crate::master::{Command, Goal, Phase, Refusal};
use crate::motion::{AxisSet, CheckedPath, Counts, Path, SetPoint, StreamAxis, StreamGuard};
use crate::runtime::{Request, STREAM_LEAD};

/// Keeps the loop's queue of set-points filled.
struct Feeder<'a> {
    machine: &'a mut Machine,
    /// Where the axes rest at first, in ascending order.
    start: Goal,
    /// Set-points in the queue at which it counts as full.
    lead: usize,
    started: bool,
    over: bool,
}

impl<'a> Feeder<'a> {
    fn new(machine: &'a mut Machine, start: Goal, lead: Duration) -> Result<Self> {
        machine.request(Request::ClearStream)?;
        let cycles = lead.min(STREAM_LEAD).div_duration_f64(machine.period()) as usize;
        let lead = cycles.max(4) * start.targets.len();
        Ok(Self {
            machine,
            start,
            lead,
            started: false,
            over: false,
        })
    }

    fn axes(&self) -> AxisSet {
        self.start.targets.iter().map(|&(servo, _)| servo).collect()
    }

    fn launch(&mut self) -> Result<()> {
        if !self.started {
            self.machine.command(Command::Stream(self.start.clone()))?;
            self.started = true;
        }
        Ok(())
    }

    fn push(&mut self, row: &[SetPoint]) -> Result<()> {
        loop {
            if self.over
                || (self.started && !self.machine.shared.look(|snapshot, _| snapshot.streaming))
            {
                self.await_rest()?;
                return Err(broke_off());
            }
            let queue = &mut self.machine.commander.set_points;
            if queue.buffer().capacity() - queue.slots() < self.lead {
                // The queue is made longer than the longest lead.
                for &set_point in row {
                    let _ = queue.push(Some(set_point));
                }
                return Ok(());
            }
            self.launch()?;
            self.machine.pause()?;
        }
    }

    fn finish(&mut self) -> Result<()> {
        if self.over {
            return Err(broke_off());
        }
        let _ = self.machine.commander.set_points.push(None);
        self.launch()?;
        self.await_rest()?;
        match self
            .machine
            .shared
            .look(|snapshot, _| snapshot.stream_completed)
        {
            true => Ok(()),
            false => Err(broke_off()),
        }
    }

    fn await_rest(&mut self) -> Result<()> {
        self.over = true;
        let shared = Arc::clone(&self.machine.shared);
        let axes: Vec<_> = self
            .axes()
            .iter()
            .map(|servo| shared.description.axis_of_servo(servo))
            .collect();
        self.machine.wait_for(&axes, Machine::has_arrived)
    }

    /// Ramps to rest from where the axes are, whatever is still in the queue.
    fn abandon(&mut self) {
        if !std::mem::replace(&mut self.over, true) && self.started {
            // A fault on the way stands, and fails the next call.
            let _ = self
                .machine
                .command(Command::Stop(self.axes()))
                .and_then(|()| self.await_rest());
        }
    }
}

impl Drop for Feeder<'_> {
    fn drop(&mut self) {
        self.abandon();
    }
}

fn broke_off() -> Error {
    Error::machine("the stream ran dry or broke off, and its axes have ramped to rest")
}

/// Positions from the user's own code, one row for each period. See [`Machine::stream`].
///
/// If it is dropped unfinished, falls behind, or breaks a limit, the axes ramp to rest.
pub struct Stream<'a> {
    feeder: Feeder<'a>,
    guard: StreamGuard,
    start: Vec<f64>,
    /// For each axis in ascending order, its place in the user's rows.
    order: Vec<usize>,
}

impl Stream<'_> {
    /// Where the axes rest. The first row has to go on from here.
    pub fn start(&self) -> &[f64] {
        &self.start
    }

    /// Takes the positions for the next period, and blocks while the stream is its lead ahead.
    pub fn push(&mut self, positions: &[f64]) -> Result<()> {
        match self.guard.push(positions) {
            Ok(row) => self.feeder.push(&sorted(&self.order, row)),
            Err(refusal) => {
                self.feeder.abandon();
                Err(refusal)
            }
        }
    }

    /// Plays out the rest, and waits until the axes have settled. If the last rows do not come to
    /// rest, the axes ramp down beyond them.
    pub fn finish(self) -> Result<()> {
        let Self {
            mut feeder,
            guard,
            order,
            ..
        } = self;
        guard
            .finish()
            .rows
            .iter()
            .try_for_each(|row| feeder.push(&sorted(&order, row)))?;
        feeder.finish()
    }

    #[doc(hidden)]
    pub fn machine(&mut self) -> &mut Machine {
        self.feeder.machine
    }
}

fn sorted(order: &[usize], row: &[SetPoint]) -> Vec<SetPoint> {
    order.iter().map(|&place| row[place]).collect()
}

fn absolute(targets: impl Iterator<Item = (usize, Counts)>) -> Goal {
    Goal {
        targets: targets.collect(),
        relative: false,
        probe: false,
    }
}

impl Description {
    pub fn check_path(&self, file: &std::path::Path) -> Result<CheckedPath> {
        let steppers = self.axes.iter().filter(|axis| axis.role.servo().is_none());
        let names: Vec<&str> = steppers.map(|axis| axis.name.as_str()).collect();
        Path::check(file, self.plan.period, &self.path_axes()).map_err(|error| {
            let words = error.to_string().to_lowercase();
            match names
                .iter()
                .find(|name| words.contains(&format!("`{}`", name.to_lowercase())))
            {
                Some(name) => Error::input(format_args!(
                    "{error}. Axis {name} is a stepper, which cannot follow a path"
                )),
                None => error,
            }
        })
    }
}

impl Machine {
    /// Follows a CSV file with a time column and a column for each axis.
    ///
    /// The whole path is held to every limit first. The axes then move to its start.
    pub fn follow(&mut self, file: impl AsRef<std::path::Path>) -> Result<()> {
        let path = self.shared.description.check_path(file.as_ref())?;
        self.follow_checked(&path)
    }

    #[doc(hidden)]
    pub fn follow_checked(&mut self, path: &CheckedPath) -> Result<()> {
        self.check_full_feed()?;
        let mut set_points = path.set_points()?;
        let start = absolute(
            path.axes()
                .iter()
                .copied()
                .zip(path.start().iter().copied()),
        );
        self.command(Command::Move(start.clone()))?;
        let shared = Arc::clone(&self.shared);
        let axes: Vec<_> = path
            .axes()
            .iter()
            .map(|&servo| shared.description.axis_of_servo(servo))
            .collect();
        self.wait_for(&axes, Self::has_arrived)?;
        let mut feeder = Feeder::new(self, start, STREAM_LEAD)?;
        while let Some(row) = set_points.next_row()? {
            feeder.push(row)?;
        }
        feeder.finish()
    }

    /// Hands enabled servos that are at rest over to the caller, who gives their positions.
    ///
    /// The axes run `lead` behind the rows, at most 1 s, so the caller may pause for that long.
    pub fn stream(&mut self, axes: &[&str], lead: Duration) -> Result<Stream<'_>> {
        let shared = Arc::clone(&self.shared);
        let description = &shared.description;
        let named = description.select(axes)?;
        let servos = named
            .iter()
            .map(|axis| description.servo(&axis.name))
            .collect::<Result<Vec<_>>>()?;
        self.check_full_feed()?;
        let mut watched = Vec::new();
        for (axis, &servo) in named.iter().zip(&servos) {
            let view = self.view(servo);
            match view.phase {
                Phase::Enabled if !view.busy => {}
                Phase::Enabled | Phase::Homing => {
                    return Err(description.refusal_error(Refusal::Busy(servo)));
                }
                _ => return Err(axis.not_enabled()),
            }
            let (name, unit, limits) = (
                axis.name.clone(),
                axis.unit.clone(),
                description.plan.axes[servo].limits,
            );
            watched.push(StreamAxis {
                name,
                unit,
                scale: axis.scale,
                limits,
                start: view.target,
            });
        }
        let mut order: Vec<usize> = (0..servos.len()).collect();
        order.sort_by_key(|&place| servos[place]);
        let start = absolute(
            order
                .iter()
                .map(|&place| (servos[place], watched[place].start)),
        );
        Ok(Stream {
            guard: StreamGuard::new(self.period(), &watched),
            start: watched
                .iter()
                .map(|axis| axis.scale.units(axis.start))
                .collect(),
            feeder: Feeder::new(self, start, lead)?,
            order,
        })
    }

    /// Whoever has turned the feed down does not expect full speed.
    fn check_full_feed(&mut self) -> Result<()> {
        self.check_health()?;
        match self.shared.levels.feed() < 1.0 {
            true => Err(Error::input(
                "a path or a stream keeps its own timing; set the feed back to 100% first",
            )),
            false => Ok(()),
        }
    }
}
