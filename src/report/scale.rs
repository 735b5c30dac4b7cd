//! An axis of a chart: its range and its ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// Where the ticks of an axis stand.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Spacing {
    #[default]
    Linear,
    /// Linear, at multiples of 45.
    Degrees,
    /// Logarithmic, at powers of ten.
    Decades,
    /// Logarithmic, at 1, 2 and 5 times the powers of ten.
    OneTwoFive,
}

impl Spacing {
    /// Whether `value` has a place on such an axis.
    pub(super) fn admits(self, value: f64) -> bool {
        value.abs() < 1e30 && (!self.is_logarithmic() || value > 1e-30)
    }

    fn is_logarithmic(self) -> bool {
        matches!(self, Self::Decades | Self::OneTwoFive)
    }

    fn place(self, value: f64) -> f64 {
        if self.is_logarithmic() {
            value.log10()
        } else {
            value
        }
    }
}

/// An axis that starts and ends on a tick.
#[derive(Clone)]
pub struct Scale {
    spacing: Spacing,
    /// The distance between ticks, and the ends counted in ticks. All in decades if logarithmic.
    step: f64,
    first: i64,
    last: i64,
}

impl Scale {
    pub fn around(spacing: Spacing, values: impl Iterator<Item = f64>) -> Self {
        Self::in_steps(8.0, spacing, values)
    }

    /// As `around`, with about so many steps from the lowest value to the highest.
    pub fn in_steps(steps: f64, spacing: Spacing, values: impl Iterator<Item = f64>) -> Self {
        let places = values
            .filter(|value| spacing.admits(*value))
            .map(|value| spacing.place(value));
        let (low, high) = places
            .map(|place| (place, place))
            .reduce(|(low, high), (place, _)| (low.min(place), high.max(place)))
            .unwrap_or((0.0, 1.0));
        let flat = high - low <= 1e-9 * high.abs().max(1e-3);
        let span = if flat {
            high.abs().max(1.0)
        } else {
            high - low
        };
        let step = match spacing {
            Spacing::Linear => round_step(span / steps),
            Spacing::Degrees => 45.0 * (span / steps / 45.0).ceil(),
            Spacing::Decades => (span / (steps + 2.0)).ceil(),
            Spacing::OneTwoFive => 1.0 / 3.0,
        };
        let (mut first, mut last) = (
            (low / step + 1e-6).floor() as i64,
            (high / step - 1e-6).ceil() as i64,
        );
        if spacing == Spacing::OneTwoFive {
            // 2 and 5 lie a little off the thirds of a decade.
            first += 1;
            last -= 1;
            while one_two_five(first).log10() > low {
                first -= 1;
            }
            while one_two_five(last).log10() < high {
                last += 1;
            }
        }
        let padding = i64::from(last <= first);
        Self {
            spacing,
            step,
            first: first - padding,
            last: last + padding,
        }
    }

    /// Two linear axes, widened to the same length.
    pub fn of_one_length(pair: [Self; 2]) -> [Self; 2] {
        let step = pair[0].step.max(pair[1].step);
        let ends = pair.map(|scale| {
            let Range { start, end } = scale.range();
            let (first, last) = ((start / step + 1e-6).floor(), (end / step - 1e-6).ceil());
            (first as i64, (last - first) as i64)
        });
        let length = ends[0].1.max(ends[1].1).max(1);
        ends.map(|(first, own)| {
            let first = first - (length - own) / 2;
            Self {
                spacing: Spacing::Linear,
                step,
                first,
                last: first + length,
            }
        })
    }

    /// From 0 at the start of the axis to 1 at its end.
    pub fn fraction(&self, value: f64) -> f64 {
        let [first, last] = [self.first, self.last].map(|end| self.spacing.place(self.tick(end)));
        (self.spacing.place(value) - first) / (last - first)
    }

    fn tick(&self, index: i64) -> f64 {
        let place = index as f64 * self.step;
        match self.spacing {
            Spacing::Linear | Spacing::Degrees => place,
            Spacing::Decades => 10f64.powf(place),
            Spacing::OneTwoFive => one_two_five(index),
        }
    }
}

fn one_two_five(index: i64) -> f64 {
    [1.0, 2.0, 5.0][index.rem_euclid(3) as usize] * 10f64.powi(index.div_euclid(3) as i32)
}

/// The next of 1, 2 and 5 times a power of ten.
fn round_step(least: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * decade);
    steps.find(|step| *step >= least).unwrap_or(10.0 * decade)
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.fraction(*value) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _hint: Hint) -> Vec<f64> {
        (self.first..=self.last)
            .map(|index| self.tick(index))
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.tick(self.first)..self.tick(self.last)
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        let finest = if self.spacing.is_logarithmic() {
            *value
        } else {
            self.step
        };
        let decimals = (-finest.log10() - 1e-6).ceil().max(0.0) as usize;
        format!("{value:.decimals$}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(spacing: Spacing, values: &[f64]) -> String {
        let scale = Scale::around(spacing, values.iter().copied());
        let ticks = scale.key_points(10);
        let labels: Vec<_> = ticks.iter().map(|tick| scale.format_ext(tick)).collect();
        labels.join(" ")
    }

    #[test]
    fn ticks_are_round_and_enclose_the_values() {
        assert_eq!(
            labels(Spacing::Linear, &[-0.13, 0.31]),
            "-0.2 -0.1 0.0 0.1 0.2 0.3 0.4"
        );
        assert_eq!(
            labels(Spacing::Decades, &[0.03, 0.0, 250.0]),
            "0.01 0.1 1 10 100 1000"
        );
        assert_eq!(labels(Spacing::Linear, &[0.0, f64::NAN]), "-0.2 0.0 0.2");
        assert_eq!(labels(Spacing::Decades, &[]), "1 10");
        assert_eq!(labels(Spacing::OneTwoFive, &[0.6, 17.0]), "0.5 1 2 5 10 20");
        assert_eq!(
            labels(Spacing::Degrees, &[-200.0, -95.0]),
            "-225 -180 -135 -90"
        );
    }

    #[test]
    fn axes_of_one_length_still_enclose_their_values() {
        let pair = [[0.0, 40.0], [101.0, 103.0]]
            .map(|ends| Scale::around(Spacing::Linear, ends.into_iter()));
        let ranges = Scale::of_one_length(pair).map(|scale| scale.range());
        assert_eq!(ranges, [0.0..40.0, 85.0..125.0]);
    }
}
