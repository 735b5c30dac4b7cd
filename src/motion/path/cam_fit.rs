//! The curve of a cam: a path's spline over several cycles, of which one in the middle is kept.

use super::cam::Lap;
use super::piece::Piece;
use super::spline::Spline;
use super::survey::Column;
use crate::motion::profile::State;

/// The curve may miss a row by this many of its last digit, or by these turns.
const MISS_ROUNDINGS: f64 = 1.0;
const MISS_TURNS: f64 = 5e-5;
/// The time for a cycle starts from at least this, and is doubled at most so often.
const LEAST_SECONDS: f64 = 0.01;
const MOST_DOUBLINGS: usize = 24;
/// The cycles on each side, for a short table and for a long one. The ends' effect dies in them.
const MARGINS: (i32, i32) = (8, 2);
const LONG_TABLE: usize = 1000;

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub leader: f64,
    pub follower: f64,
    pub line: usize,
}

/// The smoothest curve that keeps to the rows. The spline smooths over a fixed time, so that is
/// the one with the shortest time for a cycle. The error is the line of a row that all miss.
pub fn fit(points: &[Point], rise: f64, column: &Column) -> Result<Lap, usize> {
    let (first, last) = (points[0], points[points.len() - 1]);
    let phase = |point: &Point| (point.leader - first.leader) / (last.leader - first.leader);
    let way: f64 = (points.windows(2))
        .map(|pair| (pair[1].follower - pair[0].follower).abs())
        .sum();
    let mut seconds = (way / column.axis.bounds().velocity).max(LEAST_SECONDS);
    let allowed =
        (MISS_ROUNDINGS * column.rounding).max(column.axis.scale.units_of_turns(MISS_TURNS));
    let rows = &points[..points.len() - 1];
    let margin = match rows.len() < LONG_TABLE {
        true => MARGINS.0,
        false => MARGINS.1,
    };
    let mut missed = first.line;
    for _ in 0..MOST_DOUBLINGS {
        let mut spline = Spline::new(column);
        for lap in (-margin..=margin).map(f64::from) {
            for point in rows {
                let time = (lap + phase(point)) * seconds;
                spline.push(time, point.follower + lap * rise, point.line);
            }
        }
        spline.finish();
        if let Some(lap) = close(spline.pieces.make_contiguous(), seconds, rise) {
            let is_near = |point: &&Point| {
                (lap.state(phase(point) * seconds).position - point.follower).abs() <= allowed
            };
            match rows.iter().find(|point| !is_near(point)) {
                Some(point) => missed = point.line,
                None => return Ok(lap),
            }
        }
        seconds *= 2.0;
    }
    Err(missed)
}

/// Takes one cycle from a knot on, and ends it in the state in which it begins.
fn close(pieces: &[Piece], seconds: f64, rise: f64) -> Option<Lap> {
    let first = pieces.iter().position(|piece| piece.start >= 0.0)?;
    let start = Some(pieces[first].start).filter(|&start| start < seconds)?;
    // The knots of one cycle need not lie where those of the next do. The last piece is then
    // made longer, for a short one would turn the small difference into jerk.
    let end = start + seconds;
    let is_inside = |piece: &&Piece| f64::midpoint(piece.start, piece.end) < end;
    let mut kept: Vec<Piece> = pieces[first..]
        .iter()
        .take_while(is_inside)
        .copied()
        .collect();
    let state = |piece: &Piece| {
        let [velocity, acceleration, _] = piece.rates(piece.start);
        State {
            position: piece.position(piece.start),
            velocity,
            acceleration,
        }
    };
    let seam = state(kept.first()?).scaled(1.0, rise);
    let last = kept.last_mut()?;
    *last = Piece::new((last.start, end), last.lines, state(last), seam);
    Some(Lap {
        pieces: kept,
        seconds,
        rise,
    })
}
