//! XON MiniStep, over Modbus RTU or its text protocol.

mod collect;
mod counter;
mod device;
mod wire;

use std::time::Duration;

use counter::LONGEST_STRIDE;
pub(super) use device::Ministep;
use serde_json::Value as Json;

use crate::stepper::command::Brake;
use crate::stepper::config::HomingPlan;
use crate::stepper::drive::{Drive, Move, Power, Sample, Search};
use crate::stepper::failure::{Attempt, Failure, lacks};
use crate::stepper::function::Call;
use crate::stepper::link::{Link, Repeat};
use crate::stepper::parameter::{Parameter, Place, Value};
use crate::stepper::tables::ministep::*;

/// Storing takes "some tenths of a second".
const FLASH_TIME: Duration = Duration::from_secs(1);
/// The speed of `release` when the drive has no minimum speed of its own, in steps/s.
const RELEASE_SPEED: f64 = 100.0;

/// The sign of the way to the switch.
fn inwards(plan: &HomingPlan) -> f64 {
    if plan.method == 21 { -1.0 } else { 1.0 }
}

impl Drive for Ministep {
    fn identify(&mut self, link: &mut Link) -> Attempt {
        self.wire.inputs(link).map(drop)
    }

    fn attach(&mut self, link: &mut Link) -> Attempt {
        (self.enabled, self.energised) = (false, false);
        // A read comes first, so that nothing is written to a device of another make.
        if self.wire.inputs(link)? & (input::RUNNING | input::BUSY) != 0 {
            self.stop(link, Brake::Ramp)?;
        }
        if self.wire.is_in_step_mode(link)? {
            return Err(Failure::drive(
                "it follows its step and direction inputs; set DIP switch 4 off",
            ));
        }
        Ok(())
    }

    fn prepare(&mut self, link: &mut Link) -> Attempt {
        self.arm(link)?;
        self.wire.assign(link, Repeat::Once, "WFLAGS", 0)?;
        for alarm in coil::ALARMS {
            self.wire.set_coil(link, Repeat::Once, alarm, false)?;
        }
        self.return_min_speed(link)?;
        self.min_speed = self.wire.read(link, MIN_SPEED)?;
        for ramp in [ACCELERATION, DECELERATION] {
            self.wire.write(
                link,
                Repeat::Once,
                ramp,
                self.config.max_acceleration as u16,
            )?;
        }
        Ok(())
    }

    fn release(&mut self, link: &mut Link) -> Attempt {
        self.armed = false;
        self.wire.assign(link, Repeat::Once, "WDTTIME", 0)
    }

    fn sample(&mut self, link: &mut Link) -> Attempt<Sample> {
        self.look(link)
    }

    fn set_power(&mut self, link: &mut Link, power: Power) -> Attempt {
        (self.enabled, self.energised) = (power == Power::On, false);
        self.wire
            .set_coil(link, Repeat::Once, coil::FLOAT, power == Power::Off)?;
        match power {
            Power::On => self.stop(link, Brake::Ramp),
            Power::Off => Ok(()),
        }
    }

    fn start_move(&mut self, link: &mut Link, wanted: Move) -> Attempt<i64> {
        self.set_speed(link, wanted.speed)?;
        self.check_witness(link)?;
        self.counter.heading = wanted.distance.signum();
        let is_followed = self.counter.is_wide() || wanted.distance.abs() <= LONGEST_STRIDE;
        let is_plain = self.counter.is_unmistakable(wanted.target())
            && (self.counter.is_wide() || self.counter.is_unmistakable(wanted.from));
        if !self.config.speaks_text() || (is_plain && is_followed) {
            self.wire
                .write_long(link, Repeat::Never, POSITION, wanted.target())?;
            return Ok(wanted.distance);
        }
        let distance = wanted.distance.clamp(-LONGEST_STRIDE, LONGEST_STRIDE);
        let register = if distance > 0 {
            STEPS_PLUS
        } else {
            STEPS_MINUS
        };
        self.wire.write(
            link,
            Repeat::Never,
            register,
            distance.unsigned_abs() as u16,
        )?;
        Ok(distance)
    }

    fn start_run(&mut self, link: &mut Link, velocity: f64) -> Attempt {
        self.set_speed(link, velocity.abs())?;
        let command = if velocity > 0.0 {
            coil::RUN_PLUS
        } else {
            coil::RUN_MINUS
        };
        self.run(link, command, velocity)
    }

    /// Always on the ramp: the only faster way lets go of the motor.
    fn stop(&mut self, link: &mut Link, _brake: Brake) -> Attempt {
        self.wire.set_coil(link, Repeat::Once, coil::STOP, true)
    }

