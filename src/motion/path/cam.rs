//! A cam: where a follower belongs at each position of its leader, cycle after cycle.

use super::piece::Piece;
use crate::motion::fraction::Fraction;
use crate::motion::guard::Violation;
use crate::motion::profile::{Bounds, State};
use crate::motion::track::Pose;
use crate::motion::units::Counts;

/// One cycle of the curve, over a time of its own that stands for the leader's position.
#[derive(Debug)]
pub(super) struct Lap {
    /// In the follower's units. They span `seconds`, from some time after the first row.
    pub pieces: Vec<Piece>,
    pub seconds: f64,
    /// What the follower gains in a cycle.
    pub rise: f64,
}

impl Lap {
    /// `time` goes from 0, the first row, to the end of the cycle.
    pub fn state(&self, time: f64) -> State {
        let (time, below) = match time < self.pieces[0].start {
            true => (time + self.seconds, self.rise),
            false => (time, 0.0),
        };
        let place = self.pieces.partition_point(|piece| piece.end < time);
        let piece = &self.pieces[place.min(self.pieces.len() - 1)];
        let [velocity, acceleration, _] = piece.rates(time);
        State {
            position: piece.position(time) - below,
            velocity,
            acceleration,
        }
    }
}

#[derive(Debug)]
pub struct Cam {
    pub(super) lap: Lap,
    /// The cycles in one count of the leader, and from its zero to the first row.
    pub(super) per_count: Fraction,
    pub(super) first: f64,
    /// In the follower's counts.
    pub(super) rise: Fraction,
    pub(super) counts_per_unit: f64,
    /// The largest first, second and third derivative of the follower's counts by the leader's,
    /// each with its line of the file.
    pub(super) peaks: [(f64, usize); 3],
}

impl Cam {
    /// Where the follower belongs, less so many rises.
    pub(in crate::motion) fn pose(&self, leader: Pose, laps_left_out: i64) -> Pose {
        let (whole, part) = self.per_count.share_of(leader.origin);
        let phase = part + leader.state.position * self.per_count.value() - self.first;
        let laps = whole + Counts(phase.floor() as i64) - Counts(laps_left_out);
        let (origin, beyond) = self.rise.share_of(laps);
        let seconds = self.lap.seconds;
        let on_curve = self.lap.state((phase - phase.floor()) * seconds);
        let on_curve = on_curve.scaled(self.counts_per_unit, beyond);
        let pace = leader.state.scaled(self.per_count.value() * seconds, 0.0);
        let state = State {
            position: on_curve.position,
            velocity: on_curve.velocity * pace.velocity,
            acceleration: on_curve.acceleration * pace.velocity * pace.velocity
                + on_curve.velocity * pace.acceleration,
        };
        Pose { origin, state }
    }

    /// Where the follower belongs at the first row.
    pub fn start(&self) -> Counts {
        Counts::nearest(self.lap.state(0.0).position * self.counts_per_unit)
    }

    /// The most counts of the follower for one of the leader.
    pub fn steepest(&self) -> f64 {
        self.peaks[0].0
    }

    /// The counts that the follower gains in a cycle.
    pub(in crate::motion) fn rise(&self) -> f64 {
        self.rise.value()
    }

    /// Of the follower, behind a leader at this steady velocity.
    pub(in crate::motion) fn mean_velocity(&self, leader: f64) -> f64 {
        self.rise() * self.per_count.value() * leader
    }

    /// The follower's largest velocity, acceleration and jerk behind a leader at this velocity.
    pub(in crate::motion) fn peaks_at(&self, leader: f64) -> [f64; 3] {
        std::array::from_fn(|order| self.peaks[order].0 * leader.abs().powi(order as i32 + 1))
    }

    /// The steady speed of the leader at which the follower reaches a limit, and which.
    pub(in crate::motion) fn top_speed(&self, bounds: Bounds) -> (f64, Violation) {
        let [velocity, acceleration, jerk] = self.peaks.map(|(peak, _)| peak);
        let others = [
            (
                (bounds.acceleration / acceleration).sqrt(),
                Violation::Acceleration,
            ),
            ((bounds.jerk / jerk).cbrt(), Violation::Jerk),
        ];
        let first = (bounds.velocity / velocity, Violation::Velocity);
        let lower = |one: (f64, _), other: (f64, _)| if other.0 < one.0 { other } else { one };
        others.into_iter().fold(first, lower)
    }
}
