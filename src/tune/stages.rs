//! The measurements: the gain, how hard the motor can be driven, and the inertia.

use super::bench::Bench;
use super::course::{fast_stroke, peak_acceleration, softened};
use super::search::{self, Choice, Step};
use super::settings::{GAIN, START_UP_TIME};
use super::trial::rms;
use super::{Figures, Trial};
use crate::base::{Error, Result};
use crate::master::MAX_DELAY_CYCLES;
use crate::motion::{Counts, Limits};

/// Shares of the axis's limits, on the way up to them.
const LEVELS: [f64; 9] = [0.1, 0.15, 0.22, 0.3, 0.4, 0.5, 0.64, 0.8, 1.0];
/// A motor that has torque to spare errs in proportion to its move, or less. This much more,
/// plus `NOISE` counts and friction's part, shows that it has none.
const DISPROPORTION: f64 = 1.3;
const NOISE: f64 = 10.0;
/// Of the last level that the motor followed, which may have been at its very limit.
const TORQUE_RESERVE: f64 = 0.7;
/// Reversals have to stay within the guard. They err about twice as much as a plain move, and
/// twice that again when they are in step with the axis's ringing.
const GUARD_SHARE: f64 = 0.45;
/// The first guess at P184 asks for this share of the nominal torque.
const PROBING_TORQUE: f64 = 0.05;
const MOST_PROBES: usize = 5;
const GREATEST_START_UP_TIME: f64 = 30_000.0;

pub(super) struct Gains {
    pub trials: Vec<Trial>,
    pub steps: Vec<Figures>,
    pub choice: Choice,
    /// In cycles.
    pub delay: Option<f64>,
}

/// Why the axis was not driven to its limits.
#[derive(Clone, Copy)]
pub(super) enum Shortfall {
    Torque,
    Window,
}

impl Bench<'_> {
    /// Has the master line feedback up by the delay that `trial` shows, if it shows one.
    pub fn adopt_delay(&mut self, trial: &Trial) -> Option<f64> {
        let delay = trial.measured_delay(self.plan.limits.counts_per_turn)?;
        let is_possible = (0.0..=MAX_DELAY_CYCLES as f64).contains(&delay.round());
        is_possible.then(|| {
            self.plan.delay_cycles = delay.round() as usize;
            delay
        })
    }

    pub fn search_gain(&mut self) -> Result<Gains> {
        // This move also leaves friction as each later one finds it: loaded the other way.
        let first = self.gentle()?;
        let (ripple, mut delay) = (first.ripple(), self.adopt_delay(&first));
        let (mut trials, mut steps) = (Vec::new(), Vec::new());
        loop {
            match search::next(&steps, self.subject.takes_tenths()) {
                Step::Try(gain) => self.set(&[(GAIN, gain)])?,
                Step::Choose(choice) => {
                    return Ok(Gains {
                        trials,
                        steps,
                        choice,
                        delay,
                    });
                }
                Step::GiveUp => {
                    return Err(Error::machine(
                        "the axis rings without end even at this gain; tune its speed loop first (P31, P32, P33)",
                    ));
                }
            }
            let trial = self.gentle()?;
            delay = self.adopt_delay(&trial).or(delay);
            trials.push(trial);
            let figures = |trial: &mut Trial| {
                trial.realign(self.plan.delay_cycles);
                trial.figures(self.subject, ripple)
            };
            steps = trials.iter_mut().map(figures).collect();
            steps
                .last()
                .into_iter()
                .for_each(|step| self.operator.show(step));
        }
    }

    /// Repeats one move ever larger and faster. Gives the share of the axis's acceleration and
    /// jerk to keep to, and the cause, if it cannot have them all.
    ///
    /// Friction's part of the error comes and goes by chance; the slow move's peak shows its size.
    pub fn climb(&mut self, slow_peak: f64, rings: bool) -> Result<Option<(f64, Shortfall)>> {
        let room = GUARD_SHARE * self.course.guard.0 as f64 / if rings { 2.0 } else { 1.0 };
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
            // The slowest moves stick most, and a false alarm there would end the tuning.
            let friction = slow_peak * if level < 0.2 { 2.0 } else { 1.0 };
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
        let top_speed = self.subject.settings.p65_rpm / 60.0;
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
