//! R.T.A. X-PLUS MT: CiA 402 states and profiles in holding registers, over Modbus TCP.

mod functions;
mod modes;
mod registers;
mod states;

use std::time::Duration;

use modes::Mode;
use registers::Motion;
pub(super) use registers::XPlus;
use serde_json::Value as Json;

use crate::base::Cause;
use crate::ds402::{ControlWord, State};
use crate::stepper::command::Brake;
use crate::stepper::config::HomingPlan;
use crate::stepper::drive::{Drive, Move, OnTheFly, Power, Sample, Search};
use crate::stepper::failure::{Attempt, Failure, lacks};
use crate::stepper::function::Call;
use crate::stepper::link::{Link, Repeat};
use crate::stepper::parameter::Place::{Long, Word};
use crate::stepper::parameter::{Parameter, Value};
use crate::stepper::tables::x_plus::*;

const CHANGE_AT_ONCE: ControlWord = ControlWord(1 << 5);
const HOME_WHERE_IT_STANDS: u16 = 37;
/// For how long the drive must keep its 24 V after it has been told to store.
const STORING: Duration = Duration::from_millis(5100);

impl Drive for XPlus {
    fn identify(&mut self, link: &mut Link) -> Attempt {
        self.read_setup(link)
    }

    fn attach(&mut self, link: &mut Link) -> Attempt {
        (self.enabled, self.motion) = (false, Motion::None);
        self.identify(link)?;
        self.status(link)?;
        self.stop(link, Brake::Ramp)
    }

    fn prepare(&mut self, link: &mut Link) -> Attempt {
        self.set_witness(link)?;
        self.clear_faults(link)?;
        self.arm_watchdog(link)?;
        for ramp in [ACCELERATION, DECELERATION, HOMING_ACCELERATION] {
            self.write_long(link, ramp, self.config.max_acceleration as i64)?;
        }
        self.show_safe_torque_off(link)
    }

    fn release(&mut self, link: &mut Link) -> Attempt {
        self.write_word(link, WATCHDOG, 0)
    }

    fn sample(&mut self, link: &mut Link) -> Attempt<Sample> {
        let status = self.status(link)?;
        let speed = self.read_long(link, VELOCITY)?.cast_signed().unsigned_abs();
        let [a, b, _, code, c, d] = self.modbus.read(link, POSITION)?;
        // Last, so that it vouches for all that came before.
        self.check_witness(link)?;
        let inputs = self.long([c, d]);
        let is_over = match self.motion {
            _ if !self.has_torque() => true,
            Motion::Endless { direction } => self.at_limit(inputs, direction),
            Motion::ToTarget | Motion::None => status.target_reached(),
        };
        if is_over {
            self.motion = Motion::None;
        }
        Ok(Sample {
            counter: self.long([a, b]).cast_signed().into(),
            // A shaft without current may be turned by hand.
            moving: self.motion != Motion::None || (self.has_torque() && speed > self.speed_noise),
            speed: Some(speed.into()),
            at_negative_limit: self.at_limit(inputs, -1),
            at_positive_limit: self.at_limit(inputs, 1),
            alarm: self.alarm(status, code, inputs),
            ..Sample::default()
        })
    }

    fn set_power(&mut self, link: &mut Link, power: Power) -> Attempt {
        (self.enabled, self.motion) = (false, Motion::None);
        if power == Power::On {
            self.switch_on(link)?;
            self.enabled = true;
            return Ok(());
        }
        // Of the ways out of a quick stop, only this one switches the current off.
        self.control(link, Repeat::Once, ControlWord::DISABLE_VOLTAGE)?;
        self.status(link).map(drop)
    }

    fn start_move(&mut self, link: &mut Link, wanted: Move) -> Attempt<i64> {
        let mut run = ControlWord::ENABLE_OPERATION;
        if self.motion == Motion::ToTarget {
            run = run | CHANGE_AT_ONCE;
            self.control(link, Repeat::Once, run)?;
        } else {
            self.select(link, Mode::Position)?;
        }
        self.write_long(link, TARGET, wanted.target())?;
        self.write_long(link, PROFILE_VELOCITY, wanted.speed as i64)?;
        self.trigger(link, run).map(|()| wanted.distance)
    }

    fn start_run(&mut self, link: &mut Link, velocity: f64) -> Attempt {
        if !matches!(self.motion, Motion::Endless { .. }) {
            self.select(link, Mode::Velocity)?;
            self.control(link, Repeat::Once, ControlWord::ENABLE_OPERATION)?;
        }
        self.motion = Motion::Endless {
            direction: velocity.signum() as i64,
        };
        let words = self.words(velocity as i64);
        self.modbus
            .write(link, Repeat::Never, TARGET_VELOCITY, &words)
    }

