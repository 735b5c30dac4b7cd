//! Rotary axes. Their count runs on for ever, and only what users see and give goes round.

use super::AxisDescription;
use crate::motion::Counts;

/// The end of a rotary axis's last move.
#[derive(Clone, Copy)]
pub struct Aim {
    pub count: Counts,
    /// What the exact position has beyond that.
    pub fraction: f64,
}

impl AxisDescription {
    /// The counts in one round of a rotary axis, which need not be a whole number.
    pub fn round_counts(&self) -> Option<f64> {
        self.modulo.map(|modulo| self.counts_per_second(modulo))
    }

    /// A position as users see it. The count that is nearest to a whole round is 0.
    pub fn shown(&self, position: Counts) -> f64 {
        let Some(round) = self.round_counts() else {
            return self.scale.units(position);
        };
        let counts = position.0 as f64;
        let within = counts - ((counts + 0.5) / round).floor() * round;
        (self.scale).units_of_turns(within.max(0.0) / self.scale.counts_per_turn)
    }

    /// The same with no more digits than it takes.
    pub fn shown_briefly(&self, position: Counts) -> f64 {
        let within = self
            .modulo
            .and_then(|_| self.scale.counts(self.shown(position)));
        self.rounded(within.unwrap_or(position))
    }

    /// The position in any round that stands for `units` and is nearest to `from`.
    pub fn nearest(&self, units: f64, from: Counts) -> f64 {
        let [from, play] = [from, Counts(1)].map(|counts| self.scale.units(counts));
        short_way(units, (from, play), self.modulo)
    }

    /// The whole rounds that take `position` nearest to `from`.
    pub fn rounds_between(&self, position: Counts, from: Counts) -> Counts {
        let units = self.scale.units(position);
        (self.scale.counts(self.nearest(units, from) - units)).unwrap_or_default()
    }
}

/// The place in any round that stands for `target` and is nearest to `from`. Half a round goes
/// forwards, though `from` be off by `play`.
pub fn short_way(target: f64, (from, play): (f64, f64), modulo: Option<f64>) -> f64 {
    let rounds = |modulo: f64| ((from + play - target) / modulo + 0.5).floor() * modulo;
    target + modulo.map_or(0.0, rounds)
}
