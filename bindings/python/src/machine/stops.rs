//! Stopping, slowing down, and the way back from a fault.

use std::path::PathBuf;

use pyo3::prelude::*;
use syncaxis::{Machine as Core, Result};

use super::{Axes, Machine};
use crate::arguments::Names;

impl Machine {
    fn stop_axes(
        &self,
        axes: Axes<'_, '_>,
        cut: fn(&syncaxis::Remote),
        call: fn(&mut Core, &[&str]) -> Result<()>,
    ) -> PyResult<()> {
        let names = Names::new(axes)?;
        self.worker
            .cut_in(axes.py(), cut, move |it| call(it, &names.list()))
    }
}

#[pymethods]
impl Machine {
    /// Ramps to rest, confirms standstill, and switches the power off.
    #[pyo3(signature = (*axes))]
    fn disable(&self, axes: Axes<'_, '_>) -> PyResult<()> {
        self.stop_axes(axes, syncaxis::Remote::stop, Core::disable)
    }

    /// Ramps to rest within the limits, and confirms standstill.
    ///
    /// While another thread's call or a stream has the machine, this, `halt`, `quick_stop` and
    /// `disable` stop every axis, as `Remote.stop` does.
    #[pyo3(signature = (*axes))]
    fn stop(&self, axes: Axes<'_, '_>) -> PyResult<()> {
        self.stop_axes(axes, syncaxis::Remote::stop, Core::stop)
    }

    /// As `stop`, and then sets the halt bit until the next motion command.
    #[pyo3(signature = (*axes))]
    fn halt(&self, axes: Axes<'_, '_>) -> PyResult<()> {
        self.stop_axes(axes, syncaxis::Remote::stop, Core::halt)
    }

    /// Has the drives brake on their own ramps. A servo is then disabled.
    #[pyo3(signature = (*axes))]
    fn quick_stop(&self, axes: Axes<'_, '_>) -> PyResult<()> {
        self.stop_axes(axes, syncaxis::Remote::quick_stop, Core::quick_stop)
    }

    /// Scales the speed of all motion, the running one too, by 0 to 1. At 0 it waits.
    fn set_feed(&self, feed: f64) -> PyResult<()> {
        self.remote().set_feed(feed)
    }

    /// Brings all motion to rest on its line or its path, and holds it until `resume`.
    ///
    /// While another thread's call has the machine, it returns at once.
    fn pause(&self, py: Python<'_>) -> PyResult<()> {
        if self.worker.is_taken() {
            self.worker.remote.pause();
            return Ok(());
        }
        self.worker.call(py, Core::pause)
    }

    /// Ends a pause, and the wait at an M0 or M6. It returns at once.
    fn resume(&self) {
        self.worker.remote.resume();
    }

    /// Lifts a fault or a stop: waits for lost drives to return, and resets their alarms.
    fn reset(&self, py: Python<'_>) -> PyResult<()> {
        self.worker.call(py, Core::reset)
    }

    /// Writes the five seconds around the fault that stands, or else the last five, to
    /// `frames.log` and `samples.csv` in `folder`.
    fn save_black_box(&self, py: Python<'_>, folder: PathBuf) -> PyResult<()> {
        self.worker.call(py, |it| it.save_black_box(folder))
    }
}
