use std::time::Duration;

use super::Counts;
use super::profile::{Bounds, Span};

/// Limits in counts outside this range would overflow or vanish in the planner's arithmetic.
const LEAST_BOUND: f64 = 1e-6;
const GREATEST_BOUND: f64 = 1e30;

/// What an axis may do. Rates are in turns and seconds, and positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub velocity: f64,
    pub acceleration: f64,
    pub jerk: f64,
    /// The lowest and the highest position; `None` for an endless axis.
    pub travel: Option<(Counts, Counts)>,
    pub counts_per_turn: f64,
}

impl Limits {
    /// An upper bound on the time to come to rest from any legal state.
    ///
    /// Axes that stop together along a line need at most the longest time among them.
    pub fn stop_time(&self) -> Duration {
        let in_turns = Bounds {
            velocity: self.velocity,
            acceleration: self.acceleration,
            jerk: self.jerk,
        };
        Duration::try_from_secs_f64(in_turns.longest_stop()).unwrap_or(Duration::MAX)
    }

    pub(super) fn allow_motion(&self) -> bool {
        [self.velocity, self.acceleration, self.jerk]
            .iter()
            .all(|&turns| turns > 0.0 && turns * self.counts_per_turn >= LEAST_BOUND)
    }

    pub(super) fn bounds(&self) -> Bounds {
        let counts = |turns: f64| (turns * self.counts_per_turn).min(GREATEST_BOUND);
        Bounds {
            velocity: counts(self.velocity),
            acceleration: counts(self.acceleration),
            jerk: counts(self.jerk),
        }
    }

    /// The travel in counts from `origin`.
    pub(super) fn travel_from(&self, origin: Counts) -> Span {
        self.travel.map_or(Span::ENDLESS, |(low, high)| Span {
            low: low.beyond(origin),
            high: high.beyond(origin),
        })
    }
}
