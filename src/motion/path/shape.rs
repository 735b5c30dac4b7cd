//! Keeps a curve through sparse samples from going where they do not lead.
//!
//! Samples of a sine ask for a peak between two of them. Waypoints do not: between `10` and `10`
//! the axis is meant to wait. The two are told apart by whether neighbouring samples are close in
//! time and bend alike.

use super::fit::{Knot, Sample};
use super::piece::Piece;
use super::survey::Column;
use crate::motion::Counts;
use crate::motion::profile::{Span, State};
use crate::motion::stream_check::SUB_COUNT;

/// Rows more seconds apart than this are waypoints, even if they happen to lie on an arc.
const LONGEST_ARC_STEP: f64 = 0.19;
/// The least bend, as a share of the greatest, among three knots on one smooth arc.
const ALIKE: f64 = 0.15;
/// A swing higher than this is always flattened.
const NOTICEABLE_TURNS: f64 = 0.002;
/// Instants at which a piece is searched for a swing.
const SWING_STEPS: u32 = 24;
/// Flattening a swing costs about this much jerk, per its height over the cube of its time.
const FLATTENING_JERK: f64 = 200.0;
/// Taking a knot's acceleration away costs about this much, per that over the piece's time.
const STILLING_JERK: f64 = 3.0;
/// The share of the jerk limit that may go on flattening a swing too small to matter.
const SPARE_JERK: f64 = 0.3;

/// The samples and knots that are being fitted.
pub struct Window<'a> {
    pub samples: &'a mut Vec<Sample>,
    pub knots: &'a mut Vec<Knot>,
}

impl Window<'_> {
    /// The piece from the knot `index` to the next.
    pub fn piece(&self, index: usize) -> Piece {
        let (from, to) = (self.sample(index), self.sample(index + 1));
        let states = (self.knots[index].state, self.knots[index + 1].state);
        Piece::new(
            (from.time, to.time),
            (from.line, to.line),
            states.0,
            states.1,
        )
    }

    fn sample(&self, knot: usize) -> Sample {
        self.samples[self.knots[knot].sample]
    }

    fn length(&self, piece: usize) -> f64 {
        self.sample(piece + 1).time - self.sample(piece).time
    }

    fn slope(&self, piece: usize) -> f64 {
        (self.sample(piece + 1).value - self.sample(piece).value) / self.length(piece)
    }

    /// The acceleration that the samples alone show at an inner knot.
    fn bend(&self, knot: usize) -> f64 {
        let span = f64::midpoint(self.length(knot - 1), self.length(knot));
        (self.slope(knot) - self.slope(knot - 1)) / span
    }

    /// The height of the peak that the samples round `piece` ask for; zero unless they are an arc.
    fn arc_height(&self, piece: usize) -> f64 {
        if self.length(piece) > LONGEST_ARC_STEP {
            return 0.0;
        }
        let Some(last_start) = self.knots.len().checked_sub(4).filter(|&start| start > 0) else {
            return 0.0;
        };
        let heights = [piece.saturating_sub(1), piece].map(|start| {
            let bends = [0, 1, 2].map(|n| self.bend(start.clamp(1, last_start) + n));
            let most = bends.iter().fold(0.0, |most, bend| bend.abs().max(most));
            let alike = bends
                .iter()
                .all(|bend| bend * bends[0].signum() >= ALIKE * most);
            if alike {
                most * self.length(piece).powi(2) / 8.0
            } else {
                0.0
            }
        });
        heights[0].max(heights[1])
    }

    /// Takes the mildest step that is left against a swing in `piece`. False if none is.
    fn calm(&mut self, piece: usize, spare_jerk: f64) -> bool {
        let is_flat = |piece: usize| piece + 1 < self.knots.len() && self.slope(piece) == 0.0;
        let waits = |knot: usize| is_flat(knot) || (knot > 0 && is_flat(knot - 1));
        let push = |knot: usize| {
            let state = self.knots[knot].state;
            state.velocity.abs() + state.acceleration.abs() * self.length(piece) / 4.0
        };
        let Some(culprit) = [piece, piece + 1]
            .into_iter()
            .filter(|&knot| self.knots[knot].free.contains(&true))
            .max_by(|&a, &b| waits(a).cmp(&waits(b)).then(push(a).total_cmp(&push(b))))
        else {
            return false;
        };
        let other = 2 * piece + 1 - culprit;
        let knot = self.knots[culprit];
        let cheap =
            STILLING_JERK * knot.state.acceleration.abs() <= spare_jerk * self.length(piece);
        if !knot.free[1] || (waits(culprit) && cheap) {
            self.tame(culprit, true);
        } else if waits(culprit) || !waits(other) || !self.rest_between(culprit, other) {
            self.tame(culprit, false);
        }
        true
    }

    /// Adds a knot at rest where a motion begins or ends between two samples, if they show one.
    fn rest_between(&mut self, moving: usize, waiting: usize) -> bool {
        let Some(outer) = (2 * moving)
            .checked_sub(waiting)
            .filter(|&knot| knot < self.knots.len())
        else {
            return false;
        };
        let [far, near, rest] = [outer, moving, waiting].map(|knot| self.sample(knot));
        // Under a steady jerk, the distance from rest grows with the cube of the time.
        let growth = ((far.value - rest.value) / (near.value - rest.value)).cbrt();
        let time = near.time + (near.time - far.time) / (growth - 1.0);
        let knot = moving.max(waiting);
        let sample = self.knots[knot].sample;
        let share = (time - near.time) / (rest.time - near.time);
        if !(0.02..0.95).contains(&share) || self.knots[knot - 1].sample + 1 != sample {
            return false;
        }
        self.samples.insert(sample, Sample { time, ..rest });
        self.knots.insert(knot, self.knots[knot]);
        self.knots[knot + 1..]
            .iter_mut()
            .for_each(|later| later.sample += 1);
        self.tame(knot, true);
        true
    }

    /// Puts a knot on its sample, with a velocity that overshoots neither neighbour and, if
    /// `fully`, no acceleration. A piece between two such knots is monotonic.
    fn tame(&mut self, knot: usize, fully: bool) {
        let (mut least, mut most) = (f64::NEG_INFINITY, f64::INFINITY);
        for piece in knot.saturating_sub(1)..=knot.min(self.knots.len() - 2) {
            let steepest = 2.0 * self.slope(piece);
            (least, most) = (least.max(steepest.min(0.0)), most.min(steepest.max(0.0)));
        }
        let position = self.sample(knot).value;
        let knot = &mut self.knots[knot];
        knot.free = [false, false, knot.free[2] && !fully];
        knot.state = State {
            position,
            velocity: knot.state.velocity.max(least).min(most),
            acceleration: 0.0,
        };
    }
}

