//! From the planner's samples to the set-points of real axes.

use std::time::Duration;

use super::chain::Elements;
use super::point::{AXES, Extent, Point};
use super::rules::Rules;
use super::samples::Samples;
use crate::base::{Cause, Error, Result};
use crate::motion::breach::Breach;
use crate::motion::{AxisIndex, Counts, Cue, Curve, PathAxis, SetPoint};

/// Counts by which a position may pass the travel and still round to a count inside it.
const SUB_COUNT: f64 = 0.499_999;

/// An axis of the machine in its place in a contour.
#[derive(Clone, Debug)]
pub struct ContourAxis {
    pub index: AxisIndex,
    /// Which value of a point it takes.
    pub slot: usize,
    /// The axis's own units in a unit of the contour.
    pub factor: f64,
    pub axis: PathAxis,
}

impl ContourAxis {
    /// A number of counts in the contour's units.
    pub fn units(&self, counts: f64) -> f64 {
        self.axis.scale.exact_units(counts) / self.factor
    }

    /// Its value of a point, in counts.
    pub fn counts(&self, point: Point) -> f64 {
        self.axis.scale.exact_counts(point[self.slot] * self.factor)
    }

    /// The lowest and the highest position, in the contour's units.
    pub fn travel(&self) -> (f64, f64) {
        let (low, high) = self
            .axis
            .limits
            .travel
            .unwrap_or((Counts(0) - Counts::RANGE, Counts::RANGE));
        (
            self.units(low.0 as f64 - SUB_COUNT),
            self.units(high.0 as f64 + SUB_COUNT),
        )
    }

    /// The position of `extent` that is outside the travel. From `start` an axis may come back.
    pub fn overrun(&self, extent: &Extent, start: Point) -> Option<f64> {
        let ((low, high), slot) = (self.travel(), self.slot);
        let allowed = low.min(start[slot])..=high.max(start[slot]);
        [extent.low[slot], extent.high[slot]]
            .into_iter()
            .find(|end| !allowed.contains(end))
    }

    pub fn beyond_travel(&self, position: f64) -> Error {
        let PathAxis {
            name,
            unit,
            scale,
            limits,
        } = &self.axis;
        let breach = if limits.travel.is_some() {
            Breach::Travel
        } else {
            Breach::NotAPosition
        };
        let words = breach(position * self.factor).describe(name, unit, scale, limits);
        Error::new(Cause::BeyondTravel, words).with_axis(name)
    }
}

/// What `axes` allow.
pub fn rules(axes: &[ContourAxis], period: Duration) -> Rules {
    let endless = Point([f64::INFINITY; AXES]);
    let mut rules = Rules {
        velocity: endless,
        acceleration: endless,
        jerk: endless,
        travel: Extent {
            low: endless * -1.0,
            high: endless,
        },
        rounding: 0.0,
        period: period.as_secs_f64(),
    };
    for axis in axes {
        let (bounds, slot) = (axis.axis.limits.bounds(), axis.slot);
        rules.velocity[slot] = axis.units(bounds.velocity);
        rules.acceleration[slot] = axis.units(bounds.acceleration);
        rules.jerk[slot] = axis.units(bounds.jerk);
        (rules.travel.low[slot], rules.travel.high[slot]) = axis.travel();
        rules.rounding = rules.rounding.hypot(axis.units(0.5));
    }
    rules
}

/// A contour as one row of set-points for each period, at full feed.
pub struct Rows {
    samples: Samples,
    axes: Vec<ContourAxis>,
    row: Vec<SetPoint>,
}

impl Rows {
    /// The rows have the order of `axes`. No element may move any other.
    pub fn new(elements: Elements, start: Point, axes: &[ContourAxis], period: Duration) -> Self {
        Self {
            samples: Samples::new(elements, start, rules(axes, period)),
            axes: axes.to_vec(),
            row: vec![SetPoint::default(); axes.len()],
        }
    }

    /// The time from the first row to the last, without making them.
    pub fn seconds(self) -> Result<f64> {
        self.samples.seconds()
    }
}

impl Curve for Rows {
    fn next_row(&mut self) -> Result<Option<&[SetPoint]>> {
        let Some(sample) = self.samples.next_sample()? else {
            return Ok(None);
        };
        for (point, axis) in self.row.iter_mut().zip(&self.axes) {
            let counts = axis.counts(sample.position);
            let turns = |rate: Point| axis.axis.scale.turns(rate[axis.slot] * axis.factor);
            let position = Counts::nearest(counts);
            *point = SetPoint {
                position,
                fraction: counts - position.0 as f64,
                velocity: turns(sample.velocity),
                acceleration: turns(sample.acceleration),
            };
        }
        Ok(Some(&self.row))
    }

    fn line(&self) -> u32 {
        self.cue().line
    }

    fn cue(&self) -> Cue {
        self.samples.cue()
    }
}
