//! What the world outside the loop sees of an axis.

use super::walk::DISABLE_TIME;
use super::{Axis, Home, Phase};
use crate::ds402::StatusWord;
use crate::motion::{Counts, Planner};

/// An axis at the end of a cycle, for the world outside the loop.
#[derive(Clone, Copy, Debug, Default)]
pub struct AxisView {
    pub phase: Phase,
    pub home: Home,
    pub status: StatusWord,
    pub position: Counts,
    /// Where the axis should have been when `position` was sampled.
    pub reference: Counts,
    /// Of that reference, in turns a second.
    pub velocity: f64,
    /// Zero while nothing is followed.
    pub following_error: Counts,
    pub peak_following_error: Counts,
    /// The end of the present move, else the reference now being sent.
    pub target: Counts,
    /// A command is still at work, or the shaft has yet to settle.
    pub busy: bool,
    pub jogging: bool,
    /// The first capture since the last motion command.
    pub captured: Option<Counts>,
    /// Where the axis was when it last had power.
    pub left_at: Counts,
}

impl Axis {
    pub fn view(&self, planner: &Planner) -> AxisView {
        // `sample` has run since the feedback was judged.
        let due = self.sent[self.plan.delay_cycles + 1];
        AxisView {
            phase: self.phase,
            home: self.home,
            status: self.feedback.status,
            position: self.position(),
            reference: due.position,
            velocity: due.velocity,
            following_error: self.error,
            peak_following_error: self.peak_error,
            target: planner.target(self.index),
            busy: match self.phase {
                Phase::Offline => false,
                Phase::Disabled => self.awaits_power_off() && self.in_phase() <= DISABLE_TIME,
                Phase::Enabled => !self.settled || self.wants_disable,
                _ => true,
            },
            jogging: self.jog.is_some(),
            captured: self.captured,
            left_at: self.left_at.unwrap_or(self.position()),
        }
    }
}
