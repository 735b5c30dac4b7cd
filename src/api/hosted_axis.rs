//! One axis of a [`Cyclic`](crate::Cyclic): from the levels that a host sets to the master's commands.

use std::time::Duration;

use super::caretaker::Complaint;
use super::status::{AxisState, AxisStatus};
use crate::config::AxisDescription;
use crate::master::{AxisPlan, AxisView, Command, Master, Phase, Refusal};
use crate::motion::{AxisIndex, AxisSet, Direction};

/// The share of the limits that closing a gap may add to the host's own motion. The guard allows it.
const GAP_SHARE: f64 = 0.02;

/// What a host wants of an axis. It stands until it is changed.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Demand {
    /// The reference for this cycle, in the axis's unit. It counts only while the axis
    /// [`follows`](Feedback::follows); until then, keep it at the axis's position.
    pub position: f64,
    /// True switches the power on. False ramps to rest, and switches it off. An axis that has lost
    /// its power stays off until this has been false.
    pub enable: bool,
    /// True has an enabled axis search for its zero, once. Hold it until the axis is `homed` and
    /// `Enabled` again. False breaks the search off.
    pub home: bool,
}

/// An axis after a cycle.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Feedback {
    /// Its state and its position. That of a rotary axis counts on, round after round.
    pub status: AxisStatus,
    /// Whether it goes by [`Demand::position`].
    pub follows: bool,
    /// Whether it has run into its negative limit switch, and may only move off.
    pub on_negative_limit: bool,
    /// Likewise, at the other end.
    pub on_positive_limit: bool,
}

impl Feedback {
    pub(super) fn new(axis: &AxisDescription, view: &AxisView) -> Self {
        let status = match axis.role.encoder() {
            Some(_) => AxisStatus::of_encoder(axis, view),
            None => AxisStatus::of_servo(axis, view),
        };
        Self {
            status: AxisStatus {
                position: axis.scale.units(view.position),
                ..status
            },
            follows: false,
            on_negative_limit: false,
            on_positive_limit: false,
        }
    }
}

/// What the axis's reference had beyond the host's when it began to follow, as it fades away.
#[derive(Clone, Copy, Default)]
struct Gap {
    counts: f64,
    /// From 1 to 0, and what each cycle takes of that.
    left: f64,
    pace: f64,
}

impl Gap {
    /// One beyond the position window is not closed, and so is a jump.
    fn new(counts: f64, plan: &AxisPlan, period: Duration) -> Self {
        if !(0.0..=plan.position_window.0 as f64).contains(&counts.abs()) {
            return Self::default();
        }
        let turns = counts.abs() / plan.limits.counts_per_turn / GAP_SHARE;
        let by_acceleration = (6.0 * turns / plan.limits.acceleration).sqrt();
        let seconds = by_acceleration.max(1.5 * turns / plan.limits.velocity);
        Self {
            counts,
            left: 1.0,
            pace: period.as_secs_f64() / seconds,
        }
    }

    fn next(&mut self) -> f64 {
        self.left = (self.left - self.pace).max(0.0);
        self.counts * self.left * self.left * (3.0 - 2.0 * self.left)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Search {
    None,
    /// The axis is not ready for it yet.
    Wanted,
    Ordered,
}

pub(super) struct HostedAxis {
    servo: AxisIndex,
    plan: AxisPlan,
    period: Duration,
    /// Whether this spell of `enable` has had its command, and whether its end has.
    was_enabled: bool,
    was_disabled: bool,
    search: Search,
    /// Nothing while it does not follow.
    gap: Option<Gap>,
}

impl HostedAxis {
    pub fn new(servo: AxisIndex, plan: AxisPlan, period: Duration) -> Self {
        Self {
            servo,
            plan,
            period,
            was_enabled: false,
            was_disabled: true,
            search: Search::None,
            gap: None,
        }
    }

    /// What ends power or motion, which needs no sound machine.
    pub fn withdraw(&mut self, demand: &Demand, view: &AxisView, master: &mut Master) {
        let own = AxisSet::one(self.servo);
        self.was_enabled &= demand.enable;
        if !demand.enable && !std::mem::replace(&mut self.was_disabled, true) {
            let _ = master.command(Command::Disable(own));
        }
        if demand.home && self.search == Search::None {
            self.search = Search::Wanted;
        }
        let is_given_up =
            !demand.home && std::mem::replace(&mut self.search, Search::None) == Search::Ordered;
        // A stop would take the place of the order to disable.
        if is_given_up && view.phase == Phase::Homing && !self.was_disabled {
            let _ = master.command(Command::Stop(own));
        }
    }

    /// In place of [`serve`](Self::serve), while a fault or a stop stands. A search that waits is
    /// given up, or a reset would set it going.
    pub fn rest(&mut self, is_faulted: bool) {
        self.gap = None;
        if is_faulted && self.search == Search::Wanted {
            self.search = Search::Ordered;
        }
    }

    pub fn serve(
        &mut self,
        demand: &Demand,
        (axis, view): (&AxisDescription, &AxisView),
        master: &mut Master,
    ) -> Result<(), Complaint> {
        let (own, gap) = (AxisSet::one(self.servo), self.gap.take());
        if !demand.enable {
            return Ok(());
        }
        if !self.was_enabled {
            // One that is still ramping down would be switched off after all.
            if view.phase == Phase::Disabled && is_taken(master.command(Command::Enable(own)))? {
                (self.was_enabled, self.was_disabled) = (true, false);
            }
            return Ok(());
        }
        if view.phase != Phase::Enabled {
            return Ok(());
        }
        match (self.search, gap) {
            (Search::Wanted, _) if !axis.has_homing => return Err(Complaint::NoHoming(self.servo)),
            (Search::Wanted, Some(_)) => drop(master.command(Command::Stop(own))),
            (Search::Wanted, None)
                if !view.busy && is_taken(master.command(Command::Home(own)))? =>
            {
                self.search = Search::Ordered;
            }
            (Search::None, _) if gap.is_some() || !view.busy => {
                let counts = axis.scale.exact_counts(demand.position);
                let new = || Gap::new(view.target.0 as f64 - counts, &self.plan, self.period);
                let gap = self.gap.insert(gap.unwrap_or_else(new));
                is_taken(master.lead(self.servo, counts + gap.next()))?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds what only an axis that takes commands has.
    pub fn complete(&self, feedback: &mut Feedback, master: &Master) {
        // The zero that it has is not the one that was asked for.
        feedback.status.homed &= self.search != Search::Wanted;
        let state = feedback.status.state;
        feedback.follows =
            self.gap.is_some() && matches!(state, AxisState::Enabled | AxisState::Moving);
        let barred = master.barred(self.servo);
        feedback.on_negative_limit = barred == Some(Direction::Negative);
        feedback.on_positive_limit = barred == Some(Direction::Positive);
    }
}

/// False if it may be tried again, or if a stop has come between.
fn is_taken(outcome: Result<(), Refusal>) -> Result<bool, Complaint> {
    match outcome {
        Ok(()) => Ok(true),
        Err(Refusal::Busy(_) | Refusal::Held | Refusal::Faulted(_)) => Ok(false),
        Err(refusal) => Err(Complaint::Refused(refusal)),
    }
}
