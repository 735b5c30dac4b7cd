//! One test move, and the figures that follow from it.

use std::f64::consts::PI;
use std::ops::Range;

use super::ringing::{self, Ringing};
use super::subject::Subject;
use super::tape::Sample;

/// In cycles: how well two stretches of one move have to agree on the delay.
pub(super) const DELAY_AGREEMENT: f64 = 0.2;
/// In cycles. A delay further than this from a whole number is not that number.
pub(super) const ODD_DELAY: f64 = 0.25;
/// The same move errs this many times as much by chance.
const SCATTER: f64 = 1.005;

#[derive(Clone, Debug)]
pub struct Trial {
    /// 0 where it is not known.
    pub gain: f64,
    /// From the first cycle of motion on.
    samples: Vec<Sample>,
    /// The `delay_cycles` by which the samples are lined up.
    delay: usize,
    period: f64,
}

/// Lengths are in counts.
#[derive(Clone, Copy, Debug)]
pub struct Figures {
    pub gain: f64,
    pub peak: f64,
    /// While the reference moves.
    pub rms: f64,
    /// Beyond the target, once the reference is there.
    pub overshoot: f64,
    /// Seconds from the end of the reference until the error stays within `standstill`.
    pub settling: Option<f64>,
    pub ringing: Option<Ringing>,
}

impl Trial {
    pub(super) fn new(gain: f64, mut samples: Vec<Sample>, delay: usize, period: f64) -> Self {
        let waiting = samples.iter().position(|sample| sample.velocity != 0.0);
        samples.drain(..waiting.unwrap_or(0).saturating_sub(delay + 1));
        Self {
            gain,
            samples,
            delay,
            period,
        }
    }

    /// Lines the feedback up with the reference of another cycle.
    pub(super) fn realign(&mut self, delay: usize) {
        let last = self.samples.len().saturating_sub(1);
        let realigned = self.samples.iter().enumerate().map(|(index, sample)| {
            let due = self.samples[(index + self.delay).saturating_sub(delay).min(last)];
            Sample {
                error: sample.error + (due.reference - sample.reference).0 as f64,
                ..due
            }
        });
        (self.samples, self.delay) = (realigned.collect(), delay);
    }

    fn direction(&self) -> f64 {
        let moving = self.samples.iter().find(|sample| sample.velocity != 0.0);
        moving.map_or(1.0, |sample| sample.velocity.signum())
    }

    /// In counts, positive where the shaft is behind.
    fn lags(&self, range: Range<usize>) -> Vec<f64> {
        let direction = self.direction();
        let samples = self.samples[range].iter();
        samples.map(|sample| sample.error * direction).collect()
    }

    /// Seconds and counts, positive where the shaft is behind in the direction that it set out in.
    pub fn curve(&self) -> impl Iterator<Item = (f64, f64)> {
        let lags = self.lags(0..self.samples.len()).into_iter().enumerate();
        lags.map(|(index, lag)| (index as f64 * self.period, lag))
    }

    /// Seconds, and the reference's turns a second.
    pub fn speeds(&self) -> impl Iterator<Item = (f64, f64)> {
        let samples = self.samples.iter().enumerate();
        samples.map(|(index, sample)| (index as f64 * self.period, sample.velocity))
    }

    pub fn peak(&self) -> f64 {
        let errors = self.samples.iter().map(|sample| sample.error.abs());
        errors.fold(0.0, f64::max)
    }

    pub(super) fn top_speed(&self) -> f64 {
        let speeds = self.samples.iter().map(|sample| sample.velocity.abs());
        speeds.fold(0.0, f64::max)
    }

    /// From the first to the last sample that is faster than this share of the top speed.
    fn faster_than(&self, share: f64) -> Range<usize> {
        let speed = self.top_speed() * share;
        let is_fast = |sample: &Sample| sample.velocity.abs() > speed;
        let first = self.samples.iter().position(is_fast).unwrap_or(0);
        first
            ..self
                .samples
                .iter()
                .rposition(is_fast)
                .map_or(0, |last| last + 1)
    }

    fn cruise(&self) -> Range<usize> {
        self.faster_than(1.0 - 1e-9)
    }

    /// The lag while the axis brakes. Friction does not change there, as it does at either end.
    pub(super) fn braking(&self) -> Vec<f64> {
        self.lags(self.cruise().end..self.faster_than(0.1).end)
    }

