//! How one motor is made to go where the other goes.

use std::time::Duration;

use super::motors::{Motor, Motors};
use crate::master::axis::servo::Axis;
use crate::master::axis::setup::Shared;
use crate::motion::Counts;

/// The weight of the newest sample in the speed.
const SMOOTHING: f64 = 0.5;
/// Cycles by which a sample may be early or late.
const SLIP_CYCLES: f64 = 2.0;
/// From the home position to the sample that shows the new count, at most.
const HOME_CYCLES: f64 = 5.0;
/// Longer than any gap between samples that is no fault.
const LONGEST_GAP: Duration = Duration::from_millis(100);

/// Gives the other motor the reference of `leader`. `origins` are two that belong together.
pub fn by_reference(motors: &Motors<'_>, leader: Motor, origins: [Counts; 2], shared: &mut Shared) {
    let (lead, towed) = (motors.get(leader), motors.get(leader.other()));
    let (point, turn) = (
        shared.planner.set_point(lead.setup.index),
        lead.setup.plan.limits.counts_per_turn,
    );
    let way = [
        (point.position - origins[0]).0 as f64 + point.fraction,
        point.velocity * turn,
        point.acceleration * turn,
    ];
    let ratio = motors.ratio_from(leader);
    towed.tow(origins[1], way.map(|it| it * ratio), shared);
    if !shared.planner.is_moving(lead.setup.index) {
        shared.planner.hold(towed.setup.index);
    }
}

/// The way that a searching shaft has gone, across the jump of its count at home.
#[derive(Clone, Copy, Default)]
pub struct Odometer {
    pub counts: f64,
    /// Counts a cycle.
    speed: f64,
}

impl Odometer {
    pub fn observe(&mut self, axis: &Axis) {
        if !axis.feedback.is_fresh() {
            return;
        }
        let (step, cycles) = (
            axis.feedback.step.0.0 as f64,
            f64::from(axis.feedback.step.1),
        );
        let step = match self.is_jump(step, cycles, axis) {
            true => self.speed * cycles,
            false => step,
        };
        self.counts += step;
        self.speed += SMOOTHING * (step / cycles - self.speed);
    }

    /// A step that the shaft cannot have made, or an odd one that ends on the count of home. After
    /// a stall of the host there is an odd one that the shaft has made.
    fn is_jump(&self, step: f64, cycles: f64, axis: &Axis) -> bool {
        let (Some(homing), Some(plan)) = (&axis.homing, &axis.setup.profile.homing) else {
            return false;
        };
        let (settings, period) = (&plan.settings, axis.setup.period.as_secs_f64());
        let turn = axis.setup.plan.limits.counts_per_turn;
        let top = settings.speed.max(settings.zero_speed) * turn;
        let play = axis.setup.plan.standstill.0 as f64;
        let rise = settings.acceleration * turn * (period * (cycles + 1.0)).powi(2);
        let is_odd =
            (step - self.speed * cycles).abs() > self.speed.abs() * SLIP_CYCLES + rise + play;
        let (count, offset) = (f64::from(axis.feedback.position.wire()), settings.offset.0);
        let reach = top * period * (HOME_CYCLES + cycles) + play;
        let is_home = [-offset, 0, offset].map(|home| (count - home as f64).abs() <= reach);
        !homing.is_by_master()
            && is_odd
            && (is_home.contains(&true) || step.abs() > top * LONGEST_GAP.as_secs_f64())
    }

    /// Sends the other motor to where `leader` will be when this reference takes effect.
    pub fn tow(&self, motors: &Motors<'_>, leader: Motor, origin: Counts, shared: &mut Shared) {
        let (lead, towed) = (motors.get(leader), motors.get(leader.other()));
        let ahead = f64::from(lead.feedback.missed) + (towed.setup.plan.delay_cycles + 1) as f64;
        let (ratio, limits) = (motors.ratio_from(leader), &towed.setup.plan.limits);
        let most = limits.velocity * limits.counts_per_turn;
        let speed = (self.speed * ratio / lead.setup.period.as_secs_f64()).clamp(-most, most);
        let distance = (self.counts + self.speed * ahead) * ratio;
        towed.tow(origin, [distance, speed, 0.0], shared);
    }
}
