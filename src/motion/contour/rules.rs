//! What the axes of a contour may do.

use super::point::{Extent, Point};

/// The share of the tolerance that is kept back for rounding in the planner.
const RESERVE: f64 = 0.01;

/// The limits of the axes, in their users' units. An axis that is not there has infinite ones.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub velocity: Point,
    pub acceleration: Point,
    pub jerk: Point,
    pub travel: Extent,
    /// How far rounding to whole counts can move a point.
    pub rounding: f64,
    /// Seconds from one row to the next.
    pub period: f64,
}

/// How a tolerance is shared out. Rounding to counts takes what is left.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    /// For the smooth curve.
    pub curve: f64,
    /// For the straight line from one row to the next, which is what some drives follow.
    pub chord: f64,
}

impl Rules {
    pub fn allowance(&self, tolerance: f64) -> Allowance {
        let left = (tolerance.max(self.least_tolerance()) - self.rounding) * (1.0 - RESERVE);
        let sag = finite(self.acceleration).norm() * self.period.powi(2) / 8.0;
        let chord = sag.min(left / 2.0);
        Allowance {
            curve: left - chord,
            chord,
        }
    }

    /// What a finer tolerance is raised to, since whole counts could not keep it.
    pub fn least_tolerance(&self) -> f64 {
        1.25 * self.rounding
    }

    /// No motion is faster than this.
    pub fn top_speed(&self) -> f64 {
        finite(self.velocity).norm()
    }

    /// The acceleration and the jerk that a straight move in `direction` may have.
    pub fn along(&self, direction: Point) -> (f64, f64) {
        let most = |limits| direction.norm() / direction.share_of(limits);
        (most(self.acceleration), most(self.jerk))
    }
}

fn finite(limits: Point) -> Point {
    Point(
        limits
            .0
            .map(|limit| if limit.is_finite() { limit } else { 0.0 }),
    )
}