    fn start_homing(&mut self, link: &mut Link, plan: &HomingPlan) -> Attempt {
        self.releasing = self.switch_is_on(link)?;
        if self.releasing {
            self.leave_switch(link, -inwards(plan) * plan.slow)
        } else {
            self.search(link, inwards(plan) * plan.fast)
        }
    }

    fn continue_homing(&mut self, link: &mut Link, plan: &HomingPlan) -> Attempt<Search> {
        match (self.switch_is_on(link)?, self.releasing) {
            (true, false) => {
                self.releasing = true;
                self.leave_switch(link, -inwards(plan) * plan.slow)?;
                Ok(Search::GoesOn)
            }
            (false, true) => Ok(Search::AtHome),
            (false, false) => Err(Failure::homing(
                "the search for the switch on FC ended off the switch; check it, or lower homing.steps_per_s",
            )),
            (true, true) => Err(Failure::homing(
                "homing could not leave the switch on FC; check it",
            )),
        }
    }

    fn preset(&mut self, link: &mut Link, counter: i64) -> Attempt {
        let fits = !self.config.speaks_text() || self.counter.is_unmistakable(counter);
        self.counter.forget();
        self.wire
            .write_long(link, Repeat::Once, PRESET, if fits { counter } else { 0 })
    }

    fn read(&mut self, link: &mut Link, parameter: &Parameter) -> Attempt<Value> {
        let number = match parameter.place {
            Place::Both(address, name) => self.wire.read(link, (address, name))?.into(),
            Place::Text("DEVICE") => return self.wire.device(link).map(Value::Text),
            Place::Text("VALIM") => self.wire.ask(link, "VALIM")? as f64 / 10.0,
            Place::Text(name) => self.wire.ask(link, name)? as f64,
            _ => return Err(lacks(parameter.name)),
        };
        Ok(Value::Number(number))
    }

    fn write(&mut self, link: &mut Link, parameter: &Parameter, value: f64) -> Attempt {
        match parameter.place {
            Place::Both(address, name) => {
                self.wire
                    .write(link, Repeat::Once, (address, name), value as u16)?
            }
            Place::Text(name) => self.wire.assign(link, Repeat::Once, name, value as i64)?,
            _ => return Err(lacks(parameter.name)),
        }
        if parameter.place == Place::Both(MIN_SPEED.0, MIN_SPEED.1) {
            self.min_speed = value as u16;
        }
        Ok(())
    }

    fn store(&mut self, link: &mut Link) -> Attempt<Duration> {
        link.patiently(FLASH_TIME, |link| self.wire.store(link))?;
        if self.wire.flags(link)? & FLASH_FAILED != 0 {
            return Err(Failure::drive(
                "its flash memory did not take the settings; have the drive checked",
            ));
        }
        Ok(Duration::ZERO)
    }

    fn call(&mut self, link: &mut Link, call: &Call) -> Attempt<Json> {
        let homing = self.config.homing();
        let (fast, slow) = homing.map_or((self.config.max_velocity / 4.0, RELEASE_SPEED), |plan| {
            (plan.fast, plan.slow)
        });
        let sign = |minus: i64| (1 - 2 * minus) as f64;
        match (call.function.name, &call.numbers[..]) {
            ("search", &[minus]) => {
                self.search(link, sign(minus) * fast.max(self.least_speed()))?
            }
            ("release", &[minus]) => {
                self.leave_switch(link, sign(minus) * slow.min(self.config.max_velocity))?
            }
            ("mark", []) => return Ok(self.wire.read_long(link, MARK)?.into()),
            ("set-mark", &[position]) => {
                self.wire.write_long(link, Repeat::Once, MARK, position)?
            }
            ("encoder", []) => return Ok(self.wire.read_long(link, ENCODER)?.into()),
            ("set-encoder", &[position]) => {
                self.wire
                    .write_long(link, Repeat::Once, ENCODER, position)?
            }
            ("inputs", []) => return self.inputs(link),
            ("set-counter", &[input, count]) => self.wire.write(
                link,
                Repeat::Once,
                COUNTERS[input as usize - 1],
                count as u16,
            )?,
            ("collect", _) if self.config.speaks_text() => {
                return Err(Failure::input(
                    "the text protocol lacks Collect; set protocol = \"modbus\"",
                ));
            }
            ("collect", &[first, last]) => return collect::collect(link, first as u8, last as u8),
            (name, _) => return Err(lacks(name)),
        }
        Ok(Json::Null)
    }

    fn least_speed(&self) -> f64 {
        self.min_speed.max(1).into()
    }
}
