//! A broken limit, in words for the user.

use super::{Counts, Limits, Scale};
use crate::base::Cause;

/// What a motion would break. Values are in the user's units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Breach {
    NotAPosition(f64),
    /// A first position, and where the axis is.
    Start(f64, Counts),
    Travel(f64),
    Velocity(f64),
    Acceleration(f64),
    Jerk(f64),
    /// The velocity that would be reached before the acceleration could be taken away.
    Runaway(f64),
    /// The position that a stop would reach.
    Overrun(f64),
}

impl Breach {
    pub fn cause(self) -> Cause {
        match self {
            Self::NotAPosition(_) | Self::Start(..) => Cause::BadInput,
            Self::Travel(_) | Self::Overrun(_) => Cause::BeyondTravel,
            _ => Cause::TooFast {
                fitting_share: None,
            },
        }
    }

    /// A sentence about the axis `name`, with the value and the limit.
    pub fn describe(self, name: &str, unit: &str, scale: &Scale, limits: &Limits) -> String {
        let over = |value: f64, per: &str, key: &str, turns: f64| {
            let limit = scale.units_of_turns(turns);
            let (value, limit) = (figure_beside(value.abs(), limit), figure(limit));
            format!("{value} {unit}/{per}, above its max_{key} of {limit}")
        };
        let outside = |position: f64| {
            let (low, high) = limits.travel.unwrap_or_default();
            let (low, high) = (scale.units(low), scale.units(high));
            let position = figure_beside(position, if position < low { low } else { high });
            let (low, high) = (figure(low), figure(high));
            format!("{position} {unit}, outside its travel of {low} to {high}")
        };
        let too_fast = |value| over(value, "s", "velocity", limits.velocity);
        let what = match self {
            Self::NotAPosition(value) => format!("cannot go to {value:e}"),
            Self::Start(first, at) => format!(
                "rests at {} {unit}, too far from the first position, {first}; start from there",
                scale.units(at)
            ),
            Self::Travel(position) => format!("would be at {}", outside(position)),
            Self::Velocity(value) => format!("would need a velocity of {}", too_fast(value)),
            Self::Acceleration(value) => format!(
                "would need an acceleration of {}",
                over(value, "s^2", "acceleration", limits.acceleration)
            ),
            Self::Jerk(value) => format!(
                "would need a jerk of {}",
                over(value, "s^3", "jerk", limits.jerk)
            ),
            Self::Runaway(value) => format!(
                "accelerates so hard that it would reach a velocity of {}",
                too_fast(value)
            ),
            Self::Overrun(position) => {
                format!("could not stop from here before {}", outside(position))
            }
        };
        format!("axis {name} {what}")
    }
}

/// A value to five significant digits.
pub fn figure(value: f64) -> String {
    rounded(value, 5)
}

/// A value with as many digits as it takes to tell it from `limit`.
fn figure_beside(value: f64, limit: f64) -> String {
    let differs = |&digits: &usize| rounded(value, digits) != rounded(limit, digits);
    rounded(value, (5..15).find(differs).unwrap_or(15))
}

fn rounded(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits - 1);
    match scientific.parse::<f64>() {
        Ok(short) if short == 0.0 || (1e-9..1e15).contains(&short.abs()) => short.to_string(),
        _ => scientific,
    }
}
