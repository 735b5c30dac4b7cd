//! Picks the few vertices that describe a chain, by the method of Douglas and Peucker.

use std::collections::VecDeque;

use super::chain::{Chain, SAG};
use super::point::Point;
use crate::base::Result;

/// Pieces that are looked at together.
const BATCH: usize = 1024;
/// A stretch between vertices runs at the lowest of its speeds. It may lose these periods by that.
const MOST_LOSS: f64 = 0.5;
/// A stretch of more pieces than this lasts no more periods than this.
pub const MOST_CUES: usize = 128;

/// A point of the programmed path.
#[derive(Clone, Copy, Debug)]
pub struct Vertex {
    pub along: f64,
    pub point: Point,
}

#[derive(Default)]
pub struct Outline {
    ready: VecDeque<Vertex>,
    /// How far along the chain the last vertex lies.
    reached: f64,
}

impl Outline {
    /// The next vertex after the start. The last is the end of the chain.
    pub fn next(&mut self, chain: &mut Chain, period: f64) -> Result<Option<Vertex>> {
        if self.ready.is_empty() {
            let first = chain
                .pieces
                .partition_point(|piece| piece.to <= self.reached);
            chain.fill(first + BATCH)?;
            let mut ends = Vec::from_iter((first..chain.pieces.len()).last());
            let mut from = first;
            while let Some(&to) = ends.last() {
                if let Some(split) = split(chain, from, to, period) {
                    ends.push(split);
                    continue;
                }
                ends.pop();
                // The end of a batch is no feature of the path: look at its last stretch again.
                if ends.is_empty() && chain.end.is_none() && from > first {
                    break;
                }
                let (along, point) = (chain.pieces[to].to, chain.pieces[to].shape.end);
                self.ready.push_back(Vertex { along, point });
                (self.reached, from) = (along, to + 1);
            }
        }
        Ok(self.ready.pop_front())
    }
}

/// The piece of `first..=last` at whose end a vertex is needed most, if one is needed.
fn split(chain: &Chain, first: usize, last: usize, period: f64) -> Option<usize> {
    let (head, tail) = (&chain.pieces[first], &chain.pieces[last]);
    let length = tail.to - head.from;
    let slope = (tail.shape.end - head.shape.start) * length.recip();
    let inner = || (first..last).zip(chain.pieces.range(first..last));
    let strays = inner().map(|(index, piece)| {
        let off = piece.shape.end - head.shape.start - slope * (piece.to - head.from);
        (index, off.dot(off) / piece.allowance.curve.powi(2))
    });
    let (farthest, stray) = greatest(strays)?;
    if stray > SAG * SAG {
        return Some(farthest);
    }

    let (mut seconds, mut slowest) = (0.0, f64::INFINITY);
    for piece in chain.pieces.range(first..=last) {
        seconds += (piece.to - piece.from) / piece.speed;
        slowest = slowest.min(piece.speed);
    }
    if length / slowest - seconds > MOST_LOSS * period {
        let mut ahead = 0.0;
        let leads = inner().map(|(index, piece)| {
            ahead += (piece.to - piece.from) * (piece.speed.recip() - seconds / length);
            (index, ahead.abs())
        });
        return greatest(leads).map(|(index, _)| index);
    }
    let crowded = last - first > MOST_CUES && seconds > MOST_CUES as f64 * period;
    crowded.then_some(first.midpoint(last))
}

fn greatest(values: impl Iterator<Item = (usize, f64)>) -> Option<(usize, f64)> {
    values.reduce(|best, next| if next.1 > best.1 { next } else { best })
}
