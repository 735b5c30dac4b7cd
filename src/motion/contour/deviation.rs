//! How far a span of the spline is from the programmed path.

use super::chain::{Chain, Piece};
use super::point::Cubic;
use super::spline::Span;

/// The parts in which a span is looked at. More of them make the bound tighter.
const PARTS: u32 = 4;

/// An upper bound on the deviation, as a share of what is allowed.
///
/// Each point of the span is held against the point of the path that it stands for. Those cover
/// the path, so the bound holds from the path to the spline too.
pub fn deviation(span: &Span, chain: &Chain) -> f64 {
    let mut index = chain.index(span.along.value);
    let (mut from, mut worst) = (0.0, 0.0_f64);
    for part in 1..=PARTS {
        let to = span.width * f64::from(part) / f64::from(PARTS);
        let reached = span.along.value_at(to);
        while chain.pieces[index].to < reached && index + 1 < chain.pieces.len() {
            let piece = &chain.pieces[index];
            let end = passes(&span.along, piece.to, from, to);
            worst = worst.max(from_piece(span, piece, from, end));
            (from, index) = (end, index + 1);
        }
        worst = worst.max(from_piece(span, &chain.pieces[index], from, to));
        from = to;
    }
    worst
}

/// The difference from a line is a cubic, and from a flat arc very nearly. It stays among its four
/// Bézier points.
fn from_piece(span: &Span, piece: &Piece, from: f64, to: f64) -> f64 {
    let bezier = |u: f64, inwards: f64| {
        let (point, slope) = piece.at(span.along.value_at(u));
        let off = span.curve.value_at(u) - point;
        let inner = off + (span.curve.first_at(u) - slope * span.along.first_at(u)) * inwards;
        off.dot(off).max(inner.dot(inner))
    };
    let third = (to - from) / 3.0;
    bezier(from, third).max(bezier(to, -third)).sqrt() / piece.allowance.curve
}

/// Where between `low` and `high` a rising cubic has `value`.
fn passes(cubic: &Cubic<f64>, value: f64, mut low: f64, mut high: f64) -> f64 {
    let close = 1e-9 * (high - low) + 4.0 * f64::EPSILON * value;
    let mut at = low;
    for _ in 0..60 {
        let excess = cubic.value_at(at) - value;
        if excess.abs() <= close {
            break;
        }
        *(if excess < 0.0 { &mut low } else { &mut high }) = at;
        at -= excess / cubic.first_at(at);
        if !(low..=high).contains(&at) {
            at = low.midpoint(high);
        }
    }
    at
}
