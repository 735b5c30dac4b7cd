//! The fast measurements: how hard the motor can be driven, and the inertia.

use super::bench::Bench;
use super::course::{fast_stroke, peak_acceleration, softened};
use super::settings::START_UP_TIME;
use super::trial::{Trial, rms};
use crate::base::{Error, Result};
use crate::motion::{Counts, Limits};

/// Shares of the axis's limits, on the way up to them.
const LEVELS: [f64; 9] = [0.1, 0.15, 0.22, 0.3, 0.4, 0.5, 0.64, 0.8, 1.0];
/// A motor that has torque to spare errs in proportion to its move, or less. This much more,
/// plus `NOISE` counts and friction's part, shows that it has none.
const DISPROPORTION: f64 = 1.3;
const NOISE: f64 = 10.0;
/// A faster reversal leaves the position loop less time to work against friction.
const REVERSAL_RESERVE: f64 = 1.25;
/// Of the last level that the motor followed, which may have been at its very limit.
const TORQUE_RESERVE: f64 = 0.7;
/// Reversals have to stay within the guard. They err about twice as much as a plain move, and
/// twice that again when they are in step with the axis's ringing.
const GUARD_SHARE: f64 = 0.45;
/// Shaking an axis that rings can err far more still, so it is tried at this share first.
const REHEARSAL: f64 = 0.3;
const REHEARSED_GUARD_SHARE: f64 = 0.8;
/// The first guess at P184 asks for this share of the nominal torque.
const PROBING_TORQUE: f64 = 0.05;
const MOST_PROBES: usize = 5;
const GREATEST_START_UP_TIME: f64 = 30_000.0;

/// Why the axis was not driven to its limits.
#[derive(Clone, Copy)]
pub(super) enum Shortfall {
    Torque,
    Window,
}

impl Bench<'_> {
    /// Repeats one move ever larger and faster. Gives the share of the axis's acceleration and
    /// jerk to keep to, and the cause, if it cannot have them all.
    ///
    /// Friction's part of the error comes and goes by chance, by how the shaft last came to rest.
    /// The slow move's reversal shows all of it.
    pub fn climb(
        &mut self,
        slow_peak: f64,
        ringing_hertz: Option<f64>,
    ) -> Result<Option<(f64, Shortfall)>> {
        let friction = REVERSAL_RESERVE * slow_peak;
        let share = GUARD_SHARE / ringing_hertz.map_or(1.0, |_| 2.0);
        // A lag that is in step with the speed is no larger in a reversal.
        let cycles = self
            .delay
            .map_or(0.0, |delay| (delay - self.plan.delay_cycles as f64).abs());
        let lag = self
            .subject
            .counts(self.subject.plan.limits.velocity * cycles * self.subject.period);
        let room = lag.0 as f64 + share * (self.course.guard - lag).0 as f64;
        let limits = self.subject.plan.limits;
        let length = fast_stroke(&limits).min(self.course.high - self.course.low);
        let reached = peak_acceleration(&limits) / limits.acceleration;
        let mut last: Option<(f64, f64)> = None;
        for level in LEVELS {
            let scaled = Limits {
                velocity: limits.velocity * level,
                ..softened(limits, level)
            };
            let (expected, followed) =
                last.map_or((0.0, 0.0), |(before, peak)| (peak * level / before, before));
            // Friction's part does not grow with the move, so a low level overstates the next.
            if level > 0.3 && expected > room {
                return Ok(Some((followed, Shortfall::Window)));
            }
            let length = Counts((length.0 as f64 * level) as i64);
            let most = last.map_or(f64::INFINITY, |_| {
                DISPROPORTION * expected + NOISE + friction
            });
            let mut peak = self.lesser_peak(scaled, length)?;
            if peak > most {
                peak = self.lesser_peak(scaled, length)?;
            }
            if peak > most {
                if followed == LEVELS[0] {
                    return Err(Error::machine(
                        "the motor falls behind at 15% of the axis's limits; lower max_acceleration to a tenth or less",
                    ));
                }
                return Ok(Some((
                    followed * reached * TORQUE_RESERVE,
                    Shortfall::Torque,
                )));
            }
            last = Some((level, peak));
        }
        Ok(None)
    }

    /// Runs the hardest moves at a part of `share`. Gives a lower share if all of it would reach the guard.
    pub fn rehearse(&mut self, share: f64, ringing_hertz: f64) -> Result<Option<(f64, Shortfall)>> {
        let limits = softened(self.subject.plan.limits, share * REHEARSAL);
        let expected = self.workout(limits, Some(ringing_hertz))?.peak() / REHEARSAL;
        let room = REHEARSED_GUARD_SHARE * self.course.guard.0 as f64;
        Ok((expected > room)
            .then_some((share * (room / expected).max(REHEARSAL), Shortfall::Window)))
    }

    /// Of a move there and back. Sticking spoils a move now and then, a lack of torque every one.
    fn lesser_peak(&mut self, limits: Limits, length: Counts) -> Result<f64> {
        let there = self.one_move(limits, length)?.peak();
        Ok(there.min(self.one_move(limits, length)?.peak()))
    }

    /// Gives the way back, which always begins with a reversal.
    fn there_and_back(&mut self, limits: Limits, length: Counts) -> Result<Trial> {
        self.one_move(limits, length)?;
        self.one_move(limits, length)
    }

    /// P184 in ms, left set, if the error answers to it clearly. P184 has to be 0 at first.
    ///
    /// Feed-forward takes away a part of the error that is proportional to P184, so two values
    /// tell the one that would leave the least.
    pub fn find_start_up_time(&mut self, limits: Limits) -> Result<Option<f64>> {
        let length = fast_stroke(&limits);
        let bare = self.there_and_back(limits, length)?.braking();
        if rms(&bare) < NOISE {
            return Ok(None);
        }
        let top_speed = self
            .subject
            .opendrive()
            .map_or(0.0, |settings| settings.p65_rpm / 60.0);
        let whole = |time: f64| time.round().clamp(1.0, GREATEST_START_UP_TIME);
        let mut probe = whole(PROBING_TORQUE * top_speed / limits.acceleration * 1e3);
        for _ in 0..MOST_PROBES {
            self.set(&[(START_UP_TIME, probe)])?;
            let helped = self.there_and_back(limits, length)?.braking();
            let (mut along, mut squares) = (0.0, 0.0);
            for (bare, helped) in bare.iter().zip(&helped) {
                along += bare * (bare - helped);
                squares += (bare - helped).powi(2);
            }
            let best = if along > 0.0 {
                probe * along / squares
            } else {
                f64::INFINITY
            };
            if (best - probe).abs() <= (0.03 * probe).max(1.0) {
                return Ok(Some(probe).filter(|_| rms(&helped) < rms(&bare) / 2.0));
            }
            // Too much feed-forward is a jolt, so it is approached from below.
            probe = whole(best.min(4.0 * probe));
            if along <= 0.0 && rms(&helped) > 1.2 * rms(&bare) {
                break;
            }
        }
        Ok(None)
    }
}
