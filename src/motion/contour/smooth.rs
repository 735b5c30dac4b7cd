//! Turns a chain into a smooth curve within its tolerance, span by span.

use std::collections::VecDeque;

use super::chain::Chain;
use super::corners::Corners;
use super::deviation::deviation;
use super::outline::{MOST_CUES, Vertex};
use super::rules::Rules;
use super::spline::{Span, Spline};
use crate::base::{Error, Result};
use crate::motion::Cue;

/// Spans that are held back, since a knot that is added further on may still change them.
const HELD: usize = 16;
/// Knots are not set closer than this share of the allowance.
const FINEST: f64 = 1e-3;
/// What a span may then use of its allowance. The tolerance has this much in reserve.
const LAST_RESORT: f64 = 1.01;

/// A span, with what the program asks along it.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub span: Span,
    pub speed: f64,
    /// The sag that is allowed from one row to the next.
    pub chord: f64,
}

pub struct Smoother {
    rules: Rules,
    corners: Corners,
    spline: Spline,
    /// How many spans are known to keep the tolerance.
    good: usize,
    /// Each cue of the spans that were given out, and the distance from which it holds.
    pub cues: VecDeque<(f64, Cue)>,
    last_cue: Option<Cue>,
}

impl Smoother {
    /// For a chain that has its first piece.
    pub fn new(chain: &Chain, rules: Rules) -> Self {
        Self {
            rules,
            corners: Corners::default(),
            spline: Spline::from_rest(chain.pieces[0].shape.start, rules.travel),
            good: 0,
            cues: VecDeque::new(),
            last_cue: None,
        }
    }

    pub fn next(&mut self, chain: &mut Chain) -> Result<Option<Stretch>> {
        while self.good <= HELD {
            while !self.corners.finished && self.spline.knots() <= self.good + 1 + Spline::SUPPORT {
                for vertex in self.corners.next(chain, &self.rules)? {
                    let allowed = chain.piece(vertex.along).allowance.curve;
                    self.spline.insert(self.spline.knots(), vertex, allowed);
                }
            }
            // The spline is at rest on the second of its last four knots.
            if self.corners.finished && self.good + 3 >= self.spline.knots() {
                break;
            }
            self.examine(chain)?;
        }
        if self.good == 0 {
            return Ok(None);
        }
        self.good -= 1;
        let stretch = self.stretch(chain);
        chain.forget_before(stretch.span.along.value.min(self.spline.vertex(0).along));
        Ok(Some(stretch))
    }

    /// Passes the first span in doubt, or adds a knot near it.
    fn examine(&mut self, chain: &Chain) -> Result<()> {
        let (spline, knot) = (&mut self.spline, self.good);
        let share = deviation(&spline.span(knot), chain);
        if share <= 1.0 {
            self.good += 1;
            return Ok(());
        }
        // A long span nearby pulls this one off the path more than its own length does.
        let blame = |at: &usize| spline.way(*at) / [1.0, 1.5, 4.0][at.abs_diff(knot)];
        let near = knot.saturating_sub(2)..=knot + 2;
        let split = near
            .max_by(|a, b| blame(a).total_cmp(&blame(b)))
            .unwrap_or(knot);
        let (from, way) = (spline.vertex(split).along, spline.way(split));
        let middle = from + way / 2.0;
        let piece = chain.piece(middle);
        if way > FINEST * piece.allowance.curve && middle > from {
            // The ends of short segments lie on the curve that they describe; their middles do not.
            let end = if middle - piece.from < piece.to - middle {
                piece.from
            } else {
                piece.to
            };
            let along = if (end - middle).abs() < way / 4.0 {
                end
            } else {
                middle
            };
            let point = chain.point(along);
            spline.insert(split + 1, Vertex { along, point }, piece.allowance.curve);
            self.good = knot.min(split.saturating_sub(Spline::SUPPORT + 1));
        } else if share <= LAST_RESORT {
            self.good += 1;
        } else {
            let line = piece.cue.line;
            let words =
                format!("no curve was found that keeps the tolerance at line {line}; allow more");
            return Err(Error::input(words));
        }
        Ok(())
    }

    fn stretch(&mut self, chain: &Chain) -> Stretch {
        let span = self.spline.pop();
        let (from, to) = (span.along.value, span.along.value_at(span.width));
        let (mut speed, mut chord) = (f64::INFINITY, f64::INFINITY);
        // Of pieces that pass within one period, only some keep their cues.
        let gap = (to - from) / (2 * MOST_CUES) as f64;
        let crowded = chain.between(from, to).count() > 2 * MOST_CUES;
        let mut due = from;
        for piece in chain.between(from, to) {
            speed = speed.min(piece.speed);
            chord = chord.min(piece.allowance.chord);
            if self.last_cue != Some(piece.cue) && (piece.to > due || !crowded) {
                self.cues.push_back((piece.from, piece.cue));
                (self.last_cue, due) = (Some(piece.cue), piece.from + gap);
            }
        }
        Stretch { span, speed, chord }
    }
}
