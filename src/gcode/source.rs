//! A G-code file, which is read once to check it and again to run it.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::reader::Reader;
use super::tool_path::Action;
use crate::base::{Error, Result};
use crate::config::GcodeSettings;
use crate::motion::contour::{Elements, Point};
use crate::text::Lines;

/// Actions between two looks at whether the file has changed.
const TRUSTED: u64 = 64;
const EXTENSIONS: [&str; 6] = ["ngc", "nc", "gcode", "tap", "cnc", "gc"];

/// Whether the name of a file says that it holds G-code.
pub fn is_gcode(file: &Path) -> bool {
    let is_known = |found: &std::ffi::OsStr| {
        EXTENSIONS
            .iter()
            .any(|known| found.eq_ignore_ascii_case(known))
    };
    file.extension().is_some_and(is_known)
}

#[derive(Clone, Debug)]
pub struct Source {
    pub file: PathBuf,
    stamp: (u64, Option<SystemTime>),
    pub settings: GcodeSettings,
    /// Where the axes rest at first, and how far that may be from where they were sent.
    pub start: Point,
    rounding: f64,
}

impl Source {
    pub fn new(file: &Path, settings: &GcodeSettings, start: Point, rounding: f64) -> Result<Self> {
        Ok(Self {
            file: file.to_owned(),
            stamp: stamp(file)?,
            settings: settings.clone(),
            start,
            rounding,
        })
    }

    pub fn read(&self) -> Result<Reader> {
        self.confirm_unchanged()?;
        let lines = Lines::open(&self.file)?;
        Ok(Reader::new(
            &self.file,
            lines,
            &self.settings,
            self.start,
            self.rounding,
        ))
    }

    /// The moves and rests. They end in an error if the file changes meanwhile.
    pub fn elements(&self) -> Result<Elements> {
        let (source, mut reader, mut count) = (self.clone(), self.read()?, 0_u64);
        let mut next = move || loop {
            let action = reader.next();
            count += 1;
            if count.is_multiple_of(TRUSTED) || !matches!(action, Some(Ok(_))) {
                source.confirm_unchanged()?;
            }
            match action.transpose()? {
                Some(Action::Go(element)) => return Ok(Some(element)),
                Some(Action::Wait(_)) => {}
                None => return Ok(None),
            }
        };
        Ok(Box::new(std::iter::from_fn(move || next().transpose())))
    }

    fn confirm_unchanged(&self) -> Result<()> {
        match stamp(&self.file)? == self.stamp {
            true => Ok(()),
            false => Err(Error::in_file(
                &self.file,
                "the file has changed since it was checked; run it again",
            )),
        }
    }
}

fn stamp(file: &Path) -> Result<(u64, Option<SystemTime>)> {
    match file.metadata() {
        Ok(found) if found.is_file() => Ok((found.len(), found.modified().ok())),
        Ok(_) => Err(Error::in_file(
            file,
            "G-code is read more than once, so it must be a file, not a directory, pipe or device",
        )),
        Err(cause) => Err(Error::in_file(
            file,
            format_args!("cannot read the file: {cause}"),
        )),
    }
}
