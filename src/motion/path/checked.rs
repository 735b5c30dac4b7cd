//! A path that has been held to every limit.

use std::time::Duration;

use super::audit::audit;
use super::ease::TimeBase;
use super::file::{Path, PathAxis};
use super::set_points::SetPoints;
use super::survey::Survey;
use crate::base::{Cause, Error, Result};
use crate::motion::{AxisIndex, Counts, Curve};

/// The curve changes a little with its pace, and its ends need room for their eases. So the share
/// that touches a limit is only the first guess, and each next one is this much lower.
const GUESSES: usize = 6;
const LOWER: f64 = 0.9;
/// Below this a path has a step in it, and is not just fast.
const LEAST_SHARE: f64 = 0.01;

#[derive(Clone, Debug)]
pub struct CheckedPath {
    path: Path,
    survey: Survey,
    time_base: TimeBase,
    period: Duration,
}

impl CheckedPath {
    /// Holds the whole resampled path to every limit, in constant memory and linear time.
    ///
    /// One that is too fast is taken if it fits at `feed`, and is then never played faster than fits.
    pub fn new(
        file: &std::path::Path,
        period: Duration,
        axes: &[PathAxis],
        feed: f64,
    ) -> Result<Self> {
        let path = Path::open(file, axes)?;
        let checked = Self::at_share(&path, period, 1.0)
            .or_else(|error| Self::slowed_to_fit(&path, period, feed, error))?;
        let mut set_points = checked.set_points()?;
        while set_points.next_row()?.is_some() {}
        Ok(checked)
    }

    fn at_share(path: &Path, period: Duration, share: f64) -> Result<Self> {
        let own_period = period.mul_f64(share);
        let path = path.slowed(own_period.div_duration_f64(period));
        let survey = Survey::of(&path)?;
        Ok(Self {
            time_base: audit(&path, &survey, own_period)?,
            path,
            survey,
            period,
        })
    }

    fn slowed_to_fit(path: &Path, period: Duration, feed: f64, error: Error) -> Result<Self> {
        let Cause::TooFast {
            fitting_share: Some(touching),
        } = error.cause()
        else {
            return Err(error);
        };
        let in_percent = |share: f64| (share * 100.0 + 1e-6).floor() / 100.0;
        let guesses = std::iter::successors(Some(in_percent(touching)), |&share| {
            Some(in_percent(share * LOWER))
        });
        let mut guesses = guesses.take(GUESSES).filter(|&share| share >= LEAST_SHARE);
        let fit =
            guesses.find_map(|share| Some((share, Self::at_share(path, period, share).ok()?)));
        let fitting_share = fit.as_ref().map(|&(share, _)| share);
        let error = error.with_cause(Cause::TooFast { fitting_share });
        match fit {
            Some((share, slowed)) if feed > 0.0 && feed <= share + 1e-9 => Ok(slowed),
            Some((share, _)) => Err(error.followed_by(format_args!(
                ". It fits at {share} times its speed: after `feed {:.0}`, or with its times multiplied by {:.3}",
                share * 100.0,
                (1000.0 / share).ceil() / 1000.0,
            ))),
            None => Err(error),
        }
    }

    /// The feed that its set-points stand for: 1, unless it had to be slowed.
    pub fn top_feed(&self) -> f64 {
        self.time_base.period.div_duration_f64(self.period)
    }

    /// Its axes in ascending order, each with the count at which it has to rest before the path.
    pub fn start(&self) -> impl Iterator<Item = (AxisIndex, Counts)> {
        let columns = self.survey.columns.iter();
        columns.map(|column| (AxisIndex(column.index), column.start))
    }

    /// Likewise, where they rest after it.
    pub fn end(&self) -> impl Iterator<Item = (AxisIndex, Counts)> {
        let columns = self.survey.columns.iter();
        columns.map(|column| (AxisIndex(column.index), column.end))
    }

    /// The time from the first set-point to the last, easing in and out included.
    pub fn duration(&self) -> Duration {
        self.period.mul_f64(self.time_base.last_cycle() as f64)
    }

    /// Opens the file again, to give one row of set-points a period.
    pub fn set_points(&self) -> Result<SetPoints> {
        SetPoints::open(&self.path, &self.survey, self.time_base, self.top_feed())
    }
}
