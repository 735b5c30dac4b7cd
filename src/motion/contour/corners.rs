//! Lays out the knots of the spline: one at each vertex, and more that keep a corner's blend short.

use super::chain::Chain;
use super::outline::{Outline, Vertex};
use super::point::Point;
use super::rules::Rules;
use crate::base::Result;

/// The share of its allowance that a blend is laid out to use.
const AIM: f64 = 0.97;
/// A stretch gets no knot unless it is this much longer than a blend.
const STRETCH: f64 = 4.0 / 3.0;
/// The same between corners that are alike, and so describe a curve.
const STRETCH_ON_A_CURVE: f64 = 2.0;
/// Corners are alike if their bends differ by less than this share of their sum.
const ALIKE: f64 = 0.3;
/// A corner is sharp from this bend on, which is 29 degrees.
const SHARP: f64 = 0.5;
/// Knots of an overlap are up to this many times as far apart, for the same deviation.
const OVERLAP: f64 = 8.0;
/// With less room than this many times, an overlap gains nothing.
const LEAST_OVERLAP: f64 = 3.0;
/// Two blends on one stretch take at most this share of it.
const MOST_TAKEN: f64 = 5.0 / 6.0;

/// How the spline passes a vertex.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Passage {
    /// At an even pace: one knot.
    Even,
    /// The move before it fades out while the next sets in: two knots. Where jerk is the limit,
    /// that is the faster way round a sharp corner.
    Overlap,
    /// From rest. The spline's own start stands for a third knot.
    Start,
    /// To rest: three knots, and one that the last of them needs for a neighbour.
    Stop,
}

#[derive(Clone, Copy, Debug)]
struct Corner {
    vertex: Vertex,
    passage: Passage,
    /// How far away the knot on either side may be.
    reach: f64,
    /// The change of direction.
    bend: Point,
}

#[derive(Default)]
pub struct Corners {
    outline: Outline,
    /// The last corner that has its knots, and the vertex after it.
    last: Option<(Corner, Vertex)>,
    pub finished: bool,
}

impl Corners {
    /// The knots up to the next vertex. The chain has at least one piece.
    pub fn next(&mut self, chain: &mut Chain, rules: &Rules) -> Result<Vec<Vertex>> {
        let after = self.outline.next(chain, rules.period)?;
        let mut knots = Vec::new();
        let corner = match (self.last, after) {
            (Some((last, vertex)), _) => {
                let corner = match after {
                    Some(after) => turn([last.vertex, vertex, after], chain, rules),
                    None => rest(vertex, last.vertex, Passage::Stop, chain, rules),
                };
                knots.extend(between(&last, &corner).into_iter().map(|along| Vertex {
                    along,
                    point: chain.point(along),
                }));
                corner
            }
            (None, after) => {
                let (along, point) = (0.0, chain.pieces[0].shape.start);
                let start = Vertex { along, point };
                rest(start, after.unwrap_or(start), Passage::Start, chain, rules)
            }
        };
        let copies = match corner.passage {
            Passage::Even => 1,
            Passage::Overlap | Passage::Start => 2,
            Passage::Stop => 4,
        };
        knots.extend(std::iter::repeat_n(corner.vertex, copies));
        self.last = after.map(|after| (corner, after));
        self.finished = after.is_none();
        Ok(knots)
    }
}

/// An end of the chain. Its reach is the way that the jerk takes to build up the acceleration.
fn rest(vertex: Vertex, other: Vertex, passage: Passage, chain: &Chain, rules: &Rules) -> Corner {
    let piece = chain.piece(vertex.along);
    let direction = piece.at(vertex.along).1;
    let (acceleration, jerk) = rules.along(direction);
    let speed = piece.speed.min(direction.share_of(rules.velocity).recip());
    let seconds = (acceleration / jerk).min((speed / jerk).sqrt());
    let room = (other.along - vertex.along).abs() * MOST_TAKEN / 2.0;
    let reach = (jerk * seconds.powi(3)).max(1e-3 * piece.allowance.curve);
    Corner {
        vertex,
        passage,
        reach: reach.min(room),
        bend: Point::default(),
    }
}

fn turn([before, vertex, after]: [Vertex; 3], chain: &Chain, rules: &Rules) -> Corner {
    let Vertex { along, point } = vertex;
    let (back, ahead) = (along - before.along, after.along - along);
    let (next, room) = (chain.index(along), back.min(ahead));
    let (leaving, entering) = (&chain.pieces[next.saturating_sub(1)], &chain.pieces[next]);
    let allowed = AIM * leaving.allowance.curve.min(entering.allowance.curve);
    // With knots `reach` apart, the spline misses the vertex by a sixth of `bend` times `reach`.
    let mut bend = (after.point - point) * ahead.recip() - (point - before.point) * back.recip();
    let mut reach = 6.0 * allowed / bend.norm();
    if reach * STRETCH < room {
        bend =
            (chain.point(along + reach) + chain.point(along - reach) - point * 2.0) * reach.recip();
        reach = (6.0 * allowed / bend.norm()).min(room);
    }
    let by_jerk = (reach * reach / bend.share_of(rules.jerk)).cbrt();
    let by_acceleration = (reach / bend.share_of(rules.acceleration)).sqrt();
    let speed = leaving.speed.min(entering.speed);
    let wide = (OVERLAP * reach).min(room * MOST_TAKEN / 2.0);
    let sharp = bend.norm() > SHARP && wide > LEAST_OVERLAP * reach;
    let (passage, reach) = if sharp && by_jerk < by_acceleration.min(speed / 2.0) {
        (Passage::Overlap, wide)
    } else {
        (Passage::Even, reach)
    };
    Corner {
        vertex,
        passage,
        reach,
        bend,
    }
}

/// Where the stretch between two corners needs knots.
fn between(first: &Corner, second: &Corner) -> Vec<f64> {
    let (from, to) = (first.vertex.along, second.vertex.along);
    let (length, both) = (to - from, first.reach + second.reach);
    let is_even = |corner: &Corner| corner.passage == Passage::Even;
    let alike = (first.bend - second.bend).norm() < ALIKE * (first.bend + second.bend).norm();
    let stretch = if alike && is_even(first) && is_even(second) {
        STRETCH_ON_A_CURVE
    } else {
        STRETCH
    };
    let is_long_for = |corner: &Corner| length > stretch * corner.reach;
    match (is_long_for(first), is_long_for(second)) {
        (false, false) => vec![],
        (true, true) if length > both => {
            let shrink = (MOST_TAKEN * length / both).min(1.0);
            vec![from + first.reach * shrink, to - second.reach * shrink]
        }
        (true, true) if is_even(first) && is_even(second) => {
            vec![from + length * first.reach / both]
        }
        _ if first.reach < second.reach => vec![from + first.reach],
        _ => vec![to - second.reach],
    }
}
