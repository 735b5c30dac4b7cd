//! The profile between two references, a line or a cubic. Units: counts and seconds.

use crate::base::Time;

/// How far past its end, in periods, a segment carries on while its successor is late.
const GRACE: f64 = 0.5;
/// The drive's clock takes up this fraction of each SYNC's timing error.
const LOCK_DIVISOR: i64 = 4;

/// A reference, as it comes from the wire.
#[derive(Clone, Copy, Default)]
pub(super) struct Knot {
    pub position: i32,
    pub velocity: i32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Sample {
    /// Counted from the position of the target.
    pub offset: f64,
    pub speed: f64,
    pub acceleration: f64,
}

#[derive(Default)]
pub(super) struct Interpolator {
    pub target: Knot,
    /// None while there is no segment.
    start: Option<Time>,
    /// Periods a second.
    rate: f64,
    /// The offset as a polynomial in the elapsed fraction of the period, lowest power first.
    terms: [f64; 4],
}

impl Interpolator {
    pub fn rest_at(&mut self, position: i32) {
        self.target = Knot {
            position,
            velocity: 0,
        };
        self.start = None;
    }

    /// Begins the segment that reaches `target` one period after the SYNC at `at`.
    pub fn aim(&mut self, target: Knot, is_cubic: bool, at: Time, period_nanos: i64) {
        let late = self
            .start
            .map(|start| at.nanos_after(start).saturating_sub(period_nanos));
        let in_lock = late.filter(|late| late.saturating_abs() < period_nanos / 2);
        let smoothed = in_lock.map_or(0, |late| late - late / LOCK_DIVISOR);
        self.start = Some(Time::from_nanos(at.nanos().saturating_sub(smoothed)));

        let period = period_nanos as f64 * 1e-9;
        let distance = f64::from(target.position.wrapping_sub(self.target.position));
        let leave = f64::from(self.target.velocity) * period;
        let arrive = f64::from(target.velocity) * period;
        self.terms = match is_cubic {
            true => [
                -distance,
                leave,
                3.0 * distance - 2.0 * leave - arrive,
                leave + arrive - 2.0 * distance,
            ],
            false => [-distance, distance, 0.0, 0.0],
        };
        (self.target, self.rate) = (target, 1.0 / period);
    }

    /// When SYNC stays away the profile rests on the target, unless it `keeps_speed`.
    pub fn sample(&self, now: Time, keeps_speed: bool) -> Sample {
        let Some(start) = self.start else {
            return Sample::default();
        };
        let elapsed = now.nanos_after(start) as f64 * (1e-9 * self.rate);
        if elapsed > 1.0 + GRACE && !keeps_speed {
            return Sample::default();
        }
        let s = elapsed.clamp(0.0, 1.0);
        let [a, b, c, d] = self.terms;
        let slope = b + s * (2.0 * c + s * 3.0 * d);
        let bend = if elapsed > 1.0 + GRACE {
            0.0
        } else {
            2.0 * c + s * 6.0 * d
        };
        Sample {
            offset: a + s * (b + s * (c + s * d)) + slope * (elapsed - s),
            speed: slope * self.rate,
            acceleration: bend * self.rate * self.rate,
        }
    }
}