/// What a curve may do between samples, in user units.
pub struct Shape {
    /// The seconds from which on samples count as sparse.
    pub long_gap: f64,
    pub travel: Span,
    rounding: f64,
    noticeable: f64,
    spare_jerk: f64,
}

impl Shape {
    pub fn new(column: &Column, long_gap: f64) -> Self {
        let axis = &column.axis;
        let travel = axis.limits.travel_from(Counts(0)).widened(SUB_COUNT);
        Self {
            long_gap,
            travel: Span {
                low: axis.scale.exact_units(travel.low),
                high: axis.scale.exact_units(travel.high),
            },
            rounding: column.rounding,
            noticeable: axis.scale.units_of_turns(NOTICEABLE_TURNS),
            spare_jerk: SPARE_JERK * axis.bounds().jerk,
        }
    }

    /// A path that waits or turns back sharply one waypoint from its end is at rest at that end.
    pub fn rest_ends(&self, window: &mut Window, has_first: bool, has_last: bool) {
        let last = window.knots.len() - 1;
        if last < 2 {
            return;
        }
        for (present, knot, outer, inner) in
            [(has_first, 0, 0, 1), (has_last, last, last - 1, last - 2)]
        {
            let turns = window.slope(outer) * window.slope(inner) <= 0.0;
            let sparse = window.length(outer) >= self.long_gap;
            if present && sparse && turns && window.arc_height(outer) == 0.0 {
                window.tame(knot, true);
            }
        }
    }

    /// Takes one step against each of the worst swings. False if there is none left to take.
    pub fn restrain(&self, window: &mut Window) -> bool {
        let swings: Vec<_> = (0..window.knots.len() - 1)
            .map(|piece| self.unwanted_swing(window, piece))
            .collect();
        let mut changed = false;
        for (piece, &swing) in swings.iter().enumerate().rev() {
            // A swing sets off smaller ones beside it, which go when it does.
            let around = &swings[piece.saturating_sub(1)..swings.len().min(piece + 2)];
            if swing == 0.0 || around.iter().any(|&other| other > swing) {
                continue;
            }
            changed |= window.calm(piece, self.spare_jerk);
        }
        changed
    }

    /// How far a sparse piece goes the wrong way, if that should be flattened; else zero.
    fn unwanted_swing(&self, window: &Window, index: usize) -> f64 {
        let length = window.length(index);
        if length < self.long_gap {
            return 0.0;
        }
        let piece = window.piece(index);
        let from = piece.position(piece.start);
        let (mut reach, mut last, mut way) = (Span::at(from), from, 0.0);
        for step in 1..=SWING_STEPS {
            // The steps are finest at the ends, where the smallest swings are.
            let u = f64::from(step) / f64::from(SWING_STEPS);
            let position = piece.position(piece.start + length * u * u * (3.0 - 2.0 * u));
            reach = reach.join(Span::at(position));
            way += (position - last).abs();
            last = position;
        }
        let swing = f64::max(way - (last - from).abs(), 0.0) / 2.0;
        let leaves_travel = !self.travel.covers(reach);
        if !leaves_travel && swing <= self.rounding / 2.0 {
            return 0.0;
        }
        let unwanted = if swing <= 2.0 * window.arc_height(index) {
            leaves_travel && swing <= self.noticeable
        } else {
            let cheap = FLATTENING_JERK * swing <= self.spare_jerk * length.powi(3);
            leaves_travel || cheap || swing > self.noticeable
        };
        if unwanted { swing } else { 0.0 }
    }
}
