//! A holding brake that takes time. It grips until it is fully open, and again once fully closed.

use crate::sim::DriveHabits;

pub(super) struct Brake {
    opens_in: f64,
    closes_in: f64,
    is_open: bool,
    /// The seconds that it has been on its way to the other end.
    under_way: f64,
}

impl Brake {
    /// Nothing for a motor without one.
    pub fn of(habits: &DriveHabits) -> Option<Self> {
        (habits.brake_opens + habits.brake_closes > 0.0).then_some(Self {
            opens_in: habits.brake_opens,
            closes_in: habits.brake_closes,
            is_open: false,
            under_way: 0.0,
        })
    }

    pub fn grips(&self) -> bool {
        !self.is_open
    }

    pub fn release(&mut self, dt: f64) {
        self.go(true, self.opens_in, dt);
    }

    pub fn apply(&mut self, dt: f64) {
        self.go(false, self.closes_in, dt);
    }

    fn go(&mut self, open: bool, takes: f64, dt: f64) {
        self.under_way += dt;
        if self.is_open == open || self.under_way >= takes {
            (self.is_open, self.under_way) = (open, 0.0);
        }
    }
}
