//! The sweep: a small wobble of rising frequency, on top of a slow move there and back.
//!
//! The move keeps friction constant and the backlash closed. The way back has the same wobble, so
//! the sum of the two ways holds the wobble alone.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use crate::motion::Limits;

/// In seconds at constant speed: before the wobble, of it, and for the axis to ring out.
const LEAD: f64 = 0.5;
const WOBBLE: f64 = 4.5;
const TAIL: f64 = 1.0;
/// At its constant speed, a way at the usual pace takes no longer than this.
pub(super) const LONGEST_WAY: f64 = LEAD + WOBBLE + TAIL + 1.5;
/// In seconds.
const FADE_IN: f64 = 0.4;
const FADE_OUT: f64 = 0.05;
const SHORTEST_RAMP: f64 = 0.25;
/// The wobble's shares of the move's speed, and of the axis's acceleration and jerk.
const SPEED_SHARE: f64 = 0.15;
const ACCELERATION_SHARE: f64 = 0.15;
const JERK_SHARE: f64 = 0.9;
/// In counts. A wobble is not made smaller than this on purpose.
const SMALLEST: f64 = 6.0;
/// In hertz.
pub(super) const LOWEST: f64 = 0.5;
const HIGHEST: f64 = 250.0;
/// Of the SYNC rate. Nearer to a half, a frequency is mixed up with its mirror image.
const HIGHEST_SHARE: f64 = 0.35;
/// The wobble goes this much beyond each end of its band, for it fades there.
const OVERLAP: f64 = 1.15;

/// The highest frequency that can be measured, in hertz.
pub(super) fn highest(period: f64) -> f64 {
    (HIGHEST_SHARE / period).min(HIGHEST)
}

#[derive(Clone, Copy)]
pub(super) struct Wobble {
    /// In hertz.
    pub band: (f64, f64),
    /// The share of the greatest size.
    pub level: f64,
    /// All takes this many times as long as usual, for an axis that rings slowly and long.
    pub stretch: f64,
    /// In radians.
    pub phase: f64,
}

pub(super) struct Sweep {
    /// Turns from the start, one for each cycle.
    pub positions: Vec<f64>,
    /// The cycles from the start of the way there to that of the way back.
    pub way: usize,
    /// The cycles of a way that count. All are at constant speed.
    pub cruise: Range<usize>,
    /// The cycles at either end of `cruise` that hold no wobble.
    pub taper: usize,
}

impl Sweep {
    /// It stays within `room` turns, and its move within `speed` turns a second.
    pub fn new(wobble: Wobble, limits: &Limits, speed: f64, room: f64, period: f64) -> Self {
        let cycles = |seconds: f64| (seconds / period).ceil() as usize;
        // Half a cosine, with half of the acceleration and of the jerk at most.
        let ramp = (PI * speed / limits.acceleration)
            .max(PI * (speed / limits.jerk).sqrt())
            .max(SHORTEST_RAMP);
        let stretch = wobble.stretch;
        // The start rings too, and has to die away first.
        let (lead, taper) = (cycles(LEAD * stretch * stretch), cycles(LEAD * stretch));
        let (ramp, cruise) = (
            cycles(ramp * stretch),
            lead + cycles((WOBBLE + TAIL) * stretch),
        );
        let way = cruise + 2 * ramp;
        let step = (speed * period).min(room / (cruise + ramp) as f64);
        let ramped = |cycle: usize| {
            let (cycle, ramp) = (cycle as f64, ramp as f64);
            step / 2.0 * (cycle - ramp / PI * (PI * cycle / ramp).sin())
        };
        let length = step * (cruise + ramp) as f64;
        let moved = |cycle: usize| match cycle {
            _ if cycle <= ramp => ramped(cycle),
            _ if cycle <= ramp + cruise => ramped(ramp) + step * (cycle - ramp) as f64,
            _ => length - ramped(way - cycle),
        };
        let offsets = wobble.offsets(limits, step / period, period);
        let offset = |cycle: usize| {
            let place = cycle.checked_sub(ramp + lead);
            place.and_then(|place| offsets.get(place)).unwrap_or(&0.0)
        };
        let there = (0..way).map(|cycle| moved(cycle) + offset(cycle));
        let back = (0..=way).map(|cycle| length - moved(cycle) + offset(cycle));
        Self {
            positions: there.chain(back).collect(),
            way,
            cruise: ramp + lead - taper..ramp + cruise,
            taper,
        }
    }
}

impl Wobble {
    /// In turns, for each cycle.
    fn offsets(self, limits: &Limits, speed: f64, period: f64) -> Vec<f64> {
        let bounds = [
            SPEED_SHARE * speed,
            ACCELERATION_SHARE * limits.acceleration,
            JERK_SHARE * limits.jerk,
        ];
        let (first, last) = (self.band.0 / OVERLAP.powi(2), self.band.1 * OVERLAP);
        let lasting = WOBBLE * self.stretch;
        let growth = (last / first).ln() / lasting;
        // Its first three derivatives are zero at both ends.
        let fade = |share: f64| {
            let x = share.clamp(0.0, 1.0);
            x.powi(4) * (35.0 - x * (84.0 - x * (70.0 - 20.0 * x)))
        };
        let offset = |cycle: usize| {
            let time = cycle as f64 * period;
            let rate = TAU * first * (growth * time).exp();
            // What a difference from cycle to cycle makes of that rate.
            let seen = 2.0 / period * (rate * period / 2.0).sin();
            let demands = (1..)
                .zip(bounds)
                .map(|(order, bound)| (seen.powi(order) / bound).powi(4));
            let greatest = demands.sum::<f64>().powf(-0.25);
            let least = (SMALLEST / limits.counts_per_turn).min(greatest);
            let size = (self.level * (greatest - least)).hypot(least);
            let fades = fade(time / FADE_IN) * fade((lasting - time) / FADE_OUT.max(2.0 / last));
            size * fades * ((rate - TAU * first) / growth + self.phase).sin()
        };
        let offsets: Vec<f64> = (0..(lasting / period) as usize).map(offset).collect();
        // The fades take acceleration and jerk too.
        let mut derivative = [&[0.0; 3][..], &offsets, &[0.0; 3]].concat();
        let mut excess = 1.0_f64;
        for most in [0.5 * speed, 0.5 * limits.acceleration, 0.99 * limits.jerk] {
            derivative = Vec::from_iter(derivative.windows(2).map(|x| (x[1] - x[0]) / period));
            excess = derivative
                .iter()
                .fold(excess, |excess, value| excess.max(value.abs() / most));
        }
        offsets.into_iter().map(|offset| offset / excess).collect()
    }
}
