//! The limits of the axes in one cell, as bounds on how fast the parameter may run.
//!
//! The unknown is the square of the parameter's rate, `b`, as a quadratic B-spline with one
//! coefficient for each cell. With primes for derivatives by the parameter, an axis `q` has
//!
//! - the velocity `q' √b`,
//! - the acceleration `q'' b + q' b' / 2`, and
//! - the jerk `(q''' b + 3 q'' b' / 2 + q' b'' / 2) √b`.
//!
//! Apart from the root these are polynomials, linear in `b`. A polynomial stays among its Bernstein
//! coefficients, so bounds on those hold all through the cell.

use super::point::{AXES, Point};
use super::rules::Rules;
use super::smooth::Stretch;
use super::spline::Span;

/// How much `b` may differ between the middle of a cell and an end.
pub const SPREAD: f64 = 1.5;
/// With that spread, taking the root coefficient by coefficient is off by less than this.
const JERK_SHARE: f64 = 0.965;
/// The share of a limit that is used, so that rounding cannot pass it.
const SHARE: f64 = 0.9995;

/// Weights for the coefficients of the cell before, the cell itself and the cell after.
pub type Weights = [f64; 3];

/// What a weighted sum must stay below.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    Zero,
    One,
    /// One over the root of this Bernstein coefficient of `b`.
    OverRoot(u8),
}

#[derive(Clone, Debug)]
pub struct Cell {
    pub span: Span,
    /// The Bernstein coefficients of `b`.
    pub bernstein: [Weights; 3],
    pub demands: Vec<(Weights, Bound)>,
    /// Any `b` below this keeps the limits, if it keeps its spread.
    pub safe: f64,
    /// The cell's own coefficient.
    pub value: f64,
}

pub fn dot(a: Weights, b: Weights) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

impl Cell {
    /// `before` and `after` are the widths of the neighbours, infinite where there is none.
    pub fn new(stretch: &Stretch, [before, after]: [f64; 2], rules: &Rules) -> Self {
        let span = stretch.span;
        let (back, on) = (
            span.width / (span.width + before),
            span.width / (span.width + after),
        );
        let mut cell = Self {
            span,
            bernstein: [
                [back, 1.0 - back, 0.0],
                [0.0, 1.0, 0.0],
                [0.0, 1.0 - on, on],
            ],
            demands: Vec::new(),
            safe: f64::INFINITY,
            value: 0.0,
        };
        let (start, end) = (span.curve, span.curve.shifted(span.width));
        let slopes = [
            start.first,
            start.first + start.second * (span.width / 2.0),
            end.first,
        ];
        let bends = [start.second, end.second];
        let top = top(stretch, slopes, bends, rules);
        for own in [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] {
            cell.demand(own.map(|weight| weight / top), Bound::One);
        }
        for (end, middle) in [(1.0, -SPREAD), (-SPREAD, 1.0)] {
            cell.demand([end, middle, 0.0], Bound::Zero);
            cell.demand([0.0, middle, end], Bound::Zero);
        }
        for axis in 0..AXES {
            let (slopes, bends) = (slopes.map(|at| at[axis]), bends.map(|at| at[axis]));
            let (acceleration, jerk) = polynomials(slopes, bends, start.third[axis], span.width);
            for own in acceleration {
                cell.either_way(own, SHARE * rules.acceleration[axis], Bound::One, top);
            }
            let limit = JERK_SHARE * rules.jerk[axis];
            for (index, own) in (0..).zip(jerk) {
                cell.either_way(own, limit, Bound::OverRoot(index), top);
            }
        }
        cell
    }

    /// Bounds a sum in both signs, unless it cannot come to its limit while `b` is below `top`.
    fn either_way(&mut self, own: Weights, limit: f64, bound: Bound, top: f64) {
        let scale = if bound == Bound::One {
            top
        } else {
            top * top.sqrt()
        };
        for sign in [1.0, -1.0] {
            let own = own.map(|weight| sign * weight / limit);
            let at_most = |weight: f64| weight * if weight > 0.0 { SPREAD } else { SPREAD.recip() };
            let rising = own[0].max(0.0) + own[1].max(0.0) + own[2].max(0.0);
            if rising * scale > 1.0 && at_most(own[0]) + own[1] + at_most(own[2]) > 0.0 {
                self.demand(own, bound);
            }
        }
    }

    /// `own` weighs the Bernstein coefficients.
    fn demand(&mut self, own: Weights, bound: Bound) {
        let [first, _, last] = self.bernstein;
        let weights = [
            own[0] * first[0],
            own[0] * first[1] + own[1] + own[2] * last[1],
            own[2] * last[2],
        ];
        let most = weights[0].max(0.0) + weights[1].max(0.0) + weights[2].max(0.0);
        self.safe = match bound {
            Bound::One => self.safe.min(most.recip()),
            Bound::OverRoot(_) if most * self.safe * self.safe.sqrt() > 1.0 => most.cbrt().powi(-2),
            _ => self.safe,
        };
        self.demands.push((weights, bound));
    }
}

/// The greatest `b` for the feed, the velocities, and the sag from one row to the next.
fn top(stretch: &Stretch, slopes: [Point; 3], bends: [Point; 2], rules: &Rules) -> f64 {
    let pace = slopes.iter().fold(0.0_f64, |most, slope| {
        most.max(slope.norm() / stretch.speed)
            .max(slope.share_of(rules.velocity) / SHARE)
    });
    let bend = bends[0].norm().max(bends[1].norm());
    let by_sag = 8.0 * stretch.chord / (rules.period.powi(2) * bend);
    let needs_no_care = rules.allowance(f64::INFINITY).chord <= stretch.chord;
    // A cell in which nothing moves still takes some time.
    let by_width = (1e6 * stretch.span.width / rules.period).powi(2);
    pace.powi(-2).min(if needs_no_care {
        by_width
    } else {
        by_sag.min(by_width)
    })
}

/// The Bernstein coefficients of the acceleration and of the jerk over `√b`, in those of `b`.
/// The acceleration's last is the first of the next cell.
fn polynomials(
    [s0, s1, s2]: [f64; 3],
    [c0, c1]: [f64; 2],
    third: f64,
    width: f64,
) -> ([Weights; 3], [Weights; 3]) {
    let [s0, s1, s2] = [s0, s1, s2].map(|slope| slope / width);
    let acceleration = [
        [c0 - s0, s0, 0.0],
        [c1 - 2.0 * s1, 2.0 * c0 + 2.0 * s1 - s0, s0].map(|sum| sum / 3.0),
        [-s2, 2.0 * c1 + s2 - 2.0 * s1, c0 + 2.0 * s1].map(|sum| sum / 3.0),
    ];
    let [s0, s1, s2, c0, c1] = [s0, s1, s2, 3.0 * c0, 3.0 * c1].map(|term| term / width);
    let jerk = [
        [third - c0 + s0, c0 - 2.0 * s0, s0],
        [
            s1 - c1 / 2.0,
            third + (c1 - c0) / 2.0 - 2.0 * s1,
            s1 + c0 / 2.0,
        ],
        [s2, -c1 - 2.0 * s2, third + c1 + s2],
    ];
    (acceleration, jerk)
}
