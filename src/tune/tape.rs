//! Takes down one axis, cycle by cycle, while a test move runs.

use std::time::Duration;

use crate::master::AxisView;
use crate::motion::Counts;
use crate::runtime::{CycleSample, Observer};

#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub reference: Counts,
    pub position: Counts,
    /// Of the reference, in turns a second.
    pub velocity: f64,
    /// In counts.
    pub error: f64,
}

pub(super) struct Tape {
    servo: usize,
    period: Duration,
    /// Nothing between tests.
    pub samples: Option<Vec<Sample>>,
    pub has_gap: bool,
    last_time: Duration,
}

impl Tape {
    pub fn new(servo: usize, period: Duration) -> Self {
        Self {
            servo,
            period,
            samples: None,
            has_gap: false,
            last_time: Duration::ZERO,
        }
    }
}

impl Observer for Tape {
    fn cycle(&mut self, sample: &CycleSample, servos: &[AxisView]) {
        let due = std::mem::replace(&mut self.last_time, sample.time) + self.period;
        if let Some((samples, view)) = self.samples.as_mut().zip(servos.get(self.servo)) {
            self.has_gap |= sample.time != due && !samples.is_empty();
            samples.push(Sample {
                reference: view.reference,
                position: view.position,
                velocity: view.velocity,
                error: view.following_error.0 as f64,
            });
        }
    }
}
