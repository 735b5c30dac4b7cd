//! A contour that has been checked, and can be read any number of times.

use std::sync::Arc;
use std::time::Duration;

use super::chain::Elements;
use super::point::Point;
use super::rows::{ContourAxis, Rows};
use crate::base::Result;
use crate::motion::{AxisIndex, Counts};

#[derive(Clone)]
pub struct Course {
    /// In ascending order. No element moves any other.
    pub axes: Vec<ContourAxis>,
    pub start: Point,
    pub period: Duration,
    pub elements: Arc<dyn Fn() -> Result<Elements> + Send + Sync>,
}

impl Course {
    pub fn rows(&self) -> Result<Rows> {
        Ok(Rows::new(
            (self.elements)()?,
            self.start,
            &self.axes,
            self.period,
        ))
    }

    /// Where each axis is at a point.
    pub fn counts(&self, point: Point) -> impl Iterator<Item = (AxisIndex, Counts)> {
        self.axes
            .iter()
            .map(move |axis| (axis.index, Counts::nearest(axis.counts(point))))
    }
}
