use std::ops::{Add, Sub};

/// A position or distance in the drive's counts. It never wraps: its arithmetic saturates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Counts(pub i64);

impl Counts {
    /// The farthest position from zero that a user can name. Up to here `f64` holds every count.
    pub const RANGE: Self = Self(1 << 52);

    /// The low 32 bits, which is what a drive is sent.
    pub const fn wire(self) -> i32 {
        self.0 as i32
    }

    /// The position nearest to this one whose low 32 bits are `raw`.
    pub fn unwrap_near(self, raw: i32) -> Self {
        self + Self(raw.wrapping_sub(self.wire()).into())
    }

    /// Halves round upwards, so the result does not depend on the origin it is counted from.
    pub(super) fn nearest(counts: f64) -> Self {
        // `floor` is a call into the C library on most processors.
        let whole = counts as i64;
        let part = counts - whole as f64;
        Self(whole) + Self(i64::from(part >= 0.5) - i64::from(part < -0.5))
    }

    /// The distance from `origin`, exact where it is small however far both are from zero.
    pub(super) fn beyond(self, origin: Self) -> f64 {
        (self - origin).0 as f64
    }
}

impl Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self((self.0.checked_add(other.0)).unwrap_or_else(|| farthest(self.0)))
    }
}

impl Sub for Counts {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self((self.0.checked_sub(other.0)).unwrap_or_else(|| farthest(self.0)))
    }
}

/// Where a sum ends that has overflowed from `start`. Out of line, it costs the others one branch.
#[cold]
#[inline(never)]
fn farthest(start: i64) -> i64 {
    if start < 0 { i64::MIN } else { i64::MAX }
}

/// How counts, turns and the user's units relate. Both factors are positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    pub counts_per_turn: f64,
    pub units_per_turn: f64,
}

impl Scale {
    /// The nearest count; `None` if `units` is not finite or lies beyond [`Counts::RANGE`].
    pub fn counts(&self, units: f64) -> Option<Counts> {
        let counts = self.exact_counts(units);
        (counts.abs() <= Counts::RANGE.0 as f64).then(|| Counts::nearest(counts))
    }

    pub fn units(&self, counts: Counts) -> f64 {
        self.exact_units(counts.0 as f64)
    }

    pub fn turns(&self, units: f64) -> f64 {
        units / self.units_per_turn
    }

    pub fn units_of_turns(&self, turns: f64) -> f64 {
        turns * self.units_per_turn
    }

    pub fn exact_counts(&self, units: f64) -> f64 {
        self.turns(units) * self.counts_per_turn
    }

    pub(super) fn exact_units(&self, counts: f64) -> f64 {
        self.units_of_turns(counts / self.counts_per_turn)
    }
}

/// Where an axis is told to be in one cycle.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reference {
    pub position: Counts,
    /// Turns per second: the derivative at this instant, not a difference of positions.
    pub velocity: f64,
}

impl Reference {
    pub fn at_rest(position: Counts) -> Self {
        Self {
            position,
            velocity: 0.0,
        }
    }
}

/// One sample of a streamed axis.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SetPoint {
    /// The nearest count.
    pub position: Counts,
    /// What the exact position has beyond that, from -0.5 to 0.5 counts.
    pub fraction: f64,
    /// Turns per second.
    pub velocity: f64,
    /// Turns per second squared.
    pub acceleration: f64,
}

impl SetPoint {
    pub fn is_at_rest(&self) -> bool {
        self.velocity == 0.0 && self.acceleration == 0.0
    }
}
