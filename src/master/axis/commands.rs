//! The orders that an axis takes, and when it cannot.

use std::time::Duration;

use super::homing::Homing;
use super::order::{Order, Progress};
use super::power::{AlignIn, Phase};
use super::servo::Axis;
use super::setup::{Shared, Timer};
use crate::drive::Search;
use crate::master::command::Refusal;
use crate::motion::{Limits, Zero};

impl Axis {
    /// For enabling, and for a reset.
    pub fn check_ready(&self) -> Result<(), Refusal> {
        match self.phase() {
            Phase::Offline => Err(Refusal::Offline(self.setup.index)),
            Phase::Resetting | Phase::QuickStopping | Phase::SwitchingOff => {
                Err(Refusal::Busy(self.setup.index))
            }
            _ => Ok(()),
        }
    }

    /// For a motion of the planner's.
    pub fn check_enabled(&self) -> Result<(), Refusal> {
        match self.interpolates() {
            true => self.check_powered(),
            false => Err(Refusal::WrongMode(self.setup.index)),
        }
    }

    pub fn check_powered(&self) -> Result<(), Refusal> {
        match self.phase() {
            Phase::Enabled if self.order != Order::Disable => Ok(()),
            Phase::Homing => Err(Refusal::Busy(self.setup.index)),
            _ => Err(Refusal::NotEnabled(self.setup.index)),
        }
    }

    pub fn check_settled(&self) -> Result<(), Refusal> {
        self.check_powered()?;
        match self.settling.is_settled() {
            true => Ok(()),
            false => Err(Refusal::Busy(self.setup.index)),
        }
    }

    pub fn check_zero(&self) -> Result<(), Refusal> {
        match self.zero {
            Zero::Lost => Err(Refusal::HomeLost(self.setup.index)),
            Zero::Unknown | Zero::Known => Ok(()),
        }
    }

    /// Ends the order before. The planner has been given its part of a motion already.
    pub fn take_order(&mut self, order: Order, shared: &mut Shared) {
        match order {
            Order::Enable if self.power.phase == Phase::Disabled => {
                self.power.switch_on(AlignIn::SwitchedOn);
            }
            Order::Enable => return,
            Order::Home | Order::Move | Order::Probe | Order::Jog | Order::Torque => {
                self.settling.begin();
                self.captured = None;
            }
            Order::Stop | Order::Halt | Order::Disable => self.interrupt(shared),
            Order::QuickStop => self.quick_stop(shared),
        }
        // The halt bit stays until the next motion.
        if (self.order, order) != (Order::Halt, Order::Stop) {
            self.order = order;
        }
        self.progress = Progress::UnderWay;
        self.idle = Timer::default();
    }

    pub fn start_homing(&mut self, shared: &mut Shared) -> Result<(), Refusal> {
        let (index, planner) = (self.setup.index, &mut shared.planner);
        let Some(plan) = &self.setup.profile.homing else {
            return Ok(());
        };
        match plan.search {
            Search::ByDrive { .. } => planner.hand_to_drive(index)?,
            Search::ByMaster => {
                // Travel means nothing until zero is found. Enabling brings it back.
                let endless = Limits {
                    travel: None,
                    ..self.setup.plan.limits
                };
                planner.set_limits(index, endless)?;
                planner.jog(index, plan.settings.speed, Duration::MAX)?;
            }
        }
        self.homing = Some(Homing::new(&plan.search));
        self.zero.void();
        self.power.enter(Phase::Homing);
        self.take_order(Order::Home, shared);
        Ok(())
    }

    /// An alarm that came in this very cycle is left standing, for nobody can have seen it yet.
    pub fn reset(&mut self) {
        if self.power.phase == Phase::Disabled && self.feedback.alarm_cycles > 1 {
            self.power.enter(Phase::Resetting);
        }
    }

    /// At the end of a run.
    pub fn close(&mut self) {
        self.power.enter(Phase::Offline);
    }
}
