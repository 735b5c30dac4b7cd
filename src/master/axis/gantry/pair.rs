//! A gantry through one cycle: its motors get power, move and stop together, and its skew is watched.

use super::motors::{Motor, Motors};
use super::search::{End, Search};
use super::squaring::Squaring;
use super::tow;
use crate::master::axis::feedback::PERSISTENCE;
use crate::master::axis::order::Order;
use crate::master::axis::power::Phase;
use crate::master::axis::servo::Axis;
use crate::master::axis::setup::Shared;
use crate::master::command::Refusal;
use crate::master::event::{EventKind, FaultCause, Notice};
use crate::master::plan::GantryPlan;
use crate::motion::{Counts, Direction, Zero};

#[derive(Clone, Copy)]
enum Stage {
    /// Until both have power, each reference stays with its own shaft.
    Apart,
    /// What the bridge has racked without power is taken back.
    Squaring(Squaring),
    Joined,
    Homing(Search),
}

/// What is known of the bridge's shape.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    /// It has not had power yet, and the two counts have nothing to do with each other.
    Unmet,
    /// As it was found or homed.
    Kept,
    /// It has been taken as it stood, after it had racked or a count was lost.
    Racked,
}

pub struct Gantry {
    pub plan: GantryPlan,
    stage: Stage,
    shape: Shape,
    was_offline: bool,
    excess_cycles: u32,
    /// In which it went last, and in which it had gone at the last alarm. A drive need not say that
    /// it was a limit switch that stopped it.
    way: Option<Direction>,
    way_to_alarm: Option<Direction>,
}

impl Gantry {
    pub fn new(plan: GantryPlan) -> Self {
        Self {
            plan,
            stage: Stage::Apart,
            shape: Shape::Unmet,
            was_offline: false,
            excess_cycles: 0,
            way: None,
            way_to_alarm: None,
        }
    }

    pub fn start_homing(&mut self, axes: &mut [Axis], shared: &mut Shared) -> Result<(), Refusal> {
        let motors = Motors::of(self.plan, axes);
        if let Some(mut motors) = motors.filter(|it| it.first.setup.profile.homing.is_some()) {
            let search = Search::begin(&mut motors, self.shape == Shape::Racked, shared)?;
            self.stage = Stage::Homing(search);
        }
        Ok(())
    }

    /// After both motors have judged their own feedback.
    pub fn supervise(&mut self, axes: &mut [Axis], shared: &mut Shared) {
        let Some(motors) = &mut Motors::of(self.plan, axes) else {
            return;
        };
        self.watch_skew(motors, shared);
        motors.keep_power_alike(shared);
        if !motors.both(|axis| axis.feedback.alarm_cycles == 0) {
            self.way_to_alarm = self.way;
        }
        if !motors.both(Axis::is_up) {
            // The count of a motor that was searching may have been set, or not.
            self.was_offline |= matches!(self.stage, Stage::Homing(_));
            self.stage = Stage::Apart;
        }
        self.was_offline |= !motors.both(|axis| axis.phase() != Phase::Offline);
        if !motors.both(|axis| axis.zero == Zero::Known) {
            motors.each(|axis| axis.zero.void());
        }
        self.step(motors, shared);
        motors.each(|axis| axis.bridge.was_interrupted = false);
        self.tell(motors);
    }

    fn watch_skew(&mut self, motors: &mut Motors<'_>, shared: &mut Shared) {
        let searching = match &mut self.stage {
            Stage::Homing(search) => {
                search.observe(motors);
                search.skew(motors)
            }
            _ => None,
        };
        if self.shape == Shape::Unmet || !motors.both(|axis| axis.feedback.is_fresh()) {
            return;
        }
        let skew = searching.unwrap_or_else(|| motors.lead(Axis::position));
        motors.second.bridge.skew = skew;
        // What is being taken back is no news.
        let meant = match (self.stage, searching) {
            (Stage::Apart, _) => skew,
            (Stage::Joined, _) | (_, Some(_)) => Counts(0),
            _ => motors.lead(|axis| axis.watch.sent(axis.setup.plan.delay_cycles).position),
        };
        self.excess_cycles = match (skew - meant).0.abs() > self.plan.max_skew.0 {
            true => self.excess_cycles + 1,
            false => 0,
        };
        if self.excess_cycles >= PERSISTENCE && motors.both(Axis::is_up) {
            motors.first.report(FaultCause::Skew(skew), shared);
            motors.each(|axis| axis.cut_power(shared));
        }
    }

