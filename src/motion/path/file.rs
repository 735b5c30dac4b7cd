//! The file of a path, and the axes that it may name.

use std::path::PathBuf;
use std::time::SystemTime;

use crate::base::{Error, Result};
use crate::motion::breach::Breach;
use crate::motion::profile::Bounds;
use crate::motion::{Limits, Scale};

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
    pub(super) fn bounds(&self) -> Bounds {
        self.limits.bounds().scaled(self.scale.exact_units(1.0))
    }

    pub(super) fn describe(&self, breach: Breach) -> String {
        breach.describe(&self.name, &self.unit, &self.scale, &self.limits)
    }
}

/// A CSV file with a time column and a column per axis, as it was when it was first opened.
#[derive(Clone, Debug)]
pub struct Path {
    pub file: PathBuf,
    stamp: Stamp,
    /// Every axis that the file may name.
    pub known: Vec<PathAxis>,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Timed,
    /// It has no time, but a column for each of its two axes: the leader, and the follower.
    Cam,
}

type Stamp = (u64, Option<SystemTime>);

impl Path {
    pub fn open(file: &std::path::Path, axes: &[PathAxis]) -> Result<Self> {
        Ok(Self {
            file: file.to_owned(),
            stamp: stamp(file)?,
            known: axes.to_vec(),
            kind: Kind::Timed,
        })
    }

    /// The cam goes on beyond the leader's travel.
    pub fn of_cam(file: &std::path::Path, leader: &PathAxis, follower: &PathAxis) -> Result<Self> {
        let mut path = Self::open(file, &[leader.clone(), follower.clone()])?;
        path.known[0].limits.travel = None;
        path.kind = Kind::Cam;
        Ok(path)
    }

    /// The limits as the path's own time sees them when it runs at this share of its pace.
    pub fn slowed(&self, share: f64) -> Self {
        let mut path = self.clone();
        for PathAxis { limits, .. } in &mut path.known {
            limits.velocity /= share;
            limits.acceleration /= share.powi(2);
            limits.jerk /= share.powi(3);
        }
        path
    }

    pub fn confirm_unchanged(&self) -> Result<()> {
        if stamp(&self.file)? == self.stamp {
            Ok(())
        } else {
            Err(self.changed())
        }
    }

    pub fn changed(&self) -> Error {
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
