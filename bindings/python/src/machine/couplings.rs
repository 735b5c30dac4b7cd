//! Gears and cams.

use std::path::Path;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use syncaxis::{Gear, Machine as Core, Result};

use super::Machine;
use crate::arguments::{Any, Keywords};
use crate::errors::bad_input;
use crate::path::Table;

/// Never a float, for a gear that is not exact drifts.
struct Ratio(i64, i64);

impl<'py> FromPyObject<'_, 'py> for Ratio {
    type Error = PyErr;

    fn extract(ratio: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let term = |name| ratio.getattr(name)?.extract();
        let fraction = || PyResult::Ok((term("numerator")?, term("denominator")?));
        let terms = fraction().or_else(|_| ratio.extract());
        terms.map(|(over, under)| Self(over, under)).map_err(|_| {
            PyTypeError::new_err("a ratio is an int, a Fraction, or two ints such as (3, 2)")
        })
    }
}

impl Machine {
    fn on_gear(
        &self,
        py: Python<'_>,
        (follower, leader, ratio): (String, String, Ratio),
        meeting: (Option<[f64; 2]>, Option<f64>),
        call: fn(&mut Core, &Gear<'_>) -> Result<()>,
    ) -> PyResult<()> {
        if let (Some(_), Some(_)) = meeting {
            return Err(bad_input("give `at` or `at_capture`, not both"));
        }
        self.worker.call(py, move |it| {
            let gear = Gear::new(&follower, &leader).ratio(ratio.0, ratio.1);
            let gear = match meeting {
                (Some([follower, leader]), _) => gear.at(follower, leader),
                (_, Some(follower)) => gear.at_capture(follower),
                _ => gear,
            };
            call(it, &gear)
        })
    }

    fn on_cam(
        &self,
        py: Python<'_>,
        (follower, leader, table): (String, String, Table),
        call: fn(&mut Core, &str, &str, &Path) -> Result<()>,
    ) -> PyResult<()> {
        let file = table.file().to_owned();
        let outcome = (self.worker).call(py, move |it| call(it, &follower, &leader, &file));
        outcome.map_err(|error| table.reword(py, error))
    }
}

#[pymethods]
impl Machine {
    /// Gears an axis to an encoder or another axis, and waits until it has caught up. It then
    /// follows until it is stopped or given another motion.
    ///
    /// ratio: the follower's units for the leader's, as an int, a Fraction, or `(3, 2)`.
    /// at: a position of the follower and one of the leader that go together.
    /// at_capture: the follower's position that goes with the leader's next capture.
    #[pyo3(signature = (follower, leader, ratio = Ratio(1, 1), *, at = None, at_capture = None))]
    fn gear(
        &self,
        py: Python<'_>,
        follower: String,
        leader: String,
        ratio: Ratio,
        at: Option<[f64; 2]>,
        at_capture: Option<f64>,
    ) -> PyResult<()> {
        self.on_gear(py, (follower, leader, ratio), (at, at_capture), Core::gear)
    }

    /// Begins what `gear` does.
    #[pyo3(signature = (follower, leader, ratio = Ratio(1, 1), *, at = None, at_capture = None))]
    fn start_gear(
        &self,
        py: Python<'_>,
        follower: String,
        leader: String,
        ratio: Ratio,
        at: Option<[f64; 2]>,
        at_capture: Option<f64>,
    ) -> PyResult<()> {
        let meeting = (at, at_capture);
        self.on_gear(py, (follower, leader, ratio), meeting, Core::start_gear)
    }

    /// As `gear`, along a cyclic curve with a column for each of the two axes. It is a CSV file or
    /// arrays, as for `follow`.
    #[pyo3(signature = (follower, leader, table = None, /, *, columns = None, **arrays))]
    fn cam<'py>(
        &self,
        py: Python<'py>,
        follower: String,
        leader: String,
        table: Option<Any<'_, 'py>>,
        columns: Option<Vec<String>>,
        arrays: Option<Keywords<'_, 'py>>,
    ) -> PyResult<()> {
        let cam = (follower, leader, Table::new(py, table, columns, arrays)?);
        self.on_cam(py, cam, |it, own, leader, file| it.cam(own, leader, file))
    }

    /// Begins what `cam` does.
    #[pyo3(signature = (follower, leader, table = None, /, *, columns = None, **arrays))]
    fn start_cam<'py>(
        &self,
        py: Python<'py>,
        follower: String,
        leader: String,
        table: Option<Any<'_, 'py>>,
        columns: Option<Vec<String>>,
        arrays: Option<Keywords<'_, 'py>>,
    ) -> PyResult<()> {
        let cam = (follower, leader, Table::new(py, table, columns, arrays)?);
        self.on_cam(py, cam, |it, own, leader, file| {
            it.start_cam(own, leader, file)
        })
    }
}
