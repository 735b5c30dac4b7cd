//! What the world outside the loop sees of an axis.

use super::order::Progress;
use super::power::Phase;
use super::servo::Axis;
use crate::ds402::StatusWord;
use crate::master::event::FaultCause;
use crate::motion::{Counts, Outcome, Planner, Zero};

/// An axis at the end of a cycle.
#[derive(Clone, Copy, Debug, Default)]
pub struct AxisView {
    pub phase: Phase,
    pub zero: Zero,
    pub status: StatusWord,
    pub position: Counts,
    /// Where the axis should have been when `position` was sampled.
    pub reference: Counts,
    /// Of that reference, in turns a second.
    pub velocity: f64,
    /// Zero while nothing is followed.
    pub following_error: Counts,
    pub peak_following_error: Counts,
    /// Of a gantry's second motor: how far it is ahead of the first.
    pub skew: Counts,
    /// The end of the present move, else the reference now being sent.
    pub target: Counts,
    /// A command is still at work, or the shaft has yet to settle.
    pub busy: bool,
    /// A motion has not ended, and is not being stopped.
    pub under_way: bool,
    /// Its motion has no end to wait for: it jogs, or has caught up with a leader.
    pub jogging: bool,
    /// It is geared or cammed to a leader.
    pub follows: bool,
    /// The torques that wait to be sent.
    pub torques: usize,
    /// The shaft and the reference stand, though a command may only be paused.
    pub stands: bool,
    /// How the last command ended; nothing while it runs.
    pub outcome: Option<Outcome<FaultCause>>,
    /// The first capture since the last motion command.
    pub captured: Option<Counts>,
    /// Where the axis was when it last had power.
    pub left_at: Counts,
}

impl Axis {
    // So that a caller pays only for the fields that it reads.
    #[inline(always)]
    pub fn view(&self, planner: &Planner) -> AxisView {
        let index = self.setup.index;
        // `send` has run since the feedback was judged.
        let due = self.watch.sent(self.setup.plan.delay_cycles + 1);
        let newest = self.watch.sent(0);
        let mut view = AxisView {
            phase: self.phase(),
            zero: self.zero,
            status: self.feedback.status,
            position: self.position(),
            reference: due.position,
            velocity: due.velocity,
            following_error: self.watch.error,
            peak_following_error: self.watch.peak_error,
            skew: self.bridge.skew,
            target: planner.target(index),
            busy: self.is_busy(),
            under_way: matches!(self.progress, Progress::UnderWay) && !self.order.is_for_rest(),
            jogging: planner.is_jogging(index) || planner.is_locked(index),
            follows: planner.leader_of(index).is_some(),
            torques: 0,
            stands: newest.velocity == 0.0 && due == newest && self.feedback.is_still(),
            outcome: self.progress.outcome(),
            captured: self.captured,
            left_at: self.left_at.unwrap_or(self.position()),
        };
        if self.moves_by_itself() {
            view.velocity = self.pace.speed;
        }
        if let Some(trip) = &self.trip {
            view.target = self.target(planner);
            view.jogging = trip.leg().is_some_and(|leg| leg.lasting.is_some());
            view.stands &= !trip.is_going();
        }
        if let Some(push) = &self.push {
            view.torques = push.waiting();
        }
        view
    }
}
