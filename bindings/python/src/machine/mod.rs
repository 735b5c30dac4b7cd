//! The library's `Machine`, call for call.

mod couplings;
mod curves;
mod drives;
mod io;
mod moves;
mod stops;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use syncaxis::{Machine as Core, Options, Result};

use crate::arguments::{Any, Keywords, Names, seconds};
use crate::errors::bad_input;
use crate::options::{self, Recording};
use crate::path::Table;
use crate::records::{self, Record};
use crate::remote::Remote;
use crate::worker::Worker;

type Axes<'a, 'py> = &'a Bound<'py, PyTuple>;

/// A running machine. Its calls wait until their work is done, unless their name says `start`.
///
/// Axes are named as in the machine file, and no names means all. Positions and velocities are in
/// each axis's own unit, and times in seconds.
///
/// A fault stops every axis. The call that meets it raises `MachineError` once they are at rest,
/// and motion is refused until `reset`. The end of a `with` block closes the machine.
#[pyclass(frozen, module = "syncaxis")]
pub struct Machine {
    worker: Arc<Worker>,
    recording: Option<Recording>,
    /// That of the last path, which is read as the axes go.
    table: Mutex<Option<Arc<Table>>>,
}

impl Machine {
    fn new(
        py: Python<'_>,
        keywords: Option<Keywords<'_, '_>>,
        open: impl FnOnce(&Options) -> Result<Core> + Send + 'static,
    ) -> PyResult<Self> {
        let (options, recording) = options::read(keywords)?;
        Ok(Self {
            worker: Worker::open(py, move || open(&options))?,
            recording,
            table: Mutex::default(),
        })
    }

    fn on_axes(
        &self,
        axes: Axes<'_, '_>,
        call: fn(&mut Core, &[&str]) -> Result<()>,
    ) -> PyResult<()> {
        let names = Names::new(axes)?;
        self.worker
            .call(axes.py(), move |it| call(it, &names.list()))
    }
}

#[pymethods]
impl Machine {
    /// Reads a machine file, starts the loop and configures every drive. All axes are disabled.
    ///
    /// virtual_time: runs simulated drives as fast as they go; time then passes only inside calls.
    /// interfaces: replace those of the file, in the order of its buses.
    /// without_realtime: goes on with a real bus although the loop lacks its rights.
    /// log: a file for every frame, in the format of `candump -L`.
    /// record: a CSV file for every cycle, or True for `recording` alone.
    /// no_pauses: G-code goes on at M0 and M6 without waiting.
    #[staticmethod]
    #[pyo3(signature = (path, **options))]
    fn open(py: Python<'_>, path: PathBuf, options: Option<Keywords<'_, '_>>) -> PyResult<Self> {
        Self::new(py, options, |options| Core::open(path, options))
    }

    /// As `open`, from the text of a machine file.
    #[staticmethod]
    #[pyo3(signature = (text, **options))]
    fn from_toml(
        py: Python<'_>,
        text: String,
        options: Option<Keywords<'_, '_>>,
    ) -> PyResult<Self> {
        Self::new(py, options, move |options| Core::from_toml(&text, options))
    }

    /// Ramps every axis to rest, disables, and tells how the run went. It raises if a fault stands.
    ///
    /// It may be called again, and after a `with` block, with the same outcome.
    fn close<'py>(&self, py: Python<'py>) -> Record<'py> {
        let summary = self.worker.close(py)?;
        records::summary(py, summary.map_err(|error| self.worker.raise(error))?)
    }

    fn __enter__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    #[pyo3(signature = (kind, _value, _traceback, /))]
    fn __exit__(
        &self,
        kind: Any<'_, '_>,
        _value: Any<'_, '_>,
        _traceback: Any<'_, '_>,
    ) -> PyResult<()> {
        match self.worker.is_ours() {
            true => self.worker.leave(kind.py()),
            false => Ok(()),
        }
    }

    /// The whole run of a closed machine that was opened with `record`: a NumPy array for each
    /// column, such as "time_s" and "x.actual".
    fn recording<'py>(&self, py: Python<'py>) -> Record<'py> {
        match &self.recording {
            None => Err(bad_input("open the machine with record=True")),
            Some(_) if !self.worker.is_closed() => Err(bad_input(
                "the recording is whole once the machine is closed; until then `save_black_box` has the last five seconds",
            )),
            Some(recording) => recording.read(py),
        }
    }

    /// A handle whose calls return at once, with more to see.
    fn remote(&self) -> Remote {
        Remote(self.worker.remote.clone())
    }

    /// The seconds from one SYNC to the next.
    #[getter]
    fn period(&self) -> f64 {
        self.worker.period.as_secs_f64()
    }

    /// An axis as it was last seen.
    fn axis<'py>(&self, py: Python<'py>, name: &str) -> Record<'py> {
        self.remote().axis(py, name)
    }

    /// The events since the last call, oldest first.
    fn take_events<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        self.remote().take_events(py)
    }

    /// Switches the power on. The axes stay where they are.
    #[pyo3(signature = (*axes))]
    fn enable(&self, axes: Axes<'_, '_>) -> PyResult<()> {
        self.on_axes(axes, Core::enable)
    }

    /// Finds the zero of each axis, all at once. No names means all that have `homing`.
    #[pyo3(signature = (*axes))]
    fn home(&self, axes: Axes<'_, '_>) -> PyResult<()> {
        self.on_axes(axes, Core::home)
    }

    /// Begins what `home` does.
    #[pyo3(signature = (*axes))]
    fn start_homing(&self, axes: Axes<'_, '_>) -> PyResult<()> {
        self.on_axes(axes, Core::start_homing)
    }

    /// Waits until the axes have finished their moves, paths and homing, and have caught up with
    /// their leaders. It waits for no jog.
    #[pyo3(signature = (*axes))]
    fn wait(&self, axes: Axes<'_, '_>) -> PyResult<()> {
        self.on_axes(axes, Core::wait)
    }

    /// Lets the machine's time pass. A fault or a stop ends it early.
    fn sleep(&self, py: Python<'_>, seconds: f64) -> PyResult<()> {
        let span = self::seconds(seconds)?;
        self.worker.call(py, move |it| it.sleep(span))
    }
}
