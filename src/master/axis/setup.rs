//! What the parts of an axis work with.

use std::time::Duration;

use crate::drive::{AxisProfile, Dialect};
use crate::master::image::Image;
use crate::master::journal::Journal;
use crate::master::plan::AxisPlan;
use crate::motion::{AxisIndex, Planner};

/// From the end of the reference to standstill.
pub const SETTLE_TIME: Duration = Duration::from_secs(2);

/// What all axes share.
pub struct Shared {
    pub planner: Planner,
    pub journal: Journal,
    pub image: Image,
}

/// What is settled about one axis before it runs.
pub struct Setup {
    pub index: AxisIndex,
    /// Among the axes of its node.
    pub slot: usize,
    pub period: Duration,
    pub plan: AxisPlan,
    pub profile: AxisProfile,
    pub dialect: Dialect,
    /// The cycles that a control word may have to wait for its turn on a full bus.
    pub word_delay: u32,
    /// Its position comes by SDO.
    pub polls_position: bool,
}

/// The cycles since something began.
#[derive(Clone, Copy, Default)]
pub struct Timer(u32);

impl Timer {
    pub fn tick(&mut self) {
        self.0 = self.0.saturating_add(1);
    }

    pub fn cycles(self) -> u32 {
        self.0
    }

    pub fn time(self, setup: &Setup) -> Duration {
        setup.period * self.0
    }

    /// Whether the feedback shows what a frame sent at the start has done, with one to lose.
    pub fn is_past_round_trip(self, setup: &Setup) -> bool {
        self.0 > setup.round_trip()
    }
}

impl Setup {
    /// Between the axis's signed numbers and the wire's, either way. Nothing else knows of `invert`.
    pub fn mirror(&self, raw: u32) -> u32 {
        raw.wrapping_mul((self.plan.direction as i32).cast_unsigned())
    }

    pub fn round_trip(&self) -> u32 {
        self.plan.delay_cycles as u32 + 2 + self.word_delay
    }
}
