//! Paths from CSV files: read, fitted with a smooth curve, checked and resampled to the period.

mod audit;
pub mod cells;
mod curves;
mod ease;
mod fit;
mod header;
mod piece;
mod set_points;
mod shape;
mod spline;
mod survey;
mod table;

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use super::profile::Bounds;
use super::{Counts, Limits, Scale};
use crate::base::{Error, Result};
use ease::TimeBase;
pub use set_points::SetPoints;
use survey::Survey;

/// An axis that a path may name.
#[derive(Clone, Debug)]
pub struct PathAxis {
    pub name: String,
    pub unit: String,
    pub scale: Scale,
    pub limits: Limits,
}

impl PathAxis {
    /// The limits in user units.
    fn bounds(&self) -> Bounds {
        self.limits.bounds().scaled(self.scale.exact_units(1.0))
    }

    fn describe(&self, breach: super::breach::Breach) -> String {
        breach.describe(&self.name, &self.unit, &self.scale, &self.limits)
    }
}

/// A CSV file with a time column and a column per axis, as it was when it was first opened.
#[derive(Clone, Debug)]
pub struct Path {
    file: PathBuf,
    stamp: Stamp,
    /// Every axis that the file may name.
    known: Vec<PathAxis>,
}

type Stamp = (u64, Option<SystemTime>);

impl Path {
    /// Holds the whole resampled path to every limit, in constant memory and linear time.
    pub fn check(
        file: &std::path::Path,
        period: Duration,
        axes: &[PathAxis],
    ) -> Result<CheckedPath> {
        let path = Self {
            file: file.to_owned(),
            stamp: stamp(file)?,
            known: axes.to_vec(),
        };
        let survey = Survey::of(&path)?;
        let time_base = audit::audit(&path, &survey, period)?;
        let checked = CheckedPath {
            axes: survey.columns.iter().map(|column| column.index).collect(),
            start: survey.columns.iter().map(|column| column.start).collect(),
            end: survey.columns.iter().map(|column| column.end).collect(),
            path,
            survey,
            time_base,
        };
        let mut set_points = checked.set_points()?;
        while set_points.next_row()?.is_some() {}
        Ok(checked)
    }

    fn confirm_unchanged(&self) -> Result<()> {
        if stamp(&self.file)? == self.stamp {
            Ok(())
        } else {
            Err(self.changed())
        }
    }

    fn changed(&self) -> Error {
        let message = "the file has changed since it was checked; run the path again";
        Error::in_file(&self.file, message)
    }
}

fn stamp(file: &std::path::Path) -> Result<Stamp> {
    match file.metadata() {
        Ok(found) if found.is_file() => Ok((found.len(), found.modified().ok())),
        Ok(_) => Err(Error::in_file(
            file,
            "a path is read more than once, so it must be a file, not a directory, pipe or device",
        )),
        Err(cause) => Err(Error::in_file(
            file,
            format!("cannot read the file: {cause}"),
        )),
    }
}

/// A path that keeps every limit.
#[derive(Clone, Debug)]
pub struct CheckedPath {
    path: Path,
    survey: Survey,
    time_base: TimeBase,
    axes: Vec<usize>,
    start: Vec<Counts>,
    end: Vec<Counts>,
}

impl CheckedPath {
    /// The axes that the path moves, as ascending indices into those it was checked against.
    pub fn axes(&self) -> &[usize] {
        &self.axes
    }

    /// Where each of [`axes`](Self::axes) must rest before the first set-point.
    pub fn start(&self) -> &[Counts] {
        &self.start
    }

    /// Where each of [`axes`](Self::axes) rests after the last set-point.
    pub fn end(&self) -> &[Counts] {
        &self.end
    }

    /// The time from the first set-point to the last, easing in and out included.
    pub fn duration(&self) -> Duration {
        self.time_base.duration()
    }

    /// Opens the file again, to give one row of set-points a period.
    pub fn set_points(&self) -> Result<SetPoints> {
        SetPoints::open(&self.path, &self.survey, self.time_base)
    }
}
