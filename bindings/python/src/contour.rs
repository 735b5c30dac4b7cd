//! The library's `Contour`.

use pyo3::prelude::*;
use syncaxis::Rotation;

use crate::arguments::seconds;

/// Lines, arcs and helices on up to six axes, for `Machine.contour`.
///
/// It begins where the axes are. A position has a value for each of `axes`, in their order. The
/// steps are joined within `tolerance`, without a stop. Each call returns the contour.
#[pyclass(module = "syncaxis")]
pub struct Contour(pub syncaxis::Contour);

type This<'py> = PyRefMut<'py, Contour>;

#[pymethods]
impl Contour {
    #[new]
    fn new(axes: Vec<String>, tolerance: f64) -> Self {
        let axes: Vec<&str> = axes.iter().map(String::as_str).collect();
        Self(syncaxis::Contour::new(&axes, tolerance))
    }

    /// The most that later steps may go along the contour, in units a second.
    fn speed(mut slf: PyRefMut<'_, Self>, speed: f64) -> This<'_> {
        slf.0.speed(speed);
        slf
    }

    /// The two axes that later arcs turn in, by their places in the contour. At first 0 and 1.
    fn plane(mut slf: PyRefMut<'_, Self>, first: usize, second: usize) -> This<'_> {
        slf.0.plane(first, second);
        slf
    }

    /// Adds a straight line.
    fn line_to(mut slf: PyRefMut<'_, Self>, end: Vec<f64>) -> This<'_> {
        slf.0.line_to(&end);
        slf
    }

    /// Adds an arc about `centre`, which is a full circle if it ends where it starts. Axes outside
    /// the plane move evenly meanwhile, which makes a helix.
    #[pyo3(signature = (end, centre, *, clockwise = false))]
    fn arc_to(
        mut slf: PyRefMut<'_, Self>,
        end: Vec<f64>,
        centre: [f64; 2],
        clockwise: bool,
    ) -> This<'_> {
        let rotation = match clockwise {
            true => Rotation::Clockwise,
            false => Rotation::Anticlockwise,
        };
        slf.0.arc_to(&end, centre, rotation);
        slf
    }

    /// Adds a stop exactly at the end of the step before, and a wait.
    fn rest(mut slf: PyRefMut<'_, Self>, seconds: f64) -> PyResult<This<'_>> {
        slf.0.rest(self::seconds(seconds)?);
        Ok(slf)
    }
}
