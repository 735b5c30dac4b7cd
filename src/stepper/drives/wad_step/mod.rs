//! AKON WAD-STEP-BUS: Modbus RTU with functions 03 and 10h, and relative moves only.

mod device;
mod homing;
mod order;

use std::time::Duration;

use device::Stage;
pub(super) use device::WadStep;
use order::ORDERS;
use serde_json::{Value as Json, json};

use crate::stepper::command::Brake;
use crate::stepper::config::HomingPlan;
use crate::stepper::drive::{Drive, Move, OnTheFly, Power, Sample, Search};
use crate::stepper::failure::{Attempt, Failure, lacks};
use crate::stepper::function::Call;
use crate::stepper::link::{Link, Repeat};
use crate::stepper::parameter::Place::{Bits, Float, Long, Word};
use crate::stepper::parameter::{Parameter, Value};
use crate::stepper::tables::wad_step::*;

/// A start with no ramp passes if `max_acceleration` reaches its speed within this many seconds.
const JUMP_TIME: f64 = 0.05;

impl WadStep {
    /// In steps/s.
    fn allowed_jump(&self) -> f64 {
        (self.config.max_acceleration * JUMP_TIME).max(100.0)
    }
}

impl Drive for WadStep {
    fn identify(&mut self, link: &mut Link) -> Attempt {
        let product = self.modbus.read(link, PRODUCT)?;
        self.system_order = ORDERS.into_iter().find(|order| order.decode(product) == PRODUCT_CODE).ok_or_else(|| {
            let code = ORDERS[0].decode(product);
            Failure::drive(format!("the device has product code {code:#x}, not that of a WAD-STEP-BUS; check `address` and `drive`"))
        })?;
        self.read_options(link)
    }

    fn attach(&mut self, link: &mut Link) -> Attempt {
        self.identify(link)?;
        if self.read_float(link, FREQUENCY)? == 0.0 {
            return Ok(());
        }
        self.stop(link, Brake::Ramp)
    }

    fn prepare(&mut self, link: &mut Link) -> Attempt {
        if self.witness.is_none() {
            self.set_witness(link)?;
        }
        // A counter that zeroes itself would make the position jump.
        if self.options & ZERO_AT_LEFT_LIMIT != 0 {
            self.write_options(link, self.options & !ZERO_AT_LEFT_LIMIT)?;
        }
        self.min_clock = self.read_float(link, MIN_CLOCK)?;
        self.ramp_start = self.read_float(link, RAMP_START)?;
        self.no_ramp_up_to = self.read_float(link, NO_RAMP_UP_TO)?;
        let allowed = self.allowed_jump().floor();
        if self.no_ramp_up_to > self.allowed_jump()
            && self.config.setting("s_curve_above").is_none()
        {
            self.modbus
                .write(link, Repeat::Once, NO_RAMP_UP_TO, &self.float(allowed))?;
            self.no_ramp_up_to = allowed;
        }
        Ok(())
    }

    fn release(&mut self, link: &mut Link) -> Attempt {
        self.write_ramp(link, self.top_clock())
    }

    fn sample(&mut self, link: &mut Link) -> Attempt<Sample> {
        self.look(link)
    }

    /// There is no command to switch the phases on: the first move does it.
    fn set_power(&mut self, link: &mut Link, power: Power) -> Attempt {
        match power {
            Power::On => Ok(()),
            Power::Off => self.send_command(link, POWER_OFF),
        }
    }

    fn start_move(&mut self, link: &mut Link, wanted: Move) -> Attempt<i64> {
        self.check_witness(link)?;
        self.send_job(link, Repeat::Never, wanted.distance, wanted.speed)?;
        Ok(wanted.distance)
    }

    fn stop(&mut self, link: &mut Link, brake: Brake) -> Attempt {
        match brake {
            Brake::Quick => self.send_command(link, STOP_AT_ONCE),
            Brake::Ramp => self.send_job(link, Repeat::Once, 0, 0.0),
        }
    }

