//! The one check that every reference passes on its way to a drive, whoever made it.

use super::limits::Limits;
use super::units::Counts;

/// The guard is a net below the planning, which keeps the limits exactly. It allows this share
/// more, and these counts in a first, second and third difference for rounding.
const SLACK: f64 = 1.05;
const ROUNDING: [f64; 3] = [2.0, 4.0, 8.0];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Negative = -1,
    Positive = 1,
}

impl Direction {
    /// Nothing for zero.
    pub fn of(distance: Counts) -> Option<Self> {
        match distance.0 {
            ..0 => Some(Self::Negative),
            0 => None,
            1.. => Some(Self::Positive),
        }
    }
}

/// What a reference would have broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Violation {
    Velocity,
    Acceleration,
    Jerk,
    Travel,
    LimitSwitch,
}

#[derive(Clone, Copy, Debug)]
pub struct Guard {
    /// The largest first, second and third difference.
    most: [f64; 3],
    top_speed: f64,
    last: Counts,
    step: f64,
    bend: f64,
    /// Where the reference was last put at rest.
    seed: Counts,
    /// The way into a limit switch that has tripped.
    pub barred: Option<Direction>,
}

impl Guard {
    pub fn new(limits: &Limits, period: f64) -> Self {
        let mut guard = Self {
            most: [0.0; 3],
            top_speed: 0.0,
            last: Counts(0),
            step: 0.0,
            bend: 0.0,
            seed: Counts(0),
            barred: None,
        };
        guard.set_limits(limits, period);
        guard
    }

    pub fn set_limits(&mut self, limits: &Limits, period: f64) {
        let bounds = limits.bounds().per_cycle(period);
        let most = [bounds.velocity, bounds.acceleration, bounds.jerk];
        self.most = std::array::from_fn(|order| most[order] * SLACK + ROUNDING[order]);
        self.top_speed = self.most[0] / period;
    }

    /// Starts afresh, as if the reference had always been at `position`.
    pub fn seed(&mut self, position: Counts) {
        self.seed = position;
        self.last = position;
        self.step = 0.0;
        self.bend = 0.0;
    }

    /// `velocity` is what goes out beside the position, in counts a second.
    pub fn check(&self, next: Counts, velocity: f64, limits: &Limits) -> Result<(), Violation> {
        let step = next.beyond(self.last);
        let bend = step - self.step;
        // An axis outside its travel may only come back.
        let leaves_travel =
            |(low, high): (Counts, Counts)| next < low.min(self.last) || next > high.max(self.last);
        let keeps_speed = step.abs() <= self.most[0] && velocity.abs() <= self.top_speed;
        if !keeps_speed {
            Err(Violation::Velocity)
        } else if bend.abs() > self.most[1] {
            Err(Violation::Acceleration)
        } else if (bend - self.bend).abs() > self.most[2] {
            Err(Violation::Jerk)
        } else if limits.travel.is_some_and(leaves_travel) {
            Err(Violation::Travel)
        } else if self.bars(self.seed, next) {
            Err(Violation::LimitSwitch)
        } else {
            Ok(())
        }
    }

    /// Lets `next` pass whatever its jerk.
    pub fn excuse_jerk(&mut self, next: Counts) {
        self.bend = next.beyond(self.last) - self.step;
    }

    /// Whether the way between two positions leads further into a tripped switch.
    pub fn bars(&self, from: Counts, to: Counts) -> bool {
        self.barred.is_some() && self.barred == Direction::of(to - from)
    }

    /// Takes the reference that goes out.
    pub fn record(&mut self, next: Counts) {
        let step = next.beyond(self.last);
        self.bend = step - self.step;
        self.step = step;
        self.last = next;
    }
}
