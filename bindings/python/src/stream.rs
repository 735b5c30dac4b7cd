//! The library's streams. They borrow the machine, so each lives on the worker's thread, and is sent
//! its steps.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Weak};
use std::time::Duration;

use pyo3::prelude::*;
use syncaxis::{Machine, Result};

use crate::arguments::{Any, Names};
use crate::errors::bad_input;
use crate::worker::{Push, Step, Worker, lock};

/// Python's end of a stream.
struct Link {
    worker: Arc<Worker>,
    steps: Weak<Sender<Step>>,
}

impl Link {
    /// `serve` answers once the stream is open, and then takes the steps.
    fn open<T: Send + 'static>(
        py: Python<'_>,
        worker: &Arc<Worker>,
        serve: impl FnOnce(&mut Machine, &dyn Fn(T), Receiver<Step>) -> Result<()> + Send + 'static,
    ) -> PyResult<(Self, T)> {
        worker.check_free()?;
        let ((steps, queue), (reply, answer)) = (mpsc::channel(), mpsc::channel());
        let steps = Arc::new(steps);
        let link = Self {
            worker: Arc::clone(worker),
            steps: Arc::downgrade(&steps),
        };
        *lock(&worker.stream) = Some(steps);
        worker.submit(move |machine| {
            if let Err(error) = serve(machine, &|first| drop(reply.send(Ok(first))), queue) {
                let _ = reply.send(Err(error));
            }
        });
        let first = worker.wait(py, answer)?;
        Ok((link, first.map_err(|error| worker.raise(error))?))
    }

    fn push(&self, py: Python<'_>, push: Push) -> PyResult<()> {
        self.worker.check_open()?;
        let (is_last, (reply, answer)) = (matches!(push, Push::Finish), mpsc::channel());
        let sent = self.steps.upgrade().map(|steps| steps.send((push, reply)));
        if sent.is_none() {
            return Err(bad_input("the stream has ended"));
        }
        let outcome = self.worker.wait(py, answer);
        let outcome = outcome.and_then(|it| it.map_err(|error| self.worker.raise(error)));
        if is_last || outcome.is_err() {
            self.end();
        }
        outcome
    }

    /// Says whether it was still open.
    fn end(&self) -> bool {
        let is_this = |steps: &mut Arc<_>| Arc::as_ptr(steps) == self.steps.as_ptr();
        self.worker.is_ours() && lock(&self.worker.stream).take_if(is_this).is_some()
    }

    fn leave(&self, py: Python<'_>, exception: Any<'_, '_>) -> PyResult<()> {
        if exception.is_none() && self.steps.strong_count() > 0 {
            return self.push(py, Push::Finish);
        }
        match self.end() {
            // The worker takes the next call once the axes are at rest.
            true => self.worker.call(py, |_| Ok(())),
            false => Ok(()),
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.end();
    }
}

/// One row, or a row for each of several periods.
fn rows(rows: Any<'_, '_>) -> PyResult<Vec<Vec<f64>>> {
    // A NumPy array of one element would pass for a number.
    let rows = match rows.hasattr("tolist")? {
        true => &rows.call_method0("tolist")?,
        false => rows,
    };
    rows.extract().or_else(|_| Ok(vec![rows.extract()?]))
}

/// Positions from your own code, one row for each period. See `Machine.stream`.
///
/// The end of a `with` block finishes it. If the block raises, or the stream falls behind or breaks
/// a limit, the axes ramp to rest.
#[pyclass(frozen, module = "syncaxis")]
pub struct Stream {
    link: Link,
    start: Vec<f64>,
}

impl Stream {
    pub fn open(
        py: Python<'_>,
        worker: &Arc<Worker>,
        axes: Names,
        lead: Duration,
    ) -> PyResult<Self> {
        let (link, start) = Link::open(py, worker, move |machine, opened, steps| {
            let mut stream = machine.stream(&axes.list(), lead)?;
            opened(stream.start().to_vec());
            for (push, reply) in steps {
                let _ = reply.send(match push {
                    Push::Positions(rows) => rows.iter().try_for_each(|row| stream.push(row)),
                    Push::Velocities(rows) => {
                        rows.iter().try_for_each(|row| stream.push_velocities(row))
                    }
                    Push::Finish | Push::Torques(_) => {
                        let _ = reply.send(stream.finish());
                        break;
                    }
                });
            }
            Ok(())
        })?;
        Ok(Self { link, start })
    }
}

#[pymethods]
impl Stream {
    /// Where the axes rest. The first row has to go on from here.
    #[getter]
    fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    /// Takes the positions for the next period, or an array with a row for each of several. It
    /// waits while the stream is its lead ahead.
    fn push(&self, py: Python<'_>, positions: Any<'_, '_>) -> PyResult<()> {
        self.link.push(py, Push::Positions(rows(positions)?))
    }

    /// As `push`, by the velocity that each axis is to have over the period.
    fn push_velocities(&self, py: Python<'_>, velocities: Any<'_, '_>) -> PyResult<()> {
        self.link.push(py, Push::Velocities(rows(velocities)?))
    }

    /// Plays out the rest, and waits until the axes have settled.
    fn finish(&self, py: Python<'_>) -> PyResult<()> {
        self.link.push(py, Push::Finish)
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
        self.link.leave(kind.py(), kind)
    }
}

/// Torques from your own code, one for each period. See `Machine.stream_torque`.
///
/// The end of a `with` block finishes it. If the block raises, or the stream falls behind or breaks
/// a limit, the torque ends, and a shaft that is turning gets a quick stop.
#[pyclass(frozen, module = "syncaxis")]
pub struct TorqueStream(Link);

impl TorqueStream {
    pub fn open(
        py: Python<'_>,
        worker: &Arc<Worker>,
        axis: String,
        lead: Duration,
    ) -> PyResult<Self> {
        let (link, ()) = Link::open(py, worker, move |machine, opened, steps| {
            let mut stream = machine.stream_torque(&axis, lead)?;
            opened(());
            for (push, reply) in steps {
                let Push::Torques(shares) = push else {
                    let _ = reply.send(stream.finish());
                    break;
                };
                let _ = reply.send(shares.iter().try_for_each(|&share| stream.push(share)));
            }
            Ok(())
        })?;
        Ok(Self(link))
    }
}

#[pymethods]
impl TorqueStream {
    /// Takes the torque for the next period as a share of the rated one, or an array with one for
    /// each of several. It waits while the stream is its lead ahead.
    fn push(&self, py: Python<'_>, share: Any<'_, '_>) -> PyResult<()> {
        let shares: PyResult<Vec<f64>> = share.extract();
        let shares = shares.or_else(|_| share.extract().map(|share| vec![share]))?;
        self.0.push(py, Push::Torques(shares))
    }

    /// Plays out the rest, takes the torque away, and waits until the shaft stands.
    fn finish(&self, py: Python<'_>) -> PyResult<()> {
        self.0.push(py, Push::Finish)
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
        self.0.leave(kind.py(), kind)
    }
}