    fn start_homing(&mut self, link: &mut Link, plan: &HomingPlan) -> Attempt {
        self.stage = Stage::Starting;
        self.next_homing_stage(link, plan).map(drop)
    }

    fn continue_homing(&mut self, link: &mut Link, plan: &HomingPlan) -> Attempt<Search> {
        self.next_homing_stage(link, plan)
    }

    /// The manual gives no way to set the counter.
    fn preset(&mut self, _link: &mut Link, _counter: i64) -> Attempt {
        Ok(())
    }

    fn read(&mut self, link: &mut Link, parameter: &Parameter) -> Attempt<Value> {
        Ok(Value::Number(match parameter.place {
            Float(MAX_CLOCK) if self.witness.is_some() => self
                .config
                .setting("max_speed")
                .unwrap_or(self.config.max_velocity),
            Float(register) => self.read_float(link, register)?,
            Long(register) => self
                .system_order
                .decode(self.modbus.read(link, register)?)
                .into(),
            Word(register) => {
                let [word] = self.modbus.read(link, register)?;
                let word = self.word(word);
                if register == TEMPERATURE {
                    word.cast_signed().into()
                } else {
                    word.into()
                }
            }
            Bits { shift, width } => {
                self.read_options(link)?;
                (self.options >> shift & ((1 << width) - 1)).into()
            }
            _ => return Err(lacks(parameter.name)),
        }))
    }

    fn write(&mut self, link: &mut Link, parameter: &Parameter, value: f64) -> Attempt {
        match parameter.place {
            Float(MAX_CLOCK) | Word(RAMP_TIME) => {
                self.config.set(parameter.name, value);
                self.set_witness(link)?;
            }
            Float(register) => {
                self.modbus
                    .write(link, Repeat::Once, register, &self.float(value))?
            }
            Bits { shift, width } => {
                let others = self.options & !(((1 << width) - 1) << shift);
                self.write_options(link, others | (value as u32) << shift)?;
            }
            _ => return Err(lacks(parameter.name)),
        }
        match parameter.place {
            Float(MIN_CLOCK) => self.min_clock = value,
            Float(NO_RAMP_UP_TO) => self.no_ramp_up_to = value,
            Float(RAMP_START) => self.ramp_start = value,
            _ => {}
        }
        self.config.set(parameter.name, value);
        Ok(())
    }

    fn store(&mut self, link: &mut Link) -> Attempt<Duration> {
        self.release(link)?;
        self.use_flash(link, SAVE_TO_FLASH).map(|()| Duration::ZERO)
    }

    fn finish_storing(&mut self, link: &mut Link) -> Attempt {
        self.set_witness(link)
    }

    fn call(&mut self, link: &mut Link, call: &Call) -> Attempt<Json> {
        match call.function.name {
            "limits" => {
                let sample = self.look(link)?;
                Ok(json!({ "left": sample.at_negative_limit, "right": sample.at_positive_limit }))
            }
            "reload" => {
                self.witness = None;
                self.use_flash(link, LOAD_FROM_FLASH)?;
                self.read_options(link)?;
                self.prepare(link).map(|()| Json::Null)
            }
            name => Err(lacks(name)),
        }
    }

    fn least_speed(&self) -> f64 {
        self.min_clock.max(1.0)
    }

    fn caution(&self) -> Option<String> {
        let jumps = [
            ("s_curve_above", self.no_ramp_up_to),
            ("s_curve_start", self.ramp_start),
        ];
        let (name, speed) = jumps
            .into_iter()
            .find(|jump| jump.1 > self.allowed_jump())?;
        Some(format!(
            "its {name} is {speed} steps/s, and up to that speed it has no ramp, whatever max_acceleration says; lower it in `settings` unless that is meant"
        ))
    }

    fn on_the_fly(&self) -> OnTheFly {
        OnTheFly::Renewal
    }
}
