//! The work of a measured cycle.

use std::time::Duration;

use crate::base::Result;
use crate::motion::{Counts, Limits, Planner};

/// Two axes that go to and fro together. Nothing of it reaches a bus.
pub struct Workload {
    planner: Planner,
    turns: i64,
}

impl Workload {
    pub fn standard() -> Result<Self> {
        let limits = Limits {
            velocity: 20.0,
            acceleration: 200.0,
            jerk: 4000.0,
            travel: None,
            counts_per_turn: 65_536.0,
        };
        Ok(Self {
            planner: Planner::new(Duration::from_millis(2), &[limits; 2]),
            turns: 1,
        })
    }

    pub fn cycle(&mut self) {
        if !self.planner.is_moving(0) {
            self.turns = -self.turns;
            let targets = [(0, Counts(self.turns << 17)), (1, Counts(self.turns << 16))];
            let _ = self.planner.move_to(&targets);
        }
        self.planner.advance();
    }
}
