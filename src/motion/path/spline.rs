//! One axis's curve, fitted window by window as its samples arrive.

use std::collections::VecDeque;

use super::fit::{Knot, Sample, fit};
use super::piece::Piece;
use super::shape::{Shape, Window};
use super::survey::Column;
use crate::motion::profile::{Span, State};

const WINDOW_KNOTS: usize = 192;
/// A knot's effect halves with each knot after it, so this far from the window's end none is left.
const LOOK_AHEAD_KNOTS: usize = 32;
/// Radians per second. A lower cut-off would only make the window large.
const LOWEST_CUTOFF: f64 = 15.0;
/// Distances between knots, in radians at the cut-off.
const LEAST_SPACING: f64 = 0.3;
const USUAL_SPACING: f64 = 1.5;
/// Across a gap this long, rounding cannot look like much jerk.
const LONG_GAP: f64 = 4.0;

/// The sample that the curve misses by most.
#[derive(Clone, Copy, Debug, Default)]
pub struct Miss {
    pub distance: f64,
    pub line: usize,
}

pub struct Spline {
    cutoff: f64,
    shape: Shape,
    /// Smoothed samples aim inside this, so that the ripple of the curve stays in travel.
    aims: Span,
    samples: Vec<Sample>,
    knots: Vec<Knot>,
    /// The first knot ends a piece that has been handed out.
    continued: bool,
    pub pieces: VecDeque<Piece>,
    pub worst_miss: Miss,
}

impl Spline {
    pub fn new(column: &Column) -> Self {
        let (bounds, rounding) = (column.axis.bounds(), column.rounding);
        // At these, the steps of a rounded column use up about a tenth of a limit.
        let cutoff = (0.5 * bounds.jerk / rounding)
            .cbrt()
            .min((0.3 * bounds.acceleration / rounding).sqrt())
            .max(LOWEST_CUTOFF);
        let shape = Shape::new(column, LONG_GAP / cutoff);
        Self {
            cutoff,
            aims: shape.travel.widened(-0.95 * rounding),
            shape,
            samples: Vec::new(),
            knots: Vec::new(),
            continued: false,
            pieces: VecDeque::new(),
            worst_miss: Miss::default(),
        }
    }

    pub fn push(&mut self, time: f64, value: f64, line: usize) {
        let gap = self.samples.last().map_or(0.0, |last| time - last.time);
        if gap >= self.shape.long_gap && self.since_knot() >= LEAST_SPACING {
            self.add_knot();
        }
        self.samples.push(Sample {
            time,
            value,
            line,
            aim: value.max(self.aims.low).min(self.aims.high),
            weight: gap.min(self.shape.long_gap),
        });
        if self.since_knot() >= USUAL_SPACING {
            self.add_knot();
            if self.knots.len() >= WINDOW_KNOTS {
                self.hand_out(false);
            }
        }
    }

    /// Ends the curve on the last sample.
    pub fn finish(&mut self) {
        if self.since_knot() < LEAST_SPACING && self.knots.len() > 1 {
            self.knots.pop();
        }
        self.add_knot();
        self.hand_out(true);
    }

    /// From the last knot to the last sample, in radians at the cut-off.
    fn since_knot(&self) -> f64 {
        match (self.knots.last(), self.samples.last()) {
            (Some(knot), Some(last)) => (last.time - self.samples[knot.sample].time) * self.cutoff,
            _ => f64::INFINITY,
        }
    }

    fn add_knot(&mut self) {
        self.knots.push(Knot {
            sample: self.samples.len() - 1,
            state: State::default(),
            free: [true; 3],
        });
    }

    /// Frees the knots, but puts those at the ends or between long gaps exactly on their samples.
    fn reset_knots(&mut self) {
        let is_line = !self.continued && self.knots.len() == 2;
        for knot in &mut self.knots[usize::from(self.continued)..] {
            let sample = self.samples[knot.sample];
            let is_long = |sample: &Sample| sample.weight >= self.shape.long_gap;
            let next = self.samples.get(knot.sample + 1);
            let exact =
                knot.sample == 0 || next.is_none_or(|next| is_long(next) && is_long(&sample));
            knot.free = [!exact, true, !is_line];
            knot.state = State {
                position: sample.value,
                ..State::default()
            };
        }
    }

    fn hand_out(&mut self, is_last: bool) {
        self.reset_knots();
        let mut window = Window {
            samples: &mut self.samples,
            knots: &mut self.knots,
        };
        self.shape.rest_ends(&mut window, !self.continued, is_last);
        fit(window.samples, window.knots, self.cutoff);
        while self.shape.restrain(&mut window) {
            fit(window.samples, window.knots, self.cutoff);
        }

        let done = window.knots.len() - 1 - if is_last { 0 } else { LOOK_AHEAD_KNOTS };
        for index in 0..done {
            let piece = window.piece(index);
            for sample in
                &window.samples[window.knots[index].sample..window.knots[index + 1].sample]
            {
                let distance = (piece.position(sample.time) - sample.value).abs();
                if distance > self.worst_miss.distance {
                    let line = sample.line;
                    self.worst_miss = Miss { distance, line };
                }
            }
            self.pieces.push_back(piece);
        }
        let used = self.knots[done].sample;
        self.samples.drain(..used);
        self.knots.drain(..done);
        self.knots.iter_mut().for_each(|knot| knot.sample -= used);
        self.knots[0].free = [false; 3];
        self.continued = true;
    }
}
