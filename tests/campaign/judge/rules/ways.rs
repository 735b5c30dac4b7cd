//! Axes that share a line or a path stay on it, whatever slows or stops them.

use syncaxis::ErrorKind;

use crate::judge::action::{Action, Source};
use crate::judge::curve::Strand;
use crate::judge::motion::{Motion, Part};
use crate::judge::record::{Moment, Record};
use crate::judge::verdict::{Complaint, Verdict, hold};

/// In counts.
const TOLERANCE: f64 = 2.0;

/// An axis's way, its reference, and the length of its count.
type Point = (Strand, f64, f64);

pub fn are_kept(record: &Record, motions: &[Motion<'_>]) -> Verdict {
    for motion in motions.iter().filter(|motion| motion.is_from_rest) {
        let begin = motion.call.begin;
        let over = motion
            .parts
            .iter()
            .map(|part| part.over)
            .min()
            .unwrap_or(begin);
        let is_refused =
            (motion.call.result.as_ref()).is_err_and(|error| error.kind() == ErrorKind::Input);
        let end = match motion.call.action {
            // Nobody knows how a stream would have gone on, so it may brake straight ahead.
            Action::Stream(_, Source::Finishes) if !is_refused => {
                let stops = record
                    .stop_requests()
                    .chain(record.faults().map(|at| at - 1));
                stops.filter(|&at| at >= begin).fold(over, Moment::min)
            }
            Action::Stream(..) => continue,
            _ => over.min(motion.replaced),
        };
        // The axes go to the start of a path first.
        let mut parameter = (!matches!(motion.call.action, Action::Follow(..))).then_some(0.0);
        for at in begin..=end {
            let point = |part: &Part| {
                let axis = &record.axes[part.axis];
                Some((part.way?, axis.reference(at)?, axis.count))
            };
            let points: Vec<Point> = motion.parts.iter().filter_map(point).collect();
            let Some(guess) = parameter else {
                let has_begun = points.len() == motion.parts.len() && distance(&points, 0.0) < 1.0;
                parameter = has_begun.then_some(0.0);
                continue;
            };
            let is_line = points.iter().all(|(way, ..)| way.radius == 0.0);
            // One axis alone does not tell where on a curve it is.
            if points.len() < 2 && !is_line {
                break;
            }
            let nearest = nearest(&points, guess);
            let off = distance(&points, nearest);
            hold!(
                off <= TOLERANCE,
                at,
                "the references are {off:.1} counts off their way, at {nearest:.4} of it"
            );
            parameter = Some(nearest);
        }
    }
    Ok(())
}

fn distance(points: &[Point], s: f64) -> f64 {
    let squares = points
        .iter()
        .map(|(way, place, count)| ((place - way.at(s)) / count).powi(2));
    squares.sum::<f64>().sqrt()
}

/// The parameter of the nearest point of the way, by Gauss and Newton's method.
fn nearest(points: &[Point], mut s: f64) -> f64 {
    for _ in 0..8 {
        let (mut along, mut norm) = (0.0, f64::MIN_POSITIVE);
        for (way, place, count) in points {
            let slope = way.derivative(s) / count;
            along += slope * (place - way.at(s)) / count;
            norm += slope * slope;
        }
        s = (s + along / norm).clamp(0.0, 1.0);
        if along * along < 0.01 * norm {
            break;
        }
    }
    s
}
