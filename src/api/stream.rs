//! Positions from the user's own code.

use std::sync::Arc;
use std::time::Duration;

use super::handle::Machine;
use super::paths::starting_at;
use crate::base::{Cause, Error, Result, lock};
use crate::master::{Command, Goal, Refusal};
use crate::motion::{AxisIndex, AxisSet, Planner, SetPoint, Source, StreamAxis, StreamCheck};

/// The least lead, and the rows that stay in the queue behind the axes.
const LEAST_ROWS: usize = 4;
const ROWS_BEHIND: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Filling,
    Running,
    Over,
}

/// Positions from the user's own code, one row for each period. See [`Machine::stream`].
///
/// If it is dropped unfinished, falls behind, or breaks a limit, the axes ramp to rest.
pub struct Stream<'a> {
    machine: &'a mut Machine,
    check: StreamCheck,
    start: Vec<f64>,
    /// A rotary axis counts on here, whichever round the user names.
    last: Vec<f64>,
    modulos: Vec<Option<f64>>,
    /// Where the axes rest at first, in ascending order.
    goal: Goal,
    /// For each of those, its place in the user's rows.
    order: Vec<usize>,
    /// Rows in the queue at which it counts as full.
    lead: usize,
    stage: Stage,
}

impl Stream<'_> {
    /// Where the axes rest. The first row has to go on from here.
    pub fn start(&self) -> &[f64] {
        &self.start
    }

    /// Takes the positions for the next period, and blocks while the stream is its lead ahead.
    ///
    /// # Errors
    ///
    /// If the row breaks a limit, or the stream has run dry. The axes are then at rest.
    pub fn push(&mut self, positions: &[f64]) -> Result<()> {
        let last = std::mem::replace(&mut self.last, positions.to_vec());
        for ((position, last), modulo) in self.last.iter_mut().zip(last).zip(&self.modulos) {
            *position += modulo.map_or(0.0, |it| ((last - *position) / it).round() * it);
        }
        match self.check.push(&self.last).map(<[_]>::to_vec) {
            Ok(row) => self.queue(&row),
            Err(refusal) => {
                self.abandon();
                Err(refusal)
            }
        }
    }

    /// As [`push`](Self::push), by the velocity that each axis is to have over the next period.
    ///
    /// # Errors
    ///
    /// As [`push`](Self::push).
    pub fn push_velocities(&mut self, velocities: &[f64]) -> Result<()> {
        let period = self.machine.period().as_secs_f64();
        // A row of the wrong length is for `push` to refuse.
        let last = self.last.iter().chain(std::iter::repeat(&0.0));
        let next = velocities
            .iter()
            .zip(last)
            .map(|(speed, last)| last + speed * period);
        self.push(&Vec::from_iter(next))
    }

    /// Plays out the rest, and waits until the axes have settled. If the last rows do not come to
    /// rest, the axes ramp down beyond them.
    ///
    /// # Errors
    ///
    /// Unless every row has been played.
    pub fn finish(mut self) -> Result<()> {
        for row in self.check.clone().finish().rows {
            self.queue(&row)?;
        }
        if self.stage == Stage::Over {
            return Err(broke_off());
        }
        lock(&self.machine.feeder).rows.end();
        self.launch()?;
        self.await_end()
    }

    #[doc(hidden)]
    pub fn machine(&mut self) -> &mut Machine {
        self.machine
    }

    fn axes(&self) -> AxisSet {
        self.goal.iter().map(|target| target.axis).collect()
    }

    fn launch(&mut self) -> Result<()> {
        if self.stage == Stage::Filling {
            (self.machine).command(Command::Follow(self.goal.clone(), Source::Stream))?;
            self.machine.untold |= self.axes();
            self.stage = Stage::Running;
        }
        Ok(())
    }

    fn queue(&mut self, row: &[SetPoint]) -> Result<()> {
        loop {
            let has_ended = || (self.machine.shared).look(|now, _| now.following.is_empty());
            if self.stage == Stage::Over || (self.stage == Stage::Running && has_ended()) {
                return self.await_end().and(Err(broke_off()));
            }
            if lock(&self.machine.feeder).rows.waiting(row.len()) < self.lead {
                let sorted = Vec::from_iter(self.order.iter().map(|&place| row[place]));
                lock(&self.machine.feeder).rows.push(&sorted, 0);
                return Ok(());
            }
            self.launch()?;
            self.machine.pass_cycle()?;
        }
    }

    fn await_end(&mut self) -> Result<()> {
        self.stage = Stage::Over;
        self.machine.complete_curve(self.axes().iter())
    }

    /// Ramps to rest from where the axes are, whatever is still in the queue.
    fn abandon(&mut self) {
        if std::mem::replace(&mut self.stage, Stage::Over) == Stage::Running {
            // A fault on the way stands, and fails the next call.
            let stopped = self.machine.command(Command::Stop(self.axes()));
            let _ = stopped.and_then(|()| self.await_end());
        }
    }
}

impl Drop for Stream<'_> {
    fn drop(&mut self) {
        self.abandon();
    }
}

fn broke_off() -> Error {
    let words = "the stream ran dry or broke off, and its axes have ramped to rest";
    Error::new(Cause::StreamRanDry, words)
}

impl Machine {
    /// Hands enabled servos that are at rest over to the caller, who gives their positions.
    ///
    /// The axes run `lead` behind the rows, at most 1 s, so the caller may pause for that long.
    ///
    /// # Errors
    ///
    /// If an axis is a stepper, is not enabled, is moving, or has no known zero; if a path is
    /// running; or if the feed is not 1.
    pub fn stream(&mut self, axes: &[&str], lead: Duration) -> Result<Stream<'_>> {
        let shared = Arc::clone(&self.shared);
        let description = &shared.description;
        let named = description.select(axes)?;
        let servos = named.iter().map(|axis| description.servo(&axis.name));
        let servos = servos.collect::<Result<Vec<AxisIndex>>>()?;
        servos
            .iter()
            .try_for_each(|&servo| description.check_interpolates(servo))?;
        self.check_homed(&named)?;
        // Whoever has turned the feed down does not expect the rows at their own pace.
        if shared.levels.feed() < 1.0 || self.is_paused() {
            return Err(Error::input(
                "a stream keeps its own timing; set the feed back to 100% first, and resume",
            ));
        }
        let mut watched = Vec::new();
        for (axis, &servo) in named.iter().zip(&servos) {
            let view = self.view(servo);
            if view.busy {
                return Err(description.refusal_error(Refusal::Busy(servo)));
            }
            watched.push(StreamAxis {
                name: axis.name.clone(),
                unit: axis.unit.clone(),
                scale: axis.scale,
                limits: description.plan.axes[servo].limits,
                start: view.target,
            });
        }
        let mut order: Vec<usize> = (0..servos.len()).collect();
        order.sort_by_key(|&place| servos[place]);
        self.clear_rows()?;
        let cycles = lead.min(Planner::LEAD).div_duration_f64(self.period()) as usize;
        let start = Vec::from_iter(watched.iter().map(|axis| axis.scale.units(axis.start)));
        Ok(Stream {
            check: StreamCheck::new(self.period(), &watched),
            last: start,
            start: (named.iter().zip(&watched))
                .map(|(axis, watched)| axis.shown(watched.start))
                .collect(),
            modulos: named.iter().map(|axis| axis.modulo).collect(),
            goal: starting_at(order.iter().map(|&at| (servos[at], watched[at].start))),
            order,
            lead: cycles.max(LEAST_ROWS) + ROWS_BEHIND,
            stage: Stage::Filling,
            machine: self,
        })
    }
}
