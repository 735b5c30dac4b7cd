//! Runs contours and G-code.

use std::path::Path;
use std::sync::Arc;

use super::contour::Contour;
use super::event::EventKind;
use super::handle::Machine;
use super::job::Job;
use crate::base::Result;
use crate::gcode::Gcode;
use crate::motion::AxisIndex;

impl Machine {
    /// Runs a contour from where its axes are, and waits until they have settled at its end.
    ///
    /// # Errors
    ///
    /// As [`start_contour`](Self::start_contour), and unless the axes have come to its end.
    pub fn contour(&mut self, contour: &Contour) -> Result<()> {
        let axes = self.start_job(self.check_contour(contour)?)?;
        self.complete_curve(axes.into_iter())
    }

    /// Begins what [`contour`](Self::contour) does. The feed, a pause and a stop reach the contour,
    /// and keep the axes on it.
    ///
    /// # Errors
    ///
    /// If a step is malformed or leaves the travel; if an axis is not enabled, or its zero is not
    /// known; or if another contour or a path is running. Nothing has moved then.
    pub fn start_contour(&mut self, contour: &Contour) -> Result<()> {
        self.start_job(self.check_contour(contour)?).map(drop)
    }

    /// Runs a G-code file on the axes named x, y, z, a, b and c, and waits for its end.
    ///
    /// At M0 and M6 it waits for [`Remote::resume`](crate::Remote::resume), unless
    /// [`Options::no_pauses`](crate::Options::no_pauses) is set.
    ///
    /// # Errors
    ///
    /// As [`start_gcode`](Self::start_gcode), and unless the axes have come to its end. A fault
    /// names the line.
    pub fn gcode(&mut self, file: impl AsRef<Path>) -> Result<()> {
        let axes = self.start_job(self.check_gcode(file.as_ref())?)?;
        self.complete_curve(axes.into_iter())
    }

    /// Checks the whole file, and begins what [`gcode`](Self::gcode) does.
    ///
    /// # Errors
    ///
    /// If a line is wrong or not supported, and as [`start_contour`](Self::start_contour).
    pub fn start_gcode(&mut self, file: impl AsRef<Path>) -> Result<()> {
        self.start_job(self.check_gcode(file.as_ref())?).map(drop)
    }

    fn check_contour(&self, contour: &Contour) -> Result<Job> {
        contour.check(&self.shared.description, |servo| self.view(servo).target)
    }

    fn check_gcode(&self, file: &Path) -> Result<Job> {
        let gcode = Gcode::check(file, &self.shared.description, |servo| {
            Some(self.view(servo).target)
        })?;
        for warning in &gcode.warnings {
            self.shared
                .report(EventKind::Warning, None, warning.clone());
        }
        Ok(Job {
            course: gcode.course(),
            file: Some(file.to_owned()),
            lines: gcode.last_line,
            pauses: gcode.pauses,
        })
    }

    /// Gives the axes that it moves.
    fn start_job(&mut self, job: Job) -> Result<Vec<AxisIndex>> {
        let (course, job) = (job.course.clone(), Arc::new(job));
        self.start_rows(
            Box::new(course.rows()?),
            course.counts(course.start),
            1.0,
            Some(job),
        )?;
        Ok(course.axes.iter().map(|axis| axis.index).collect())
    }
}
