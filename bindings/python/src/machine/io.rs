//! Inputs and outputs.

use std::ops::Bound::{Included, Unbounded};
use std::time::Duration;

use pyo3::prelude::*;

use super::Machine;
use crate::arguments::{Any, Keywords, Values, seconds};
use crate::errors::bad_input;

fn patience(within: Option<f64>) -> PyResult<Duration> {
    within.map_or(Ok(Duration::MAX), seconds)
}

#[pymethods]
impl Machine {
    /// An input as it was last seen, in its unit. A digital one is 0 or 1.
    fn input(&self, name: &str) -> PyResult<f64> {
        self.remote().input(name)
    }

    /// What an output is being sent, in its unit.
    fn output(&self, name: &str) -> PyResult<f64> {
        self.remote().output(name)
    }

    /// Sets outputs, as `valve=1`, all in one cycle, and waits until the inputs are from after it.
    #[pyo3(signature = (values = None, /, **outputs))]
    fn set_outputs<'py>(
        &self,
        py: Python<'py>,
        values: Option<Any<'_, 'py>>,
        outputs: Option<Keywords<'_, 'py>>,
    ) -> PyResult<()> {
        let values = Values::new(values, outputs)?;
        self.worker
            .call(py, move |it| it.set_outputs(&values.list()))
    }

    /// Has outputs set in the cycle in which an axis passes a position, as `{"valve": 0}, x=40`.
    /// It returns at once.
    #[pyo3(signature = (values, axis = None, position = None, /, **axes))]
    fn set_outputs_when(
        &self,
        values: Any<'_, '_>,
        axis: Option<String>,
        position: Option<f64>,
        axes: Option<Keywords<'_, '_>>,
    ) -> PyResult<()> {
        let (py, values) = (values.py(), Values::new(Some(values), None)?);
        let (axis, position) = Values::of_axes(axis, position, axes)?.only()?;
        self.worker.call(py, move |it| {
            it.set_outputs_when(&values.list(), &axis, position)
        })
    }

    /// Waits until an input has a value, for at most `within` seconds.
    #[pyo3(signature = (name, value, within = None))]
    fn await_input(
        &self,
        py: Python<'_>,
        name: String,
        value: f64,
        within: Option<f64>,
    ) -> PyResult<()> {
        let within = patience(within)?;
        self.worker
            .call(py, move |it| it.await_input(&name, value, within))
    }

    /// Waits until an input is at least `low` and at most `high`, for at most `within` seconds.
    #[pyo3(signature = (name, low = None, high = None, within = None))]
    fn await_input_in(
        &self,
        py: Python<'_>,
        name: String,
        low: Option<f64>,
        high: Option<f64>,
        within: Option<f64>,
    ) -> PyResult<()> {
        let (bottom, top) = (low.unwrap_or(f64::MIN), high.unwrap_or(f64::MAX));
        if bottom.partial_cmp(&top).is_none_or(|order| order.is_gt()) {
            return Err(bad_input("no value lies between `low` and `high`"));
        }
        let range = (
            low.map_or(Unbounded, Included),
            high.map_or(Unbounded, Included),
        );
        let within = patience(within)?;
        self.worker
            .call(py, move |it| it.await_input_in(&name, range, within))
    }
}
