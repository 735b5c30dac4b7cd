//! Axes that are steered otherwise than by positions: by speeds, by torques, or by set-points.

use std::time::Duration;

use super::order::Order;
use super::pace::Pace;
use super::power::Phase;
use super::push::{self, Push};
use super::servo::{Axis, Contact};
use super::setup::Shared;
use super::trip::{self, Leg, Trip};
use crate::drive::Steering;
use crate::master::command::{Refusal, Torque, TorquePart};
use crate::master::event::{EventKind, FaultCause};
use crate::motion::{self, AxisSet, Counts, Outcome, Planner, Reference, Target};

/// The share of its top speed by which a drive's own profile, and a shaft under torque, may pass it.
const PROFILE_OVERSPEED: f64 = 1.5;
const TORQUE_OVERSPEED: f64 = 1.05;
/// The master's position loop: its gain times its delay, well short of ringing; the lag that it
/// allows the drive's speed loop, in seconds; and the share of the top speed that it may add.
const GAIN_TIMES_DELAY: f64 = 0.25;
const DRIVE_LAG: f64 = 0.015;
const MOST_CORRECTION: f64 = 0.1;

impl Axis {
    /// Whether the planner's reference moves it.
    pub fn interpolates(&self) -> bool {
        self.trip.is_none() && self.push.is_none()
    }

    /// Whether the shaft is on its way with no reference ahead of it.
    pub(super) fn moves_by_itself(&self) -> bool {
        self.trip.as_ref().is_some_and(Trip::is_under_way)
            || self.push.as_ref().is_some_and(Push::is_under_way)
    }

    /// The end of the present move, else the reference: the base of a relative move.
    pub fn target(&self, planner: &Planner) -> Counts {
        let leg = self.trip.as_ref().and_then(Trip::leg);
        let leg = leg.filter(|leg| leg.lasting.is_none());
        let (reference, shaft) = (planner.target(self.setup.index), self.position());
        // A drive with a profile of its own holds a place that the reference only stands for.
        let has_parted =
            self.trip.is_some() && (reference - shaft).0.abs() > self.setup.plan.position_window.0;
        leg.map_or(if has_parted { shaft } else { reference }, |leg| leg.end)
    }

    /// Ends the motion within the limits, whoever makes it.
    pub(super) fn brake(&mut self, shared: &mut Shared) {
        shared.planner.stop(AxisSet::one(self.setup.index));
        self.trip.iter_mut().for_each(Trip::halt);
        self.push.iter_mut().for_each(Push::stop);
    }

    /// The travel, within the 32 bits in which a drive takes its target.
    fn reach(&self) -> (Counts, Counts) {
        let wraps = self.feedback.position - Counts(self.feedback.position.wire().into());
        let most = i64::from(i32::MAX) - self.setup.plan.position_window.0.min(1 << 30);
        let [low, high] = [-most, most].map(|end| Counts(end) + wraps - self.origin);
        let travel = self.setup.plan.limits.travel.unwrap_or((low, high));
        (travel.0.max(low), travel.1.min(high))
    }

    fn check_trip(&self) -> Result<(), Refusal> {
        self.check_powered()?;
        let trip = self.trip.as_ref().map(drop);
        trip.ok_or(Refusal::WrongMode(self.setup.index))
    }

    /// The leg of a move that the drive is to make.
    pub fn leg_to(&self, target: Target) -> Result<Leg, Refusal> {
        self.check_trip()?;
        let ((low, high), here) = (self.reach(), self.position());
        if !(low.min(here)..=high.max(here)).contains(&target.position) {
            return Err(motion::Refusal::BeyondTravel(self.setup.index).into());
        }
        let limits = &self.setup.plan.limits;
        Ok(Leg {
            end: target.position,
            speed: limits.velocity.min(target.speed / limits.counts_per_turn),
            lasting: None,
        })
    }

    /// Nothing for a jog at no speed.
    pub fn leg_at(&self, speed: f64, lasting: Duration) -> Result<Option<Leg>, Refusal> {
        self.check_trip()?;
        let (index, top) = (self.setup.index, self.setup.plan.limits.velocity);
        if speed.is_nan() || speed.abs() > top * (1.0 + 1e-12) {
            return Err(motion::Refusal::TooFast(index).into());
        }
        let (low, high) = self.reach();
        let end = if speed > 0.0 { high } else { low };
        let beyond = (self.position() - end).0 as f64 * speed.signum();
        if speed != 0.0 && beyond > self.setup.plan.standstill.0 as f64 {
            return Err(motion::Refusal::BeyondTravel(index).into());
        }
        Ok((speed != 0.0).then_some(Leg {
            end,
            speed: speed.abs(),
            lasting: Some(lasting),
        }))
    }

    pub fn start_leg(&mut self, leg: Leg) {
        let position = self.position();
        if let Some(trip) = &mut self.trip {
            trip.start(leg, position);
        }
    }