    /// The swing that is left when the start has died away: cogging, and the encoder's steps.
    pub(super) fn ripple(&self) -> f64 {
        let Range { start, end } = self.cruise();
        ringing::widest_swing(&self.lags(end - (end - start) / 3..end))
    }

    /// The cycles from sending a reference to the sample at which the shaft is there, unless the
    /// error has not come to rest far enough to tell.
    pub(super) fn measured_delay(&self, counts_per_turn: f64) -> Option<f64> {
        let Range { start, end } = self.cruise();
        let quarter = (end - start) / 4;
        let step = self.top_speed() * counts_per_turn * self.period;
        let over = |stretch| steady_lag(&self.lags(stretch), self.gain, self.period) / step;
        let (earlier, later) = (
            over(end - 2 * quarter..end - quarter),
            over(end - quarter..end),
        );
        ((earlier - later).abs() <= DELAY_AGREEMENT).then_some(self.delay as f64 + later)
    }

    /// In counts, while the reference moves.
    pub fn rms(&self) -> f64 {
        rms(&self.lags(self.faster_than(0.0)))
    }

    /// By its peak or its RMS, beyond what `ripple` counts and chance account for.
    pub(super) fn is_worse_than(&self, other: &Self, ripple: f64) -> bool {
        let exceeds = |this: f64, other: f64, noise: f64| this > SCATTER * other + noise;
        let noise = 1.0 + ripple.min(other.peak() / 4.0) / 2.0;
        exceeds(self.peak(), other.peak(), noise) || exceeds(self.rms(), other.rms(), noise / 8.0)
    }

    /// Swings within `ripple` counts are not taken for ringing.
    pub(super) fn figures(&self, subject: &Subject, ripple: f64) -> Figures {
        let motion = self.faster_than(0.0);
        let rest = self.lags(motion.end..self.samples.len());
        let band = subject.plan.standstill.0 as f64;
        let unsettled = rest.iter().rposition(|lag| lag.abs() > band);
        let settled = unsettled.map_or(0, |last| last + 1);
        Figures {
            gain: self.gain,
            peak: self.peak(),
            rms: self.rms(),
            overshoot: rest.iter().fold(0.0, |most, lag| f64::max(most, 0.0 - lag)),
            settling: (settled < rest.len()).then_some(settled as f64 * self.period),
            ringing: Ringing::of(&self.lags(self.cruise()), self.period, ripple),
        }
    }
}

/// The lag that the position loop is not removing, and so does not see. At constant speed the true
/// error `e` keeps `e + e' / gain` at zero, also while it is still decaying.
pub(super) fn steady_lag(lags: &[f64], gain: f64, period: f64) -> f64 {
    let cycles = if gain > 0.0 {
        1.0 / (gain * period)
    } else {
        0.0
    };
    let (mut sum, mut weights) = (0.0, 0.0);
    for (index, pair) in lags.windows(2).enumerate() {
        // A smooth window, so that ringing averages out.
        let weight = (PI * (index + 1) as f64 / lags.len() as f64).sin().powi(2);
        sum += weight * (pair[0].midpoint(pair[1]) + (pair[1] - pair[0]) * cycles);
        weights += weight;
    }
    sum / weights
}

pub(super) fn rms(values: &[f64]) -> f64 {
    let squares: f64 = values.iter().map(|value| value * value).sum();
    (squares / values.len().max(1) as f64).sqrt()
}

impl Figures {
    pub const COLUMNS: [&str; 7] = [
        "P38",
        "peak",
        "RMS",
        "overshoot",
        "settling, ms",
        "rings at, Hz",
        "decay, 1/s",
    ];

    /// One for each of [`COLUMNS`](Self::COLUMNS), and empty where there is no such figure.
    pub fn cells(&self) -> Vec<String> {
        let cell = |value: Option<f64>, decimals: usize| {
            value.map_or(String::new(), |value| format!("{value:.decimals$}"))
        };
        vec![
            cell(Some(self.gain), 1),
            cell(Some(self.peak), 0),
            cell(Some(self.rms), 1),
            cell(Some(self.overshoot), 0),
            cell(self.settling.map(|seconds| seconds * 1e3), 0),
            cell(self.ringing.map(Ringing::hertz), 1),
            cell(self.ringing.map(|ringing| ringing.decay), 1),
        ]
    }
}
