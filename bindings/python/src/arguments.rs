//! Python's ways to name axes and times, as the library takes them.

use std::time::Duration;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString, PyTuple};

use crate::errors::bad_input;

pub type Any<'a, 'py> = &'a Bound<'py, PyAny>;
pub type Keywords<'a, 'py> = &'a Bound<'py, PyDict>;

pub fn seconds(seconds: f64) -> PyResult<Duration> {
    match Duration::try_from_secs_f64(seconds) {
        Ok(span) => Ok(span),
        Err(_) if seconds > 0.0 => Ok(Duration::MAX),
        Err(_) => Err(bad_input(format_args!(
            "a time is 0 s or more, not {seconds}"
        ))),
    }
}

/// Given one by one, or in a list.
pub struct Names(Vec<String>);

impl Names {
    pub fn new(arguments: &Bound<'_, PyTuple>) -> PyResult<Self> {
        let mut names = Vec::new();
        for argument in arguments {
            match argument.is_instance_of::<PyString>() {
                true => names.push(argument.extract()?),
                false => names.extend(argument.extract::<Vec<String>>()?),
            }
        }
        // A list that happens to be empty must not set the whole machine going.
        if names.is_empty() && !arguments.is_empty() {
            return Err(bad_input(
                "the list of axes is empty; for all of them, give no argument",
            ));
        }
        Ok(Self(names))
    }

    pub fn list(&self) -> Vec<&str> {
        self.0.iter().map(String::as_str).collect()
    }
}

/// The items of a mapping, then the keywords.
pub fn items<'py>(
    mapping: Option<Any<'_, 'py>>,
    keywords: Option<Keywords<'_, 'py>>,
) -> PyResult<Vec<(String, Bound<'py, PyAny>)>> {
    let mut items = Vec::new();
    for source in mapping.into_iter().chain(keywords.map(Bound::as_any)) {
        if !source.hasattr("items")? {
            return Err(PyTypeError::new_err(
                "give names and values as keywords or in a dict: x=10, or {\"x\": 10}",
            ));
        }
        for item in source.call_method0("items")?.try_iter()? {
            items.push(item?.extract()?);
        }
    }
    Ok(items)
}

/// A number for each of some names.
pub struct Values(Vec<(String, f64)>);

impl Values {
    pub fn new<'py>(
        mapping: Option<Any<'_, 'py>>,
        keywords: Option<Keywords<'_, 'py>>,
    ) -> PyResult<Self> {
        let number = |(name, value): (String, Bound<'_, PyAny>)| match value.extract() {
            Ok(number) => Ok((name, number)),
            Err(_) => Err(PyTypeError::new_err(format!(
                "{name} needs a number, not {}",
                value.repr()?
            ))),
        };
        let values = items(mapping, keywords)?.into_iter().map(number);
        values.collect::<PyResult<_>>().map(Self)
    }

    /// From `"x", 10` or from `x=10`.
    pub fn of_axes(
        axis: Option<String>,
        value: Option<f64>,
        keywords: Option<Keywords<'_, '_>>,
    ) -> PyResult<Self> {
        let mut values = Self::new(None, keywords)?;
        match (axis, value) {
            (Some(axis), Some(value)) => values.0.insert(0, (axis, value)),
            (None, None) if !values.0.is_empty() => {}
            _ => {
                let words = "give an axis and its value: x=10, or \"x\", 10";
                return Err(PyTypeError::new_err(words));
            }
        }
        Ok(values)
    }

    pub fn only(self) -> PyResult<(String, f64)> {
        let only = <[_; 1]>::try_from(self.0).map(|[only]| only);
        only.map_err(|_| PyTypeError::new_err("this call takes one axis"))
    }

    pub fn list(&self) -> Vec<(&str, f64)> {
        let values = self.0.iter();
        values.map(|(name, value)| (&**name, *value)).collect()
    }
}
