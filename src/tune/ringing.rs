//! The frequency and the decay of the swings in an error that is left to itself.

use std::f64::consts::{PI, TAU};

/// In counts: a smaller swing may come from the encoder's steps alone.
const SMALLEST_SWING: f64 = 4.0;
/// A better damped response is over after one swing.
const MOST_DAMPING: f64 = 0.5;
const MOST_SWINGS: usize = 12;

#[derive(Clone, Copy, Debug)]
pub struct Ringing {
    /// In 1/s: the swings shrink as `exp(-decay * t)`. An unstable loop has none.
    pub decay: f64,
    /// In radians a second.
    frequency: f64,
}

impl Ringing {
    /// `errors` are `period` seconds apart. Swings within `ripple` do not count.
    pub(super) fn of(errors: &[f64], period: f64, ripple: f64) -> Option<Self> {
        let turns = turning_points(errors, SMALLEST_SWING.max(1.5 * ripple));
        let &[first, second, third, ..] = &turns[..] else {
            return None;
        };
        let swing = third - second;
        let last = turns[turns.len().min(MOST_SWINGS) - 1];
        let errors = &errors[first..errors.len().min(last + 2 * swing)];
        let stride = (swing / 3).max(1);
        let (radius, angle) = complex_root(recurrence(errors, stride)?)?;
        let step = stride as f64 * period;
        let ringing = Self {
            decay: -radius.ln() / step,
            frequency: angle / step,
        };
        let seen = PI / (swing as f64 * period);
        let is_what_was_seen = (0.5..2.0).contains(&(ringing.frequency / seen));
        (is_what_was_seen && ringing.damping() < MOST_DAMPING).then_some(ringing)
    }

    pub fn hertz(self) -> f64 {
        self.frequency / TAU
    }

    /// The damping ratio.
    pub(super) fn damping(self) -> f64 {
        self.decay / self.decay.hypot(self.frequency)
    }
}

/// Where the values turn back by more than `least`.
fn turning_points(values: &[f64], least: f64) -> Vec<usize> {
    let (mut turns, mut lowest, mut highest) = (Vec::new(), 0, 0);
    let mut rising = None;
    for (index, &value) in values.iter().enumerate() {
        if value > values[highest] {
            highest = index;
        } else if value < values[lowest] {
            lowest = index;
        }
        if rising != Some(false) && values[highest] - value > least {
            turns.push(highest);
            (rising, lowest) = (Some(false), index);
        } else if rising != Some(true) && value - values[lowest] > least {
            turns.push(lowest);
            (rising, highest) = (Some(true), index);
        }
    }
    turns
}

/// A steady drift is no swing.
pub(super) fn widest_swing(values: &[f64]) -> f64 {
    let turns = turning_points(values, SMALLEST_SWING / 2.0);
    let swings = turns.windows(2).skip(1);
    swings.fold(0.0, |most, pair| {
        (values[pair[0]] - values[pair[1]]).abs().max(most)
    })
}

/// Prony's method for one oscillation and one plain decay: the least-squares `c` for which
/// `x[3] = c[0] x[0] + c[1] x[1] + c[2] x[2]`, with the `x` taken `stride` apart.
fn recurrence(values: &[f64], stride: usize) -> Option<[f64; 3]> {
    // Differences, so that a constant offset drops out.
    let steps: Vec<f64> = values
        .windows(stride + 1)
        .map(|x| x[stride] - x[0])
        .collect();
    let rows = steps.windows(3 * stride + 1);
    if rows.len() < 6 {
        return None;
    }
    let mut sums = [[0.0; 3]; 4];
    for row in rows {
        for (column, sums) in sums.iter_mut().enumerate() {
            for (term, sum) in sums.iter_mut().enumerate() {
                *sum += row[column * stride] * row[term * stride];
            }
        }
    }
    let [a, b, c, right] = sums;
    let whole = determinant(a, b, c);
    let parts = [
        determinant(right, b, c),
        determinant(a, right, c),
        determinant(a, b, right),
    ];
    Some(parts.map(|part| part / whole)).filter(|found| found.iter().all(|c| c.is_finite()))
}

fn determinant(a: [f64; 3], b: [f64; 3], c: [f64; 3]) -> f64 {
    a[0] * (b[1] * c[2] - b[2] * c[1]) - a[1] * (b[0] * c[2] - b[2] * c[0])
        + a[2] * (b[0] * c[1] - b[1] * c[0])
}

/// The radius and the angle of the complex roots of `z^3 = c[2] z^2 + c[1] z + c[0]`.
fn complex_root(c: [f64; 3]) -> Option<(f64, f64)> {
    let bound = 1.0 + c.iter().fold(0.0, |most, c| c.abs().max(most));
    let (mut low, mut high) = (-bound, bound);
    for _ in 0..64 {
        let z = low.midpoint(high);
        match ((z - c[2]) * z - c[1]) * z - c[0] < 0.0 {
            true => low = z,
            false => high = z,
        }
    }
    let sum = c[2] - low;
    let product = -c[1] - low * sum;
    (sum * sum < 4.0 * product).then(|| (product.sqrt(), (sum / 2.0 / product.sqrt()).acos()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sampled(signal: impl Fn(f64) -> f64) -> Vec<f64> {
        (0..1000)
            .map(|n| signal(f64::from(n) * 0.002).round())
            .collect()
    }

    #[test]
    fn a_damped_sine_is_found_on_an_offset_and_a_plain_decay() {
        for decay in [-1.0, 0.0, 3.0, 12.0] {
            let errors = sampled(|t| {
                262.0 + 900.0 * (-4.0 * t).exp() + 700.0 * (-decay * t).exp() * (50.0 * t).cos()
            });
            let found = Ringing::of(&errors, 0.002, 0.0).unwrap();
            assert!((found.decay - decay).abs() < 0.3, "{found:?}");
            assert!((found.hertz() - 7.96).abs() < 0.1, "{found:?}");
        }
    }

    #[test]
    fn neither_a_plain_decay_nor_cogging_is_ringing() {
        let errors = sampled(|t| 900.0 * (-8.0 * t).exp() + 20.0 * (90.0 * t).sin());
        let ripple = widest_swing(&errors[700..]);
        assert!((39.0..=42.0).contains(&ripple), "{ripple}");
        assert!(Ringing::of(&errors, 0.002, ripple).is_none());
        assert!(Ringing::of(&[], 0.002, 0.0).is_none());
    }
}