    fn step(&mut self, motors: &mut Motors<'_>, shared: &mut Shared) {
        let is_stopped =
            shared.journal.latched.is_some() || !motors.both(|axis| !axis.bridge.was_interrupted);
        let has_power = |axis: &Axis| axis.power.phase == Phase::Enabled;
        match &mut self.stage {
            Stage::Apart if !motors.both(has_power) => {}
            // As any axis that is stopped while it is being enabled.
            Stage::Apart | Stage::Squaring(_)
                if is_stopped || motors.first.order == Order::Disable =>
            {
                motors.each(|axis| axis.cut_power(shared));
                self.stage = Stage::Apart;
            }
            Stage::Apart => self.meet(motors, shared),
            Stage::Squaring(squaring) if squaring.is_over() && motors.are_settled(shared) => {
                self.join(motors, shared);
            }
            Stage::Squaring(_) => {}
            Stage::Joined => {
                let (first, planner) = (motors.first.setup.index, &mut shared.planner);
                // The way into a switch is barred from where the reference was last put at rest.
                if motors.second.own_bar().is_some() && !planner.is_moving(first) {
                    planner.seed(first, planner.reference(first).position);
                }
            }
            Stage::Homing(search) => match search.step(motors, shared) {
                None => {}
                Some(end) => {
                    match end {
                        End::Square => self.shape = Shape::Kept,
                        End::Abandoned => motors.take_as_square(shared),
                    }
                    self.join(motors, shared);
                }
            },
        }
    }

    /// Both have just got their power.
    fn meet(&mut self, motors: &mut Motors<'_>, shared: &mut Shared) {
        let counts_hold =
            !std::mem::take(&mut self.was_offline) || motors.first.zero == Zero::Known;
        let rack = motors.lead(|axis| axis.reference(shared));
        if self.shape == Shape::Unmet {
            self.shape = Shape::Kept;
            motors.take_as_square(shared);
        } else if !counts_hold || rack.0.abs() > self.plan.max_skew.0 {
            self.shape = Shape::Racked;
            motors.take_as_square(shared);
            motors.each(|axis| axis.zero.void());
            motors.first.note(EventKind::Notice(Notice::Racked), shared);
        }
        self.stage = Stage::Squaring(Squaring::new(motors, self.way_to_alarm, shared));
    }

    fn join(&mut self, motors: &mut Motors<'_>, shared: &mut Shared) {
        let first = &motors.first.setup;
        shared.planner.take_from_drive(first.index);
        // Only a moving axis is refused, and this one is at rest.
        let _ = shared.planner.set_limits(first.index, first.plan.limits);
        self.stage = Stage::Joined;
    }

    fn tell(&self, motors: &mut Motors<'_>) {
        let phase = match self.stage {
            Stage::Apart if !motors.both(Axis::is_up) => None,
            Stage::Apart | Stage::Squaring(_) => Some(Phase::Starting),
            Stage::Joined => None,
            Stage::Homing(_) => Some(Phase::Homing),
        };
        let Motors { first, second, .. } = motors;
        first.bridge.phase = phase;
        second.bridge.phase = phase;
        second.bridge.is_at_work = phase.is_some();
        first.bridge.is_at_work = second.is_busy();
        first.bridge.barred = second.own_bar();
        second.bridge.barred = first.own_bar();
    }

    /// After the planner has moved on, and before the references are sent.
    pub fn advance(&mut self, axes: &mut [Axis], shared: &mut Shared) {
        let Some(motors) = &mut Motors::of(self.plan, axes) else {
            return;
        };
        match &mut self.stage {
            Stage::Apart => {}
            Stage::Squaring(squaring) => squaring.advance(motors, shared),
            Stage::Joined => tow::by_reference(motors, Motor::First, [Counts(0); 2], shared),
            Stage::Homing(search) => search.advance(motors, shared),
        }
        let first = &motors.first;
        let step = first.reference(shared) - first.watch.sent(0).position;
        let way = match self.stage {
            Stage::Apart => None,
            Stage::Squaring(squaring) => squaring.way().filter(|_| !squaring.is_over()),
            Stage::Joined => Direction::of(step),
            Stage::Homing(_) => {
                Direction::of(first.feedback.step.0).filter(|_| !first.feedback.is_still())
            }
        };
        self.way = way.or(self.way);
        self.tell(motors);
    }
}
