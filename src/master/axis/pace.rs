//! The speed of a shaft that has no reference to be held to.

use std::time::Duration;

use super::feedback::Feedback;
use super::setup::Setup;
use crate::drive::Signal;

const WINDOW: Duration = Duration::from_millis(10);
/// A position by SDO is sampled at no fixed time, which a longer window evens out.
const POLLED_CYCLES: u32 = 20;

#[derive(Default)]
pub struct Pace {
    /// In turns a second.
    pub speed: f64,
    /// The least speed of the last two windows. A stall of the host spoils only one.
    pub surely: f64,
    least: f64,
    counts: i64,
    cycles: u32,
}

impl Pace {
    pub fn observe(&mut self, feedback: &Feedback, setup: &Setup) {
        if !feedback.is_fresh() {
            return;
        }
        self.counts += feedback.step.0.0;
        self.cycles += feedback.step.1;
        let time = setup.period * self.cycles;
        let is_long_enough = match setup.profile.manners.polls(Signal::Position) {
            true => self.cycles >= POLLED_CYCLES && feedback.age == 0,
            false => time >= WINDOW,
        };
        if is_long_enough {
            let per_count = 1.0 / (setup.plan.limits.counts_per_turn * time.as_secs_f64());
            let least = (self.counts.abs() - setup.plan.standstill.0).max(0) as f64 * per_count;
            *self = Self {
                speed: self.counts as f64 * per_count,
                surely: least.min(self.least),
                least,
                ..Self::default()
            };
        }
    }
}
