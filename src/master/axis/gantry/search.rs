//! The homing of a gantry. Each motor searches in turn with the other in its tow, so the bridge
//! keeps its shape whatever the method does. Only then is it squared.

use super::motors::{Motor, Motors};
use super::squaring::Squaring;
use super::tow::{self, Odometer};
use crate::drive::Search as By;
use crate::master::axis::order::Order;
use crate::master::axis::power::Phase;
use crate::master::axis::servo::Axis;
use crate::master::axis::setup::Shared;
use crate::master::command::Refusal;
use crate::master::event::FaultCause;
use crate::motion::{Counts, Direction, Limits, Target, Violation};

/// How far past its switch a search may end, in turns: the index pulse may be a turn on.
const OVERRUN: f64 = 2.0;

#[derive(Clone, Copy)]
struct Leg {
    motor: Motor,
    /// Where the references of this motor and of the other began.
    origins: [Counts; 2],
    odometer: Odometer,
}

#[derive(Clone, Copy)]
enum Stage {
    Seeking(Leg),
    /// Towards the start, so that the second motor has its switch ahead of it as the first had.
    Returning,
    Squaring(Squaring),
}

#[derive(Clone, Copy)]
pub struct Search {
    stage: Stage,
    /// The bridge is known to be out of square, by any amount.
    is_racked: bool,
    is_abandoned: bool,
    /// Where the first motor's search has ended.
    home: Counts,
}

/// How a search has ended. Both motors stand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Square,
    Abandoned,
}

impl Search {
    pub fn begin(
        motors: &mut Motors<'_>,
        is_racked: bool,
        shared: &mut Shared,
    ) -> Result<Self, Refusal> {
        let stage = seek(Motor::First, motors, shared)?;
        motors.second.take_order(Order::Home, shared);
        motors.each(|axis| {
            axis.zero.void();
            axis.bridge.phase = Some(Phase::Homing);
            axis.bridge.was_interrupted = false;
        });
        Ok(Self {
            stage,
            is_racked,
            is_abandoned: false,
            home: Counts(0),
        })
    }

    /// Comes before the skew is judged.
    pub fn observe(&mut self, motors: &Motors<'_>) {
        if let Stage::Seeking(leg) = &mut self.stage {
            leg.odometer.observe(motors.get(leg.motor));
        }
    }

    /// While a motor searches, its count says nothing of the other's, and only their ways do.
    pub fn skew(&self, motors: &Motors<'_>) -> Option<Counts> {
        let Stage::Seeking(leg) = self.stage else {
            return None;
        };
        let towed = (motors.get(leg.motor.other()).position() - leg.origins[1]).0 as f64;
        Some(Counts(match leg.motor {
            Motor::First => towed - leg.odometer.counts * motors.plan.ratio,
            Motor::Second => leg.odometer.counts - towed * motors.plan.ratio,
        } as i64))
    }

    pub fn step(&mut self, motors: &mut Motors<'_>, shared: &mut Shared) -> Option<End> {
        self.is_abandoned |=
            shared.journal.latched.is_some() || !motors.both(|axis| !axis.bridge.was_interrupted);
        let next = match self.stage {
            Stage::Seeking(leg) if motors.get(leg.motor).homing.is_some() => {
                self.check_reach(leg, motors).map(|()| self.stage)
            }
            Stage::Seeking(leg) => self.end_leg(leg, motors, shared),
            _ if !motors.are_settled(shared) => Ok(self.stage),
            _ if self.is_abandoned => return Some(End::Abandoned),
            Stage::Returning => seek(Motor::Second, motors, shared).map_err(|_| BARRED),
            Stage::Squaring(squaring) if squaring.is_over() => {
                motors.each(|axis| axis.become_homed(shared));
                return Some(End::Square);
            }
            Stage::Squaring(squaring) if squaring.is_broken_off => {
                Ok(Stage::Squaring(squaring.anew(motors, shared)))
            }
            Stage::Squaring(_) => Ok(self.stage),
        };
        match next {
            Ok(stage) => self.stage = stage,
            Err(cause) => {
                motors.first.report(cause, shared);
                self.is_abandoned = true;
            }
        }
        None
    }

    /// The two switches lie side by side, so the second is dead if it has not come by here.
    fn check_reach(&self, leg: Leg, motors: &Motors<'_>) -> Result<(), FaultCause> {
        let most = 1.5 * overrun(motors) + motors.plan.max_skew.0 as f64 / motors.plan.ratio;
        let beyond = (motors.first.position() - self.home).0.abs() as f64 > most;
        match leg.motor == Motor::Second && beyond && !self.is_racked && !self.is_abandoned {
            true => Err(FaultCause::SecondSwitchMissed),
            false => Ok(()),
        }
    }

