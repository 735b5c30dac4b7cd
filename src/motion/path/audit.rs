//! The second reading of a path: the curve at the file's own pace, before any easing can slow it.

use std::collections::VecDeque;
use std::time::Duration;

use super::curves::Curves;
use super::ease::{self, End, TimeBase};
use super::file::Path;
use super::piece::Piece;
use super::spline::Miss;
use super::survey::{Column, Survey};
use crate::base::{Cause, Error, Result};
use crate::motion::breach::{Breach, figure};
use crate::motion::stream_check::LIMIT_SLACK;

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
            let error = Error::at(&path.file, line, cause).with_axis(&column.axis.name);
            let shares = records.iter().zip(&survey.columns);
            let share = shares.fold(1.0, |least, (r, column)| r.fitting_share(column).min(least));
            return Err(match share * (1.0 + LIMIT_SLACK) < 1.0 {
                true => error.with_cause(Cause::TooFast {
                    fitting_share: Some(share),
                }),
                false => error,
            });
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

    /// The share of its pace at which the curve would just touch a limit.
    fn fitting_share(&self, column: &Column) -> f64 {
        let bounds = column.axis.bounds();
        let [velocity, acceleration, jerk] = self.peaks.map(|(peak, _)| peak);
        (bounds.velocity / velocity)
            .min((bounds.acceleration / acceleration).sqrt())
            .min((bounds.jerk / jerk).cbrt())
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
