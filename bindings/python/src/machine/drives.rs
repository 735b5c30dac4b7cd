//! A drive's own settings and functions.

use pyo3::prelude::*;

use super::{Axes, Machine};
use crate::records::Record;

#[pymethods]
impl Machine {
    /// Reads a setting: "P38", "C93" or "d50" of an OPEN DRIVE, or a stepper's by its name.
    fn read_parameter(&self, py: Python<'_>, axis: String, name: String) -> PyResult<f64> {
        self.worker
            .call(py, move |it| it.read_parameter(&axis, &name))
    }

    /// Changes a setting until the drive is switched off.
    fn write_parameter(
        &self,
        py: Python<'_>,
        axis: String,
        name: String,
        value: f64,
    ) -> PyResult<()> {
        self.worker
            .call(py, move |it| it.write_parameter(&axis, &name, value))
    }

    /// Makes the drive keep its present settings. A servo has to be disabled for it.
    fn store_parameters(&self, py: Python<'_>, axis: String) -> PyResult<()> {
        self.worker.call(py, move |it| it.store_parameters(&axis))
    }

    /// Reads up to 256 bytes of a servo's object by SDO. Numbers come low byte first.
    #[pyo3(signature = (axis, index, sub = 0))]
    fn read_object(&self, py: Python<'_>, axis: String, index: u16, sub: u8) -> PyResult<Vec<u8>> {
        self.worker
            .call(py, move |it| it.read_object(&axis, index, sub))
    }

    /// Writes up to 256 bytes to a servo's object by SDO, such as `(2500).to_bytes(4, "little")`.
    fn write_object(
        &self,
        py: Python<'_>,
        axis: String,
        index: u16,
        sub: u8,
        data: Vec<u8>,
    ) -> PyResult<()> {
        self.worker
            .call(py, move |it| it.write_object(&axis, index, sub, &data))
    }

    /// Carries out one of a stepper drive's own functions, and gives its answer, if it has one.
    #[pyo3(signature = (axis, function, *arguments))]
    fn call<'py>(&self, axis: String, function: String, arguments: Axes<'_, 'py>) -> Record<'py> {
        let words = arguments.iter().map(|word| Ok(word.str()?.to_string()));
        let words: Vec<String> = words.collect::<PyResult<_>>()?;
        let answer = self.worker.call(arguments.py(), move |it| {
            it.call(
                &axis,
                &function,
                &Vec::from_iter(words.iter().map(String::as_str)),
            )
        })?;
        arguments
            .py()
            .import("json")?
            .call_method1("loads", (answer,))
    }
}
