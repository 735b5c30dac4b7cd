//! Notices a shaft that stands while its reference goes on, long before the following error would.

use std::time::Duration;

use super::feedback::{Feedback, PERSISTENCE};
use super::setup::{Setup, Timer};
use crate::motion::Counts;

/// Shorter than the standstill after which a shaft inside its window counts as settled.
const LAG_TIME: Duration = Duration::from_millis(150);
/// A shaft that has not stirred gets this part of its position window, and less again if the
/// drive says that it does not follow.
const UNMOVED_PART: i64 = 5;
const DISOWNED_PART: i64 = 20;

#[derive(Default)]
pub struct Lag {
    /// The position and the following error before the motion began.
    start: (Counts, Counts),
    has_moved: bool,
    behind: Timer,
}

impl Lag {
    /// One cycle of an axis that has settled.
    pub fn rest(&mut self, feedback: &Feedback, error: Counts) {
        *self = Self {
            start: (feedback.position, error),
            ..Self::default()
        };
    }

    /// One cycle of a motion.
    pub fn stays_behind(&mut self, feedback: &Feedback, error: Counts, setup: &Setup) -> bool {
        let (window, standstill) = (setup.plan.position_window.0, setup.plan.standstill.0);
        self.has_moved |= (feedback.position - self.start.0).0.abs() > standstill;
        let disowns = setup.profile.manners.shows_following && !feedback.status.follows();
        let part = if disowns { DISOWNED_PART } else { UNMOVED_PART };
        let asked = error.0.abs().min((error - self.start.1).0.abs());
        let is_behind = error.0.abs() > window
            || (!self.has_moved && asked > (window / part).max(2 * standstill));
        match is_behind && !feedback.still_for.is_zero() {
            true => self.behind.tick(),
            false => self.behind = Timer::default(),
        }
        self.behind.cycles() >= PERSISTENCE && self.behind.time(setup) >= LAG_TIME
    }
}
