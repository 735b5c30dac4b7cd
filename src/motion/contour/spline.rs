//! A cubic B-spline near the programmed path, whose knots can be added to while its start is used up.
//!
//! Its parameter is the distance along the path, but for a step between knots at the same place.
//! There the spline slows down by itself, so a rest or a reversal needs no special case later.

use std::collections::VecDeque;

use super::outline::Vertex;
use super::point::{Cubic, Extent, Linear, Point};

/// A knot may bend this much more than a neighbour and still count as part of a curve.
const LIKE_NEIGHBOUR: f64 = 1.1;
/// The share of what exceeds the allowance, and the most of it, by which a vertex is passed inside.
const CENTRING: (f64, f64) = (0.65, 0.9);

/// The spline from one knot to the next.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    /// How far the parameter goes.
    pub width: f64,
    pub curve: Cubic<Point>,
    /// The distance along the programmed path that each point stands for.
    pub along: Cubic<f64>,
}

impl Span {
    /// The part of this `width` that begins at `from`.
    pub fn part(&self, from: f64, width: f64) -> Self {
        Self {
            width,
            curve: self.curve.shifted(from),
            along: self.along.shifted(from),
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Knot {
    vertex: Vertex,
    /// The parameter from the knot before.
    step: f64,
    /// How far the spline may be from the path here.
    allowed: f64,
}

pub struct Spline {
    knots: VecDeque<Knot>,
    /// The state at the first knot. What came before it has been given away and cannot change.
    seam: Span,
    travel: Extent,
}

impl Spline {
    /// Knots past the end of a span that have a say in it.
    pub const SUPPORT: usize = 4;

    pub fn from_rest(start: Point, travel: Extent) -> Self {
        let mut seam = Span::default();
        seam.curve.value = start;
        Self {
            knots: VecDeque::new(),
            seam,
            travel: travel.join(Extent::at(start)),
        }
    }

    pub fn knots(&self) -> usize {
        self.knots.len()
    }

    pub fn vertex(&self, knot: usize) -> Vertex {
        self.knots[knot.min(self.knots.len() - 1)].vertex
    }

    /// The way along the path from a knot to the next.
    pub fn way(&self, knot: usize) -> f64 {
        self.vertex(knot + 1).along - self.vertex(knot).along
    }

    /// Adds a knot, which gets the number `knot`.
    pub fn insert(&mut self, knot: usize, vertex: Vertex, allowed: f64) {
        self.knots.insert(
            knot,
            Knot {
                vertex,
                step: 0.0,
                allowed,
            },
        );
        let last = self.knots.len() - 1;
        for at in knot.saturating_sub(1).max(1)..=last.min(knot + 4) {
            let way = self.way(at - 1);
            // A step on the spot is as long as the shorter of those on either side.
            let before = Some(self.knots[at - 1].step).filter(|step| *step > 0.0);
            let after = Some(self.way(at)).filter(|way| *way > 0.0);
            let beside = before.into_iter().chain(after).reduce(f64::min);
            self.knots[at].step = if way > 0.0 {
                way
            } else {
                beside.unwrap_or(0.0)
            };
        }
    }

    /// Gives the first span away.
    pub fn pop(&mut self) -> Span {
        let span = self.span(0);
        self.seam = self.state(1, [0, 1, 2].map(|knot| self.control(knot)));
        self.knots.pop_front();
        span
    }

    /// The span that begins at `knot`.
    pub fn span(&self, knot: usize) -> Span {
        let [before, first, second, after] =
            [0, 1, 2, 3].map(|offset| self.control((knot + offset).saturating_sub(1)));
        let mut span = self.state(knot, [before, first, second]);
        let end = self.state(knot + 1, [first, second, after]);
        span.width = self.step(knot + 1);
        span.curve.third = (end.curve.second - span.curve.second) * span.width.recip();
        span.along.third = (end.along.second - span.along.second) / span.width;
        span
    }

    /// The parameter up to `knot` from the one before. Past the last knot it goes on alike.
    fn step(&self, knot: usize) -> f64 {
        match knot {
            0 => 0.0,
            _ => self.knots[knot.min(self.knots.len() - 1)].step,
        }
    }

    fn state(&self, knot: usize, controls: [Vertex; 3]) -> Span {
        if knot == 0 {
            return self.seam;
        }
        let steps = [knot - 1, knot, knot + 1, knot + 2].map(|at| self.step(at));
        Span {
            width: 0.0,
            curve: derivatives(controls.map(|control| control.point), steps),
            along: derivatives(controls.map(|control| control.along), steps),
        }
    }

    /// The control point of a knot. The spline stays among these, and so inside the travel.
    fn control(&self, knot: usize) -> Vertex {
        let (back, ahead) = (self.step(knot), self.step(knot + 1));
        if knot < 2 {
            return Vertex {
                along: self.seam.along.blossom(back, back + ahead),
                point: self.seam.curve.blossom(back, back + ahead),
            };
        }
        let vertex = self.vertex(knot);
        if self.is_on_the_spot(knot) {
            return vertex;
        }
        let (shift, longer) = ((ahead - back) / 3.0, back.max(ahead));
        let on_chord = vertex.point + self.slope(knot - usize::from(back > ahead)) * shift;
        // A spline passes inside its control points. On a curve they move out to make up for it;
        // at a lone corner they do not, since the lines beside it would bulge.
        let bend = self.bend(knot);
        let shared = bend
            .dot(self.bend(knot - 1))
            .max(bend.dot(self.bend(knot + 1)));
        let share = match shared > 0.0 {
            true => (LIKE_NEIGHBOUR * shared / bend.dot(bend)).min(1.0),
            false => 0.0,
        };
        let inside = bend * (share * longer * longer / 6.0);
        // A curve through the vertices of a coarse polygon would be too far from its sides.
        let allowed = self.knots[knot].allowed;
        let left = (CENTRING.0 * (inside.norm() - allowed)).clamp(0.0, CENTRING.1 * allowed);
        Vertex {
            along: vertex.along + shift,
            point: self
                .travel
                .hold(on_chord - inside * (1.0 - left / inside.norm().max(allowed))),
        }
    }

    fn is_on_the_spot(&self, knot: usize) -> bool {
        self.way(knot - 1) == 0.0 || self.way(knot) == 0.0
    }

    fn slope(&self, knot: usize) -> Point {
        (self.vertex(knot + 1).point - self.vertex(knot).point) * self.step(knot + 1).recip()
    }

    /// The second derivative of the parabola through a knot and its neighbours.
    fn bend(&self, knot: usize) -> Point {
        if self.is_on_the_spot(knot) {
            return Point::default();
        }
        (self.slope(knot) - self.slope(knot - 1)) * (2.0 / (self.step(knot) + self.step(knot + 1)))
    }
}

/// The spline at a knot, from the three control points and the four steps around it.
fn derivatives<T: Linear>([before, at, after]: [T; 3], [a, b, c, d]: [f64; 4]) -> Cubic<T> {
    let arriving = (at - before) * (3.0 / (a + b + c));
    let leaving = (after - at) * (3.0 / (b + c + d));
    let second = (leaving - arriving) * (2.0 / (b + c));
    let first = arriving + second * (b / 2.0);
    Cubic {
        value: at - first * ((c - b) / 3.0) + second * (b * c / 6.0),
        first,
        second,
        third: second * 0.0,
    }
}