    pub fn take_torques(
        &mut self,
        torques: &[Torque],
        part: TorquePart,
        shared: &mut Shared,
    ) -> Result<(), Refusal> {
        self.check_powered()?;
        let index = self.setup.index;
        let push = self.push.as_mut().ok_or(Refusal::WrongMode(index))?;
        if part == TorquePart::First {
            push.start();
        }
        if !push.add(torques) {
            return Err(Refusal::Busy(index));
        }
        if part == TorquePart::First {
            self.take_order(Order::Torque, shared);
        }
        Ok(())
    }

    /// For a drive that no longer operates in its mode.
    pub(super) fn drop_own_motion(&mut self) {
        self.trip.iter_mut().for_each(Trip::forget);
        self.push.iter_mut().for_each(Push::stop);
        self.pace = Pace::default();
    }

    /// One cycle of the motion that is not the planner's.
    #[inline(never)]
    pub(super) fn step_own_motion(&mut self, shared: &mut Shared) -> Result<(), FaultCause> {
        if self.phase() != Phase::Enabled || self.contact != Contact::Unbroken {
            self.drop_own_motion();
            return Ok(());
        }
        self.pace.observe(&self.feedback, &self.setup);
        let allowed = match self.trip {
            Some(_) => PROFILE_OVERSPEED,
            None => TORQUE_OVERSPEED,
        };
        if self.pace.surely > allowed * self.setup.plan.limits.velocity {
            return Err(FaultCause::Overspeed(self.pace.speed));
        }
        self.step_trip(shared)?;
        self.step_push(shared)
    }

    fn step_trip(&mut self, shared: &mut Shared) -> Result<(), FaultCause> {
        let situation = (self.position(), shared.planner.feed());
        let Some(trip) = &mut self.trip else {
            return Ok(());
        };
        if let Some(end) = trip.step(situation, &self.feedback, &self.setup)? {
            let reference = match end {
                trip::End::At(target) => target,
                trip::End::Halted => self.position(),
            };
            self.seed(reference, shared);
            // That of an order which was stopped has been settled already.
            self.end_order(Outcome::Done);
        }
        Ok(())
    }

    fn step_push(&mut self, shared: &mut Shared) -> Result<(), FaultCause> {
        let is_pushed = self.moves_by_itself() && self.push.is_some();
        if is_pushed && shared.planner.is_paused() {
            self.interrupt(shared);
        }
        let Some(push) = &mut self.push else {
            return Ok(());
        };
        let end = push.step();
        push.must_stand &= !self.settling.is_settled();
        if push.must_stand && self.feedback.still_for.is_zero() {
            self.power.quick_stop();
        }
        match end {
            Some(push::End::Done) => self.end_order(Outcome::Done),
            Some(push::End::RanDry) => {
                self.note(EventKind::StreamRanDry, shared);
                self.end_order(Outcome::Failed(FaultCause::RanDry));
            }
            None => {}
        }
        let (limits, speed) = (&self.setup.plan.limits, self.pace.speed);
        let delay = self.setup.period.as_secs_f64() * f64::from(self.setup.round_trip());
        let braking = speed * (speed.abs() / (2.0 * limits.acceleration) + delay + DRIVE_LAG);
        let stop = self.position() + Counts((braking * limits.counts_per_turn) as i64);
        let leaves = |(low, high)| (stop < low && speed < 0.0) || (stop > high && speed > 0.0);
        match self.pace.surely > 0.0 && limits.travel.is_some_and(leaves) {
            true => Err(FaultCause::LeavesTravel),
            false => Ok(()),
        }
    }

    /// The reference and the speed for the wire: a position, and the drive's number for a speed.
    pub(super) fn demand(&self, reference: Reference) -> (Counts, f64) {
        let (manners, plan) = (&self.setup.profile.manners, &self.setup.plan);
        // The drive takes it for the period that ends at this reference.
        let mean = || 0.5 * (reference.velocity + self.watch.sent(1).velocity);
        let speed = match manners.steering {
            Steering::Positions => {
                return (
                    reference.position,
                    reference.velocity * plan.limits.counts_per_turn,
                );
            }
            Steering::SetPoints(_) => {
                let set_point = self.trip.as_ref().and_then(Trip::set_point);
                let (target, speed) = set_point.unwrap_or((reference.position, 0.0));
                // Rounded down, to keep the limit; but zero would never arrive.
                return (
                    target,
                    (speed * manners.velocity_unit + 1e-6).floor().max(1.0),
                );
            }
            Steering::PositionsAndVelocities => mean(),
            Steering::Velocities => mean() + self.correction(),
            Steering::Torques(_) => 0.0,
        };
        (reference.position, speed * manners.velocity_unit)
    }

    /// What the position loop adds to the speed, in turns a second.
    fn correction(&self) -> f64 {
        if self.power.phase != Phase::Enabled || !self.feedback.is_fresh() {
            return 0.0;
        }
        let plan = &self.setup.plan;
        let delay = self.setup.period.as_secs_f64() * (plan.delay_cycles + 1) as f64 + DRIVE_LAG;
        let error = self.watch.error.0 as f64 / plan.limits.counts_per_turn;
        let most = MOST_CORRECTION * plan.limits.velocity;
        (GAIN_TIMES_DELAY / delay * error).clamp(-most, most)
    }
}