    fn stop(&mut self, link: &mut Link, brake: Brake) -> Attempt {
        if let Motion::Endless { .. } = self.motion {
            self.motion = Motion::None;
        }
        // In any other state the motor has no motion to stop, and a halt would enable it.
        if self.state != State::OperationEnabled {
            return Ok(());
        }
        let word = if brake == Brake::Quick {
            ControlWord::QUICK_STOP
        } else {
            states::HOLD
        };
        self.control(link, Repeat::Once, word)
    }

    fn start_homing(&mut self, link: &mut Link, plan: &HomingPlan) -> Attempt {
        if plan.method < 19 && self.tolerance == 0 {
            return Err(Failure::homing(format!(
                "homing method {} needs an encoder, and following_error_reaction says there is none; choose 19 to 22",
                plan.method
            )));
        }
        self.give_input_its_function(link, input_config::I0_IS_PLAIN)?;
        self.write_long(link, HOMING_FAST, plan.fast as i64)?;
        self.trigger_homing(link, plan.method.into(), plan.position)
    }

    fn continue_homing(&mut self, link: &mut Link, _plan: &HomingPlan) -> Attempt<Search> {
        if !self.status(link)?.homing_attained() {
            return Err(Failure::homing(
                "homing found no switch: a limit switch or a halt input ended it; check the switch on I0 and homing.method",
            ));
        }
        self.just_homed = true;
        Ok(Search::AtHome)
    }

    fn preset(&mut self, link: &mut Link, counter: i64) -> Attempt {
        if std::mem::take(&mut self.just_homed) {
            return Ok(());
        }
        if !self.enabled {
            return Err(Failure::Denied(
                Cause::NotEnabled,
                "x-plus sets its counter only while it is enabled; enable it first".into(),
            ));
        }
        self.trigger_homing(link, HOME_WHERE_IT_STANDS, counter)?;
        self.motion = Motion::None;
        self.await_status(link, "set its counter", |status| status.homing_attained())
    }

    fn read(&mut self, link: &mut Link, parameter: &Parameter) -> Attempt<Value> {
        Ok(Value::Number(match parameter.place {
            Word(INPUT_CONFIG) => {
                (self.read_word(link, INPUT_CONFIG)? & !input_config::SHOW_SAFE_TORQUE_OFF).into()
            }
            Word(register) => self.read_word(link, register)?.into(),
            Long(register) => self.read_long(link, register)?.into(),
            _ => return Err(lacks(parameter.name)),
        }))
    }

    fn write(&mut self, link: &mut Link, parameter: &Parameter, value: f64) -> Attempt {
        let needs_no_current = match parameter.place {
            Word(FOLLOWING_ERROR_REACTION) => value == f64::from(NO_ENCODER) || self.tolerance == 0,
            Word(OUTPUT_CONFIG) => true,
            _ => parameter.changes_count,
        };
        if needs_no_current && self.has_torque() {
            let words = format!("it has to be disabled before {} changes", parameter.name);
            return Err(Failure::Denied(Cause::NotDisabled, words));
        }
        match parameter.place {
            Word(INPUT_CONFIG) => {
                let kept = self.input_config & input_config::SHOW_SAFE_TORQUE_OFF;
                self.write_word(link, INPUT_CONFIG, value as u16 | kept)?;
            }
            Word(register) => self.write_word(link, register, value as u16)?,
            Long(register) => self.write_long(link, register, value as i64)?,
            _ => return Err(lacks(parameter.name)),
        }
        self.read_setup(link)
    }

    /// A stored watchdog would fault the drive at every power-up, before any host can speak.
    fn store(&mut self, link: &mut Link) -> Attempt<Duration> {
        self.release(link)?;
        self.write_word(link, STORE, STORE_SIGNATURE)?;
        Ok(STORING)
    }

    fn finish_storing(&mut self, link: &mut Link) -> Attempt {
        self.arm_watchdog(link)
    }

    fn call(&mut self, link: &mut Link, call: &Call) -> Attempt<Json> {
        self.own_function(link, call)
    }

    fn least_speed(&self) -> f64 {
        *MODEL.speeds.start()
    }

    fn on_the_fly(&self) -> OnTheFly {
        OnTheFly::SpeedAndTarget
    }

    fn tolerance(&self) -> i64 {
        self.tolerance
    }
}
