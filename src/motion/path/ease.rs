//! Starting and ending a path that is in motion at its ends, by easing its clock in and out.
//!
//! All axes share the clock, so they stay on the path. Its rate rises as `3u^2 - 2u^3`.

use std::collections::VecDeque;
use std::time::Duration;

use super::file::PathAxis;
use super::piece::Piece;
use super::survey::Survey;
use crate::motion::breach::figure;

/// The longest ease, in stopping times of the slowest axis and in seconds.
const MOST_STOP_TIMES: f64 = 16.0;
const MOST_SECONDS: f64 = 120.0;
/// Each ease that is tried is about this much longer than the one before.
const GROWTH: f64 = 1.1;
/// The share of the room between the path's own demand and a limit that an ease may take.
/// The rest covers the peaks between the instants that are tried.
const HEADROOM: f64 = 0.9;

/// The path's time at each cycle.
#[derive(Clone, Copy, Debug)]
pub struct TimeBase {
    pub period: Duration,
    /// In seconds: the path's own length, and the two eases, each of which covers half its time.
    length: f64,
    ease_in: f64,
    ease_out: f64,
}

impl TimeBase {
    pub fn new(period: Duration, length: f64, ease_in: f64, ease_out: f64) -> Self {
        Self {
            period,
            length,
            ease_in,
            ease_out,
        }
    }

    /// The first cycle at which the path is over.
    pub fn last_cycle(&self) -> u64 {
        (self.seconds() / self.period.as_secs_f64() - 1e-6).ceil() as u64
    }

    /// The path's time, and its first two derivatives.
    pub fn path_time(&self, cycle: u64) -> [f64; 3] {
        let time = cycle as f64 * self.period.as_secs_f64();
        let left = (self.seconds() - time).max(0.0);
        if time < self.ease_in {
            let [depth, rate, gain, _] = eased(time, self.ease_in);
            [depth, rate, gain]
        } else if left < self.ease_out {
            let [depth, rate, gain, _] = eased(left, self.ease_out);
            [self.length - depth, rate, -gain]
        } else {
            [time - self.ease_in / 2.0, 1.0, 0.0]
        }
    }

    fn seconds(&self) -> f64 {
        self.length + f64::midpoint(self.ease_in, self.ease_out)
    }
}

/// The path's time at `time` into an ease of `length`, and its first three derivatives.
fn eased(time: f64, length: f64) -> [f64; 4] {
    let u = time / length;
    [
        time * u * u * (1.0 - u / 2.0),
        u * u * (3.0 - 2.0 * u),
        6.0 * u * (1.0 - u) / length,
        (6.0 - 12.0 * u) / (length * length),
    ]
}

/// The longest ease to consider. Two of them never overlap.
pub fn longest(survey: &Survey, period: Duration) -> f64 {
    let stop_times = survey
        .columns
        .iter()
        .map(|column| column.axis.limits.stop_time());
    let slowest = stop_times.fold(period, Duration::max).as_secs_f64();
    (MOST_STOP_TIMES * slowest)
        .min(MOST_SECONDS)
        .min(survey.duration)
}

/// The shortest ease that keeps every limit: zero for an end at rest. Else a line and the cause.
pub fn shortest(ends: &[End], period: Duration, longest: f64) -> Result<f64, (usize, String)> {
    let period = period.as_secs_f64();
    let mut length = 0.0;
    while let Some(end) = ends.iter().find(|end| !end.allows(length, period)) {
        if length >= longest {
            return Err(end.objection());
        }
        // An even number of periods delays the path by whole cycles.
        let pairs = (length * GROWTH / (2.0 * period)).floor() + 1.0;
        length = longest.min(2.0 * period * pairs);
    }
    Ok(length)
}

/// One end of an axis's curve. The last is seen with time running backwards, as if it were a start.
pub struct End<'a> {
    pub axis: &'a PathAxis,
    /// Never empty.
    pub pieces: &'a VecDeque<Piece>,
    pub is_last: bool,
}

impl End<'_> {
    fn outermost(&self) -> &Piece {
        &self.pieces[if self.is_last {
            self.pieces.len() - 1
        } else {
            0
        }]
    }

    /// Velocity, acceleration and jerk at `depth` seconds from the end.
    fn rates(&self, depth: f64) -> [f64; 3] {
        let (time, sign) = if self.is_last {
            (self.outermost().end - depth, -1.0)
        } else {
            (depth, 1.0)
        };
        let index = self.pieces.partition_point(|piece| piece.end < time);
        let [velocity, acceleration, jerk] =
            self.pieces[index.min(self.pieces.len() - 1)].rates(time);
        [sign * velocity, acceleration, sign * jerk]
    }

    fn allows(&self, length: f64, period: f64) -> bool {
        let bounds = self.axis.bounds();
        let fits = |eased: f64, own: f64, bound: f64| {
            eased.abs() <= own.abs() + HEADROOM * (bound - own.abs())
        };
        if length == 0.0 {
            // What is left of velocity and acceleration comes as a step within one cycle.
            let [v, a, j] = self.rates(0.0).map(f64::abs);
            let kick = a + v / period;
            return fits(kick, a, bounds.acceleration) && fits(j + kick / period, j, bounds.jerk);
        }
        let instants = (length / period).clamp(64.0, 4096.0) as u32;
        (0..=instants).all(|instant| {
            let time = length * f64::from(instant) / f64::from(instants);
            let [depth, rate, gain, surge] = eased(time, length);
            let [v, a, j] = self.rates(depth);
            let jerk = j * rate.powi(3) + 3.0 * a * rate * gain + v * surge;
            fits(a * rate * rate + v * gain, a, bounds.acceleration) && fits(jerk, j, bounds.jerk)
        })
    }

    fn objection(&self) -> (usize, String) {
        let (first, last) = self.outermost().lines;
        let (line, ends, change) = if self.is_last {
            (last, "ends", "come to rest")
        } else {
            (first, "starts", "get up to speed")
        };
        let PathAxis { name, unit, .. } = self.axis;
        let speed = figure(self.rates(0.0)[0].abs());
        let cause = format!(
            "axis {name} {ends} at {speed} {unit}/s, and the path is too short or too near \
             max_acceleration or max_jerk there to {change} along it; slow it down or lengthen it"
        );
        (line, cause)
    }
}
