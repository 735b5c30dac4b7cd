//! The second reading of a path: the curve at the file's own pace, before any easing can slow it.

use std::collections::VecDeque;
use std::time::Duration;

use super::Path;
use super::curves::Curves;
use super::ease::{self, End, TimeBase};
use super::piece::Piece;
use super::spline::Miss;
use super::survey::{Column, Survey};
use crate::base::{Error, Result};
use crate::motion::breach::{Breach, figure};
use crate::motion::guard::LIMIT_SLACK;

/// How far the curve may pass from a sample, in steps of the column's rounding.
const TOLERANCE: f64 = 2.0;

/// Checks the curves, and finds how to get onto them from rest and off them again.
pub fn audit(path: &Path, survey: &Survey, period: Duration) -> Result<TimeBase> {
    let longest_ease = ease::longest(survey, period);
    let mut curves = Curves::open(path, survey)?;
    let mut records = vec![Record::default(); survey.columns.len()];
    while !curves.is_read() {
        curves.read_row()?;
        for (record, spline) in records.iter_mut().zip(&mut curves.splines) {
            while let Some(piece) = spline.pieces.pop_front() {
                record.note(piece, longest_ease / 2.0);
            }
        }
    }
    for ((record, column), spline) in records.iter().zip(&survey.columns).zip(&curves.splines) {
        if let Some((line, cause)) = record.objection(column, spline.worst_miss) {
            return Err(Error::at(&path.file, line, cause));
        }
    }
    let ease = |is_last: bool| {
        let ends = records
            .iter()
            .zip(&survey.columns)
            .map(|(record, column)| End {
                axis: &column.axis,
                pieces: if is_last { &record.tail } else { &record.head },
                is_last,
            });
        ease::shortest(&ends.collect::<Vec<_>>(), period, longest_ease)
            .map_err(|(line, cause)| Error::at(&path.file, line, cause))
    };
    Ok(TimeBase::new(
        period,
        survey.duration,
        ease(false)?,
        ease(true)?,
    ))
}

/// What is kept of one column's curve.
#[derive(Clone, Default)]
struct Record {
    /// The greatest velocity, acceleration and jerk, each with its line.
    peaks: [(f64, usize); 3],
    head: VecDeque<Piece>,
    tail: VecDeque<Piece>,
}

impl Record {
    fn note(&mut self, piece: Piece, kept_time: f64) {
        for time in piece.times(8) {
            for (peak, rate) in self.peaks.iter_mut().zip(piece.rates(time)) {
                if rate.abs() > peak.0 {
                    *peak = (rate.abs(), piece.line(time));
                }
            }
        }
        if piece.start <= kept_time {
            self.head.push_back(piece);
        }
        self.tail.push_back(piece);
        while (self
            .tail
            .pop_front_if(|old| old.end < piece.end - kept_time))
        .is_some()
        {}
    }

    /// The worst place of the lowest derivative that is over its limit: a step shows as velocity.
    fn objection(&self, column: &Column, miss: Miss) -> Option<(usize, String)> {
        let (axis, bounds) = (&column.axis, column.axis.bounds());
        let smoother = "slow the path down, smooth it, or write it with more decimals";
        let [velocity, acceleration, jerk] = self.peaks;
        let checks = [
            (
                velocity,
                bounds.velocity,
                Breach::Velocity(velocity.0),
                "slow the path down",
            ),
            (
                acceleration,
                bounds.acceleration,
                Breach::Acceleration(acceleration.0),
                smoother,
            ),
            (jerk, bounds.jerk, Breach::Jerk(jerk.0), smoother),
        ];
        for ((peak, line), bound, breach, mend) in checks {
            if peak > bound * (1.0 + LIMIT_SLACK) {
                return Some((line, format!("{}; {mend}", axis.describe(breach))));
            }
        }
        let tolerance = TOLERANCE * column.rounding;
        (miss.distance > tolerance).then(|| {
            let (name, unit) = (&axis.name, &axis.unit);
            let (distance, tolerance) = (figure(miss.distance), figure(tolerance));
            let cause = format!(
                "axis {name} has a step or noise here: a curve within its max_jerk misses the row \
                 by {distance} {unit}, and the limit is {tolerance}; smooth the path, or write \
                 it with more decimals"
            );
            (miss.line, cause)
        })
    }
}