    fn end_leg(
        &mut self,
        leg: Leg,
        motors: &mut Motors<'_>,
        shared: &mut Shared,
    ) -> Result<Stage, FaultCause> {
        shared
            .planner
            .hold(motors.get(leg.motor.other()).setup.index);
        self.is_abandoned |= !motors.get(leg.motor).bridge.has_found_zero;
        let rack = motors.lead(|axis| axis.reference(shared));
        let is_last = leg.motor == Motor::Second;
        let is_plausible = self.is_racked || rack.0.abs() <= motors.plan.max_skew.0;
        if !is_last || self.is_abandoned || !is_plausible {
            motors.take_as_square(shared);
        }
        // It serves as the wait for both to settle too.
        self.stage = Stage::Returning;
        shared.planner.take_from_drive(motors.first.setup.index);
        if self.is_abandoned {
            Ok(self.stage)
        } else if is_last && !is_plausible {
            Err(FaultCause::OutOfSquare(rack))
        } else if is_last || motors.second.setup.profile.homing.is_none() {
            let plan = motors.first.setup.profile.homing.as_ref();
            let by_master = plan.filter(|plan| matches!(plan.search, By::ByMaster));
            let way =
                by_master.and_then(|it| Direction::of(Counts(it.settings.speed.signum() as i64)));
            Ok(Stage::Squaring(Squaring::new(motors, way, shared)))
        } else {
            self.start_back(leg, motors, shared).map_err(|_| BARRED)?;
            Ok(self.stage)
        }
    }

    fn start_back(
        &mut self,
        leg: Leg,
        motors: &mut Motors<'_>,
        shared: &mut Shared,
    ) -> Result<(), Refusal> {
        let (index, limits) = (motors.first.setup.index, motors.first.setup.plan.limits);
        self.home = motors.first.reference(shared);
        let most = if self.is_racked {
            f64::INFINITY
        } else {
            overrun(motors)
        };
        let plan = motors.first.setup.profile.homing.as_ref();
        let target = Target {
            axis: index,
            position: self.home - Counts(leg.odometer.counts.clamp(-most, most) as i64),
            speed: plan.map_or(0.0, |plan| {
                plan.settings.speed.abs() * limits.counts_per_turn
            }),
        };
        let travel = None;
        shared
            .planner
            .set_limits(index, Limits { travel, ..limits })?;
        shared.planner.move_to(&[target])?;
        motors.each(|axis| axis.settling.begin());
        Ok(())
    }

    pub fn advance(&mut self, motors: &Motors<'_>, shared: &mut Shared) {
        match &mut self.stage {
            Stage::Seeking(leg) => match &motors.get(leg.motor).homing {
                Some(homing) if homing.is_by_master() => {
                    tow::by_reference(motors, leg.motor, leg.origins, shared);
                }
                Some(_) => leg.odometer.tow(motors, leg.motor, leg.origins[1], shared),
                None => {}
            },
            Stage::Returning => tow::by_reference(motors, Motor::First, [Counts(0); 2], shared),
            Stage::Squaring(squaring) => {
                let is_stopped =
                    self.is_abandoned || !motors.both(|axis| !axis.bridge.was_interrupted);
                squaring.is_broken_off |= shared.planner.is_paused();
                if !is_stopped && !squaring.is_broken_off {
                    squaring.advance(motors, shared);
                }
            }
        }
    }
}

/// Nothing else keeps a motor at rest from setting off.
const BARRED: FaultCause = FaultCause::BadReference(Violation::LimitSwitch);

fn seek(motor: Motor, motors: &mut Motors<'_>, shared: &mut Shared) -> Result<Stage, Refusal> {
    let origins = [motor, motor.other()].map(|it| motors.get(it).reference(shared));
    let axis = motors.get_mut(motor);
    shared.planner.take_from_drive(axis.setup.index);
    axis.start_homing(shared)?;
    axis.bridge.has_found_zero = false;
    Ok(Stage::Seeking(Leg {
        motor,
        origins,
        odometer: Odometer::default(),
    }))
}

/// The farthest that a search of either motor ends from its switch, in counts of the first.
fn overrun(motors: &Motors<'_>) -> f64 {
    let of = |axis: &Axis| {
        let (plan, limits) = (axis.setup.profile.homing.as_ref()?, axis.setup.plan.limits);
        let speed = plan.settings.speed.abs();
        let braking = Limits {
            velocity: speed,
            acceleration: plan.settings.acceleration,
            ..limits
        };
        let time = braking.stop_time();
        // Some drives go on to their zero.
        let offset = match plan.search {
            By::ByDrive { .. } => plan.settings.offset.0.abs(),
            By::ByMaster => 0,
        };
        Some((OVERRUN + speed * time.as_secs_f64()) * limits.counts_per_turn + offset as f64)
    };
    let second = of(motors.second).unwrap_or(0.0) / motors.plan.ratio;
    of(motors.first).unwrap_or(0.0).max(second)
}
