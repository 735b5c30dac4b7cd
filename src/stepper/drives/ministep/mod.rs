//! XON MiniStep, over Modbus RTU or its text protocol.

mod collect;
mod wire;

use std::time::Duration;

use serde_json::{Value as Json, json};
use wire::Wire;

use crate::stepper::config::{Config, HomingPlan};
use crate::stepper::drive::{Drive, Move, Sample};
use crate::stepper::failure::{Attempt, Failure, lacks};
use crate::stepper::function::Call;
use crate::stepper::link::{Link, Repeat};
use crate::stepper::parameter::{Parameter, Place, Value};
use crate::stepper::tables::ministep::*;

/// Storing takes "some tenths of a second".
const FLASH_TIME: Duration = Duration::from_secs(1);
/// The speed of `release` when the drive has no minimum speed of its own, in steps/s.
const RELEASE_SPEED: f64 = 100.0;

pub(super) struct Ministep {
    wire: Wire,
    config: Config,
    min_speed: u16,
    /// MINSPEED holds the speed of a release, and must be put back at standstill.
    min_speed_borrowed: bool,
    enabled: bool,
    /// The motor has had current since it was enabled.
    energised: bool,
    /// Homing has come to its second stage, leaving the switch.
    releasing: bool,
}

impl Ministep {
    pub fn new(config: &Config) -> Self {
        Self {
            wire: Wire::new(config),
            config: config.clone(),
            min_speed: 0,
            min_speed_borrowed: false,
            enabled: false,
            energised: false,
            releasing: false,
        }
    }

    fn set_speed(&mut self, link: &mut Link, speed: f64) -> Attempt {
        self.wire.write(link, Repeat::Once, MAX_SPEED, speed as u16)
    }

    fn switch_is_on(&mut self, link: &mut Link) -> Attempt<bool> {
        Ok(self.wire.inputs(link)? & input::SWITCH != 0)
    }

    /// Starts GOSWITCH or RELSWITCH. Either leaves the counter alone and sets the mark.
    fn start_switch_move(&mut self, link: &mut Link, command: u16, minus: bool) -> Attempt {
        self.wire
            .set_coil(link, Repeat::Once, coil::SWITCH_MINUS, minus)?;
        self.wire
            .set_coil(link, Repeat::Once, coil::SWITCH_ZEROES, false)?;
        self.wire.set_coil(link, Repeat::Never, command, true)
    }

    fn search(&mut self, link: &mut Link, minus: bool, speed: f64) -> Attempt {
        self.set_speed(link, speed)?;
        self.start_switch_move(link, coil::GO_SWITCH, minus)
    }

    /// A release runs at MINSPEED, which is 0 as the drive is shipped.
    fn leave_switch(&mut self, link: &mut Link, minus: bool, speed: f64) -> Attempt {
        if self.min_speed == 0 {
            self.min_speed_borrowed = true;
            self.wire
                .write(link, Repeat::Once, MIN_SPEED, speed as u16)?;
        }
        self.start_switch_move(link, coil::RELEASE_SWITCH, minus)
    }

    fn return_min_speed(&mut self, link: &mut Link) -> Attempt {
        if self.min_speed_borrowed {
            self.wire
                .write(link, Repeat::Once, MIN_SPEED, self.min_speed)?;
            self.min_speed_borrowed = false;
        }
        Ok(())
    }

    fn alarm(&mut self, inputs: u16, flags: u16) -> Option<&'static str> {
        let floating = inputs & input::FLOATING != 0;
        let lost_current = floating && self.energised;
        self.energised |= self.enabled && !floating;
        let raised = |alarms: &[(u16, &'static str)], bits| {
            alarms
                .iter()
                .find(|(bit, _)| bits & bit != 0)
                .map(|alarm| alarm.1)
        };
        let floats = "the motor has lost its current; check the supply and the drive's temperature";
        raised(FLAG_ALARMS, flags)
            .or(raised(INPUT_ALARMS, inputs))
            .or(lost_current.then_some(floats))
    }

    fn inputs(&mut self, link: &mut Link) -> Attempt<Json> {
        let inputs = self.wire.inputs(link)?;
        let mut counters = Vec::new();
        for counter in COUNTERS {
            counters.push(self.wire.read(link, counter)?);
        }
        let (x1, x2, x3) = (inputs & 1 != 0, inputs & 2 != 0, inputs & 4 != 0);
        Ok(
            json!({ "x1": x1, "x2": x2, "x3": x3, "counters": counters, "at_mark": inputs & input::AT_MARK != 0 }),
        )
    }
}

impl Drive for Ministep {
    fn attach(&mut self, link: &mut Link) -> Attempt {
        (self.enabled, self.energised) = (false, false);
        // A read comes first, so that nothing is written to a device of another make.
        if self.wire.inputs(link)? & (input::RUNNING | input::BUSY) != 0 {
            self.stop(link, false)?;
        }
        if self.wire.is_in_step_mode(link)? {
            return Err(Failure::Drive(
                "it follows its step and direction inputs; set DIP switch 4 off".into(),
            ));
        }
        Ok(())
    }

