//! Paths: curves whose rows an ordinary thread works out, a second ahead of the axes.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::handle::Machine;
use super::job::Job;
use super::rotary::Shifted;
use crate::base::{Result, lock};
use crate::config::AxisDescription;
use crate::master::{Command, Goal};
use crate::motion::{AxisIndex, CheckedPath, Counts, Curve, Source, Target};
use crate::runtime::Runner;

/// The goal of a curve that starts at these positions.
pub(super) fn starting_at(start: impl Iterator<Item = (AxisIndex, Counts)>) -> Goal {
    let targets = start.map(|(axis, position)| Target::at_full_speed(axis, position));
    targets.collect()
}

impl Machine {
    /// Follows a CSV file with a time column and a column for each axis, and waits for its end.
    ///
    /// The whole path is held to every limit first. The axes then move to its start.
    ///
    /// # Errors
    ///
    /// As [`start_follow`](Self::start_follow), and unless the axes have come to its end.
    pub fn follow(&mut self, file: impl AsRef<std::path::Path>) -> Result<()> {
        let path = self.check_path(file.as_ref())?;
        self.follow_checked(&path)
    }

    /// Begins what [`follow`](Self::follow) does. The feed, a pause and a stop reach the path,
    /// and keep the axes on it.
    ///
    /// # Errors
    ///
    /// If the file is no path, or another path is running; as for a move to its start; or with
    /// [`TooFast`](crate::Cause::TooFast) and the feed at which it would fit.
    pub fn start_follow(&mut self, file: impl AsRef<std::path::Path>) -> Result<()> {
        let path = self.check_path(file.as_ref())?;
        self.start_checked(&path)
    }

    fn check_path(&self, file: &std::path::Path) -> Result<CheckedPath> {
        let feed = self.shared.levels.feed();
        self.shared.description.check_path(file, feed)
    }

    /// Empties the queue of rows, unless a curve is running.
    pub(super) fn clear_rows(&mut self) -> Result<()> {
        let following = self.shared.look(|snapshot, _| snapshot.following);
        if following.is_empty() {
            lock(&self.feeder).unload();
            // The observers must have seen the last contour out before it is forgotten.
            if self.shared.look(|_, notes| notes.job.is_some()) {
                self.runner.iter().for_each(Runner::flush);
                self.shared.look(|_, notes| notes.job = None);
            }
        }
        match self.command(Command::ClearRows) {
            // It has ended just now, and may have been fed since.
            Ok(()) if !following.is_empty() => self.clear_rows(),
            outcome => outcome,
        }
    }
}

#[doc(hidden)]
impl Machine {
    pub fn follow_checked(&mut self, path: &CheckedPath) -> Result<()> {
        self.start_checked(path)?;
        self.complete_curve(path.start().map(|(axis, _)| axis))
    }

    pub fn start_checked(&mut self, path: &CheckedPath) -> Result<()> {
        let shifts = Vec::from_iter(path.start().map(|(servo, at)| self.rounds_to(servo, at)));
        let start = (path.start().zip(shifts.clone())).map(|((servo, at), by)| (servo, at + by));
        let curve = Shifted {
            curve: path.set_points()?,
            shifts,
            row: Vec::new(),
        };
        self.start_curve(Box::new(curve), start, path.top_feed())
    }

    /// Takes the axes to `start`, which names them in ascending order, and then along the curve.
    /// Its rows stand for `top_feed`, and it goes no faster.
    pub fn start_curve(
        &mut self,
        curve: Box<dyn Curve>,
        start: impl Iterator<Item = (AxisIndex, Counts)>,
        top_feed: f64,
    ) -> Result<()> {
        self.start_rows(curve, start, top_feed, None)
    }

    pub(super) fn start_rows(
        &mut self,
        curve: Box<dyn Curve>,
        start: impl Iterator<Item = (AxisIndex, Counts)>,
        top_feed: f64,
        job: Option<Arc<Job>>,
    ) -> Result<()> {
        let (shared, start) = (Arc::clone(&self.shared), starting_at(start));
        let axis = |target: &Target| shared.description.axis_of_servo(target.axis);
        let axes: Vec<&AxisDescription> = start.iter().map(axis).collect();
        self.check_homed(&axes)?;
        self.clear_rows()?;
        let pauses_ended = if self.no_pauses { u32::MAX } else { 0 };
        shared
            .levels
            .pauses_ended
            .store(pauses_ended, Ordering::SeqCst);
        shared.look(|_, notes| (notes.job, notes.pauses_told) = (job, 0));
        lock(&self.feeder).load(curve, axes.len());
        lock(&self.feeder).failure.take().map_or(Ok(()), Err)?;
        self.command(Command::Follow(start.clone(), Source::Path { top_feed }))?;
        self.untold |= start.iter().map(|target| target.axis).collect();
        Ok(())
    }

    /// Waits for the curve that these axes have just begun, and succeeds only if they are at its end.
    pub fn complete_curve(&mut self, axes: impl Iterator<Item = AxisIndex>) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let axes = axes.map(|servo| shared.description.axis_of_servo(servo));
        self.complete(&axes.collect::<Vec<_>>())
    }
}
