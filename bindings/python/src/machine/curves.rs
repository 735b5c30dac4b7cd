//! Paths, contours, G-code and streams.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use syncaxis::{Machine as Core, Result};

use super::{Axes, Machine};
use crate::arguments::{Any, Keywords, Names, seconds};
use crate::contour::Contour;
use crate::path::Table;
use crate::stream::{Stream, TorqueStream};
use crate::worker::lock;

impl Machine {
    fn on_path(
        &self,
        py: Python<'_>,
        table: Table,
        call: fn(&mut Core, &std::path::Path) -> Result<()>,
    ) -> PyResult<()> {
        let table = Arc::new(table);
        let sent = Arc::clone(&table);
        let outcome = self.worker.call(py, move |it| call(it, sent.file()));
        outcome.map_err(|error| table.reword(py, error))?;
        *lock(&self.table) = Some(table);
        Ok(())
    }
}

#[pymethods]
impl Machine {
    /// Follows a path, and waits for its end. The whole path is held to every limit first.
    ///
    /// It is a CSV file; or arrays, as `time=t, x=xs, y=ys` or in a dict; or one array with a row
    /// for each point, whose `columns` are named, as `columns=("time", "x", "y")`.
    #[pyo3(signature = (path = None, /, *, columns = None, **arrays))]
    fn follow<'py>(
        &self,
        py: Python<'py>,
        path: Option<Any<'_, 'py>>,
        columns: Option<Vec<String>>,
        arrays: Option<Keywords<'_, 'py>>,
    ) -> PyResult<()> {
        let table = Table::new(py, path, columns, arrays)?;
        self.on_path(py, table, |it, file| it.follow(file))
    }

    /// Begins what `follow` does.
    #[pyo3(signature = (path = None, /, *, columns = None, **arrays))]
    fn start_follow<'py>(
        &self,
        py: Python<'py>,
        path: Option<Any<'_, 'py>>,
        columns: Option<Vec<String>>,
        arrays: Option<Keywords<'_, 'py>>,
    ) -> PyResult<()> {
        let table = Table::new(py, path, columns, arrays)?;
        self.on_path(py, table, |it, file| it.start_follow(file))
    }

    /// Runs a contour from where its axes are, and waits until they have settled at its end.
    fn contour(&self, py: Python<'_>, contour: &Bound<'_, Contour>) -> PyResult<()> {
        let contour = contour.try_borrow()?.0.clone();
        self.worker.call(py, move |it| it.contour(&contour))
    }

    /// Begins what `contour` does.
    fn start_contour(&self, py: Python<'_>, contour: &Bound<'_, Contour>) -> PyResult<()> {
        let contour = contour.try_borrow()?.0.clone();
        self.worker.call(py, move |it| it.start_contour(&contour))
    }

    /// Runs a G-code file, and waits for its end. At M0 and M6 it waits for `resume`.
    fn gcode(&self, py: Python<'_>, file: PathBuf) -> PyResult<()> {
        self.worker.call(py, |it| it.gcode(file))
    }

    /// Checks the whole file, and begins what `gcode` does.
    fn start_gcode(&self, py: Python<'_>, file: PathBuf) -> PyResult<()> {
        self.worker.call(py, |it| it.start_gcode(file))
    }

    /// Hands enabled servos at rest over to your code, which gives their positions.
    ///
    /// The axes run `lead` seconds behind the rows, at most 1, so your code may pause for that long.
    #[pyo3(signature = (*axes, lead = 0.1))]
    fn stream(&self, axes: Axes<'_, '_>, lead: f64) -> PyResult<Stream> {
        Stream::open(axes.py(), &self.worker, Names::new(axes)?, seconds(lead)?)
    }

    /// Hands an enabled axis with `mode = "cst"` over to your code, which gives its torque.
    #[pyo3(signature = (axis, *, lead = 0.1))]
    fn stream_torque(&self, py: Python<'_>, axis: String, lead: f64) -> PyResult<TorqueStream> {
        TorqueStream::open(py, &self.worker, axis, seconds(lead)?)
    }

    /// Gives an axis one torque for a time, as a share of the rated one.
    fn hold_torque(&self, py: Python<'_>, axis: String, share: f64, seconds: f64) -> PyResult<()> {
        let span = self::seconds(seconds)?;
        self.worker
            .call(py, move |it| it.hold_torque(&axis, share, span))
    }
}
