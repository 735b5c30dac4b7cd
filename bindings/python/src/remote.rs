//! The library's `Remote`.

use pyo3::prelude::*;

use crate::errors::exception;
use crate::records::{self, Record};

/// Watches and stops a machine from any thread. Its calls return at once.
#[pyclass(frozen, module = "syncaxis")]
pub struct Remote(pub syncaxis::Remote);

#[pymethods]
impl Remote {
    /// Ramps every axis to rest, and keeps the power on. A call that is waiting raises `Stopped`,
    /// and so does every motion command until `Machine.reset`.
    fn stop(&self) {
        self.0.stop();
    }

    /// As `stop`, but each drive brakes on its own ramp, and servos are disabled.
    fn quick_stop(&self) {
        self.0.quick_stop();
    }

    /// Scales the speed of all motion, the running one too, by 0 to 1. At 0 it waits.
    pub fn set_feed(&self, feed: f64) -> PyResult<()> {
        self.0.set_feed(feed).map_err(exception)
    }

    /// Brings all motion to rest on its line or its path, and holds it until `resume`.
    fn pause(&self) {
        self.0.pause();
    }

    /// Ends a pause, and the wait at an M0 or M6.
    fn resume(&self) {
        self.0.resume();
    }

    /// An axis as it was last seen.
    pub fn axis<'py>(&self, py: Python<'py>, name: &str) -> Record<'py> {
        records::axis(py, self.0.axis(name).map_err(exception)?)
    }

    /// An input as it was last seen, in its unit. A digital one is 0 or 1.
    pub fn input(&self, name: &str) -> PyResult<f64> {
        self.0.input(name).map_err(exception)
    }

    /// What an output is being sent, in its unit.
    pub fn output(&self, name: &str) -> PyResult<f64> {
        self.0.output(name).map_err(exception)
    }

    /// How far the running G-code file or contour has come. None if none is running.
    fn progress<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let progress = self.0.progress();
        progress.map(|it| records::progress(py, it)).transpose()
    }

    /// The events since the last call, oldest first.
    pub fn take_events<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        records::events(py, self.0.take_events())
    }

    /// The last 64 emergency messages of an axis, oldest first.
    fn emergencies<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Vec<Bound<'py, PyAny>>> {
        records::events(py, self.0.emergencies(name).map_err(exception)?)
    }

    /// The machine's time in seconds: its cycles so far, each one period long.
    fn time(&self) -> f64 {
        self.0.time().as_secs_f64()
    }

    /// The names of the axes, in the order of the machine file.
    fn axis_names(&self) -> Vec<&str> {
        self.0.axis_names()
    }

    /// The names of the inputs, in the order of the machine file.
    fn input_names(&self) -> Vec<&str> {
        self.0.input_names()
    }

    /// The names of the outputs, in the order of the machine file.
    fn output_names(&self) -> Vec<&str> {
        self.0.output_names()
    }
}
