//! Moves, jogs and probing.

use pyo3::prelude::*;
use syncaxis::{Machine as Core, Move, Result};

use super::Machine;
use crate::arguments::{Any, Keywords, Values};

fn to<'a>(values: &'a [(&'a str, f64)]) -> Move<'a> {
    Move::to(values)
}

fn by<'a>(values: &'a [(&'a str, f64)]) -> Move<'a> {
    Move::by(values)
}

impl Machine {
    fn go(
        &self,
        py: Python<'_>,
        kind: for<'a> fn(&'a [(&'a str, f64)]) -> Move<'a>,
        (values, speed): (Values, Option<f64>),
        call: fn(&mut Core, &Move<'_>) -> Result<()>,
    ) -> PyResult<()> {
        self.worker.call(py, move |it| {
            let values = values.list();
            let motion = kind(&values);
            call(it, &speed.map_or(motion, |speed| motion.speed(speed)))
        })
    }
}

#[pymethods]
impl Machine {
    /// Moves to positions along a straight line, and waits until the axes have settled there.
    ///
    /// Give them as `x=10, y=5`, or in a dict. `speed` is the most that it may go along the line.
    #[pyo3(signature = (targets = None, /, *, speed = None, **axes))]
    fn move_to<'py>(
        &self,
        py: Python<'py>,
        targets: Option<Any<'_, 'py>>,
        speed: Option<f64>,
        axes: Option<Keywords<'_, 'py>>,
    ) -> PyResult<()> {
        self.go(py, to, (Values::new(targets, axes)?, speed), Core::perform)
    }

    /// As `move_to`, by distances from the end of the last move.
    #[pyo3(signature = (distances = None, /, *, speed = None, **axes))]
    fn move_by<'py>(
        &self,
        py: Python<'py>,
        distances: Option<Any<'_, 'py>>,
        speed: Option<f64>,
        axes: Option<Keywords<'_, 'py>>,
    ) -> PyResult<()> {
        self.go(
            py,
            by,
            (Values::new(distances, axes)?, speed),
            Core::perform,
        )
    }

    /// Begins what `move_to` does. A later call gives the axes a new target.
    #[pyo3(signature = (targets = None, /, *, speed = None, **axes))]
    fn start_move_to<'py>(
        &self,
        py: Python<'py>,
        targets: Option<Any<'_, 'py>>,
        speed: Option<f64>,
        axes: Option<Keywords<'_, 'py>>,
    ) -> PyResult<()> {
        self.go(
            py,
            to,
            (Values::new(targets, axes)?, speed),
            Core::start_move,
        )
    }

    /// Begins what `move_by` does.
    #[pyo3(signature = (distances = None, /, *, speed = None, **axes))]
    fn start_move_by<'py>(
        &self,
        py: Python<'py>,
        distances: Option<Any<'_, 'py>>,
        speed: Option<f64>,
        axes: Option<Keywords<'_, 'py>>,
    ) -> PyResult<()> {
        self.go(
            py,
            by,
            (Values::new(distances, axes)?, speed),
            Core::start_move,
        )
    }

    /// Runs axes at velocities, as `x=20`, until their next command. It returns at once.
    #[pyo3(signature = (axis = None, velocity = None, /, **axes))]
    fn jog(
        &self,
        py: Python<'_>,
        axis: Option<String>,
        velocity: Option<f64>,
        axes: Option<Keywords<'_, '_>>,
    ) -> PyResult<()> {
        let velocities = Values::of_axes(axis, velocity, axes)?;
        self.worker.call(py, move |it| {
            let mut begun = Vec::new();
            for (axis, velocity) in velocities.list() {
                match it.jog(axis, velocity) {
                    Ok(()) => begun.push(axis),
                    Err(refusal) if begun.is_empty() => return Err(refusal),
                    Err(refusal) => return it.stop(&begun).and(Err(refusal)),
                }
            }
            Ok(())
        })
    }

    /// Moves one axis towards a target, as `z=-20`, and stops after the first edge of its capture
    /// input. It gives the position at that edge, or None if there was none.
    #[pyo3(signature = (axis = None, target = None, /, **axes))]
    fn probe(
        &self,
        py: Python<'_>,
        axis: Option<String>,
        target: Option<f64>,
        axes: Option<Keywords<'_, '_>>,
    ) -> PyResult<Option<f64>> {
        let (axis, target) = Values::of_axes(axis, target, axes)?.only()?;
        self.worker.call(py, move |it| it.probe(&axis, target))
    }
}
