//! What a contour is made of: lines, arcs, helices and rests.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::point::{Extent, Point};
use crate::motion::Cue;

/// One step of a contour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Element {
    Move(Segment),
    /// Comes to rest exactly where the last move ends, and waits.
    Rest {
        seconds: f64,
        cue: Cue,
    },
}

/// A move from where the one before it ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Segment {
    pub shape: Shape,
    /// The greatest speed along it, counted over all axes, in units a second. It may be infinite.
    pub speed: f64,
    pub tolerance: f64,
    pub cue: Cue,
}

/// A line, or an arc if it has a turn. Axes outside the turn's plane move in proportion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    pub start: Point,
    pub end: Point,
    pub turn: Option<Turn>,
}

/// The round part of an arc. Its radius changes evenly, so that it meets both ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Turn {
    /// Two axes. Angles count from the first towards the second.
    pub plane: [usize; 2],
    pub centre: [f64; 2],
    pub radii: [f64; 2],
    pub angle: f64,
    pub sweep: f64,
}

/// The way round an arc, with the plane's first axis to the right and its second upwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rotation {
    /// As G2.
    Clockwise,
    /// As G3.
    Anticlockwise,
}

/// Ends of an arc that are nearer than this, along it, make a full circle.
const SAME_PLACE: f64 = 1e-7;

/// Whether the radii at an arc's two ends differ by no more than `rounding` explains. Those of a
/// large arc may differ by a thousandth, up to a hundred times that.
pub fn radii_agree([first, last]: [f64; 2], rounding: f64) -> bool {
    (first - last).abs() <= (1e-3 * first.max(last)).clamp(rounding, 100.0 * rounding)
}

impl Shape {
    pub fn line(start: Point, end: Point) -> Self {
        Self {
            start,
            end,
            turn: None,
        }
    }

    /// The arc that reaches `end` in the last of `turns` turns.
    pub fn arc(
        [start, end]: [Point; 2],
        plane: [usize; 2],
        centre: [f64; 2],
        rotation: Rotation,
        turns: u32,
    ) -> Self {
        let polar = |point: Point| {
            let (x, y) = (point[plane[0]] - centre[0], point[plane[1]] - centre[1]);
            (x.hypot(y), y.atan2(x))
        };
        let ((first, angle), (last, end_angle)) = (polar(start), polar(end));
        let sign = match rotation {
            Rotation::Clockwise => -1.0,
            Rotation::Anticlockwise => 1.0,
        };
        let part = (sign * (end_angle - angle)).rem_euclid(TAU);
        let closed = part * first < SAME_PLACE && part < FRAC_PI_2;
        let whole = f64::from(turns.saturating_sub(1) + u32::from(closed));
        let turn = Some(Turn {
            plane,
            centre,
            radii: [first, last],
            angle,
            sweep: sign * (part + whole * TAU),
        });
        Self { start, end, turn }
    }

    /// The position at a share of the way, and its derivative by that share.
    pub fn at(&self, share: f64) -> (Point, Point) {
        let mut slope = self.end - self.start;
        let mut point = self.start + slope * share;
        if let Some(turn) = &self.turn {
            let growth = turn.radii[1] - turn.radii[0];
            let radius = turn.radii[0] + growth * share;
            let (sin, cos) = (turn.angle + turn.sweep * share).sin_cos();
            let [x, y] = turn.plane;
            point[x] = turn.centre[0] + radius * cos;
            point[y] = turn.centre[1] + radius * sin;
            slope[x] = growth * cos - radius * turn.sweep * sin;
            slope[y] = growth * sin + radius * turn.sweep * cos;
        }
        (point, slope)
    }

    /// The way gone, as a vector whose length is that of the shape. An arc is unrolled.
    pub fn unrolled(&self) -> Point {
        let mut way = self.end - self.start;
        if let Some(turn) = &self.turn {
            way[turn.plane[0]] = turn.sweep * f64::midpoint(turn.radii[0], turn.radii[1]);
            way[turn.plane[1]] = turn.radii[1] - turn.radii[0];
        }
        way
    }

    pub fn length(&self) -> f64 {
        self.unrolled().norm()
    }

    /// The part between two shares of the way.
    pub fn part(&self, from: f64, to: f64) -> Self {
        let turn = self.turn.map(|turn| Turn {
            radii: [from, to].map(|at| turn.radii[0] + (turn.radii[1] - turn.radii[0]) * at),
            angle: turn.angle + turn.sweep * from,
            sweep: turn.sweep * (to - from),
            ..turn
        });
        Self {
            start: self.at(from).0,
            end: if to < 1.0 { self.at(to).0 } else { self.end },
            turn,
        }
    }

    pub fn extent(&self) -> Extent {
        let ends = Extent::at(self.start).join(Extent::at(self.end));
        let Some(turn) = &self.turn else { return ends };
        // An arc is farthest out at a quarter, in its first turn or in its last.
        let (sweep, sign) = (turn.sweep.abs(), turn.sweep.signum());
        let first = (-sign * turn.angle).rem_euclid(FRAC_PI_2);
        let last = ((sweep - first) / FRAC_PI_2).floor();
        (0..4)
            .flat_map(|quarter| [f64::from(quarter), last - f64::from(quarter)])
            .map(|quarter| (first + quarter * FRAC_PI_2) / sweep)
            .filter(|share| (0.0..1.0).contains(share))
            .fold(ends, |all, share| all.join(Extent::at(self.at(share).0)))
    }
}