    fn prepare(&mut self, link: &mut Link) -> Attempt {
        // The text protocol alone has the watchdog, and the drive takes both protocols at once.
        self.wire.assign(link, Repeat::Once, "WFLAGS", 0)?;
        self.wire.assign(
            link,
            Repeat::Once,
            "WDTTIME",
            self.config.watchdog().as_millis() as i64 / 10,
        )?;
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
        self.wire.assign(link, Repeat::Once, "WDTTIME", 0)
    }

    fn sample(&mut self, link: &mut Link) -> Attempt<Sample> {
        let inputs = self.wire.inputs(link)?;
        let counter = self.wire.read_long(link, POSITION)?;
        let flags = self.wire.flags(link)?;
        let moving = inputs & (input::RUNNING | input::BUSY) != 0;
        if !moving {
            self.return_min_speed(link)?;
        }
        let alarm = self.alarm(inputs, flags).map(String::from);
        Ok(Sample {
            counter,
            moving,
            alarm,
            ..Sample::default()
        })
    }

    fn set_power(&mut self, link: &mut Link, on: bool) -> Attempt {
        (self.enabled, self.energised) = (on, false);
        self.wire.set_coil(link, Repeat::Once, coil::FLOAT, !on)?;
        if on { self.stop(link, false) } else { Ok(()) }
    }

    fn start_move(&mut self, link: &mut Link, wanted: Move) -> Attempt<i64> {
        self.set_speed(link, wanted.speed)?;
        if self.wire.can_write(wanted.target()) {
            self.wire
                .write_long(link, Repeat::Never, POSITION, wanted.target())?;
            return Ok(wanted.distance);
        }
        let steps = u16::try_from(wanted.distance.abs()).unwrap_or(u16::MAX);
        let direction = if wanted.distance > 0 {
            STEPS_PLUS
        } else {
            STEPS_MINUS
        };
        self.wire.write(link, Repeat::Never, direction, steps)?;
        Ok(i64::from(steps) * wanted.distance.signum())
    }

    fn start_run(&mut self, link: &mut Link, velocity: f64) -> Attempt {
        self.set_speed(link, velocity.abs())?;
        let direction = if velocity > 0.0 {
            coil::RUN_PLUS
        } else {
            coil::RUN_MINUS
        };
        self.wire.set_coil(link, Repeat::Never, direction, true)
    }

    /// Always on the ramp: the only faster way lets go of the motor.
    fn stop(&mut self, link: &mut Link, _quick: bool) -> Attempt {
        self.wire.set_coil(link, Repeat::Once, coil::STOP, true)
    }

    fn home(&mut self, link: &mut Link, plan: &HomingPlan, begin: bool) -> Attempt<bool> {
        let towards_minus = plan.method == 21;
        self.releasing &= !begin;
        match (self.switch_is_on(link)?, self.releasing) {
            (false, false) if begin => self.search(link, towards_minus, plan.fast)?,
            (true, false) => {
                self.releasing = true;
                self.leave_switch(link, !towards_minus, plan.slow)?;
            }
            (false, true) => return Ok(true),
            (false, false) => {
                return Err(Failure::Drive("the search for the switch on FC ended off the switch; check it, or lower homing.steps_per_s".into()));
            }
            (true, true) => {
                return Err(Failure::Drive(
                    "homing could not leave the switch on FC; check it".into(),
                ));
            }
        }
        Ok(false)
    }

    fn preset(&mut self, link: &mut Link, counter: i64) -> Attempt {
        let counter = if self.wire.can_write(counter) {
            counter
        } else {
            0
        };
        self.wire.write_long(link, Repeat::Once, PRESET, counter)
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

    fn store(&mut self, link: &mut Link) -> Attempt {
        link.patiently(FLASH_TIME, |link| self.wire.store(link))?;
        if self.wire.flags(link)? & FLASH_FAILED != 0 {
            return Err(Failure::Drive(
                "its flash memory did not take the settings; have the drive checked".into(),
            ));
        }
        Ok(())
    }

    fn call(&mut self, link: &mut Link, call: &Call) -> Attempt<Json> {
        let homing = self.config.homing();
        let (fast, slow) = homing.map_or((self.config.max_velocity / 4.0, RELEASE_SPEED), |plan| {
            (plan.fast, plan.slow)
        });
        match (call.function.name, &call.numbers[..]) {
            ("search", &[minus]) => self.search(link, minus == 1, fast.max(self.least_speed()))?,
            ("release", &[minus]) => {
                self.leave_switch(link, minus == 1, slow.min(self.config.max_velocity))?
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
                return Err(Failure::Input(
                    "the text protocol lacks Collect; set protocol = \"modbus\"".into(),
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
