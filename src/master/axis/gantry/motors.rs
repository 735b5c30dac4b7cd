//! The two motors of a gantry, and what is done to both.

use crate::master::axis::order::{Order, Progress};
use crate::master::axis::power::Phase;
use crate::master::axis::servo::Axis;
use crate::master::axis::setup::Shared;
use crate::master::plan::GantryPlan;
use crate::motion::{Counts, Outcome, SetPoint};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Motor {
    First,
    Second,
}

impl Motor {
    pub fn other(self) -> Self {
        match self {
            Self::First => Self::Second,
            Self::Second => Self::First,
        }
    }
}

pub struct Motors<'a> {
    pub plan: GantryPlan,
    pub first: &'a mut Axis,
    pub second: &'a mut Axis,
}

impl<'a> Motors<'a> {
    pub fn of(plan: GantryPlan, axes: &'a mut [Axis]) -> Option<Self> {
        let [first, second] = axes.get_disjoint_mut([plan.first.0, plan.second.0]).ok()?;
        Some(Self {
            plan,
            first,
            second,
        })
    }

    pub fn get(&self, motor: Motor) -> &Axis {
        match motor {
            Motor::First => self.first,
            Motor::Second => self.second,
        }
    }

    pub fn get_mut(&mut self, motor: Motor) -> &mut Axis {
        match motor {
            Motor::First => self.first,
            Motor::Second => self.second,
        }
    }

    pub fn each(&mut self, mut work: impl FnMut(&mut Axis)) {
        work(self.first);
        work(self.second);
    }

    pub fn both(&self, holds: impl Fn(&Axis) -> bool) -> bool {
        holds(self.first) && holds(self.second)
    }

    /// The counts of the other motor in one of `motor`.
    pub fn ratio_from(&self, motor: Motor) -> f64 {
        match motor {
            Motor::First => self.plan.ratio,
            Motor::Second => self.plan.ratio.recip(),
        }
    }

    /// How far the second is ahead of the first, in its own counts.
    pub fn lead(&self, position: impl Fn(&Axis) -> Counts) -> Counts {
        let square = position(self.first).0 as f64 * self.plan.ratio;
        position(self.second) - Counts(square.round() as i64)
    }

    pub fn are_settled(&self, shared: &Shared) -> bool {
        self.both(|it| it.settling.is_settled() && !shared.planner.is_moving(it.setup.index))
    }

    /// Has the second count as the first does, from where both references rest. Nothing moves.
    pub fn take_as_square(&mut self, shared: &mut Shared) {
        let lead = self.lead(|it| it.reference(shared));
        let reference = self.second.reference(shared);
        self.second.origin = self.second.origin + lead;
        self.second.seed(reference - lead, shared);
    }

    /// Neither may have power without the other, unless it is on its way to being disabled.
    pub fn keep_power_alike(&mut self, shared: &mut Shared) {
        for motor in [Motor::First, Motor::Second] {
            let other = self.get(motor.other());
            let goes_in_order = self.get(motor).order == Order::Disable
                && matches!(other.power.phase, Phase::SwitchingOff | Phase::Disabled);
            if self.get(motor).is_up() && !other.is_up() && !goes_in_order {
                self.get_mut(motor).cut_power(shared);
            }
        }
    }
}

impl Axis {
    /// Whether it has power and is to keep it, or is on its way there.
    pub(super) fn is_up(&self) -> bool {
        self.power.is_switching_on() || matches!(self.power.phase, Phase::Enabled | Phase::Homing)
    }

    pub(super) fn reference(&self, shared: &Shared) -> Counts {
        shared.planner.reference(self.setup.index).position
    }

    /// A quick stop, which undoes what this motor had achieved of the gantry's command.
    pub(super) fn cut_power(&mut self, shared: &mut Shared) {
        if matches!(self.progress, Progress::Ending(Outcome::Done)) {
            self.progress = Progress::UnderWay;
        }
        if let Some(fault) = shared.journal.latched {
            self.end_order(Outcome::Failed(fault.cause));
        }
        self.quick_stop(shared);
    }

    /// Puts the reference `distance` counts from `origin`, with rates in counts and seconds.
    pub(super) fn tow(
        &self,
        origin: Counts,
        [distance, speed, rise]: [f64; 3],
        shared: &mut Shared,
    ) {
        let turn = self.setup.plan.limits.counts_per_turn;
        let point = SetPoint {
            position: origin + Counts(distance.round() as i64),
            fraction: distance - distance.round(),
            velocity: speed / turn,
            acceleration: rise / turn,
        };
        shared.planner.tow(self.setup.index, point);
    }
}
