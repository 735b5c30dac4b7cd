//! The drives' own settings: reading, writing, storing, and holding them to the machine file.

use std::sync::Arc;

use serde_json::Value;

use super::event::EventKind;
use super::handle::Machine;
use super::words::sdo_error;
use crate::base::{Error, Result};
use crate::canopen::Address;
use crate::config::{Description, Role};
use crate::drive::opendrive::{Parameter, ParameterObjects};
use crate::master::{Command, Phase, Refusal, SDO_BYTES, SdoData, SdoRequest, Source};
use crate::motion::AxisIndex;
use crate::runtime::Reply;
use crate::stepper;

/// 1010h, and the word that it takes (CiA 301).
const STORE: u16 = 0x1010;
const SAVE: &[u8] = b"save";

impl Description {
    /// The objects behind Pxx, Cxx and dxx, or why there are none.
    pub fn objects_of(&self, servo: AxisIndex) -> Result<ParameterObjects> {
        let axis = self.axis_of_servo(servo);
        self.parameter_objects(servo).ok_or_else(|| match self.servos[servo].opendrive() {
            Some(_) => axis.error(
                "has no `parameters` table in the machine file, and their objects are never guessed; \
                 use the keypad, or name the objects from the drive's DS301 annex",
            ),
            None => axis.error("is a CiA 402 drive, whose settings are objects; use an `sdo` line, or `syncaxis sdo`"),
        })
    }

    /// Checks, with no drive, that the parameter can be read, or take `value`.
    pub fn check_parameter(&self, axis: &str, name: &str, value: Option<f64>) -> Result<()> {
        match self.axis(axis)?.role {
            Role::Encoder(_) => Err(self.axis(axis)?.not_driven()),
            Role::Stepper(index) => stepper::check_parameter(&self.steppers[index], name, value),
            Role::Servo(servo) => {
                let (objects, parameter) = (self.objects_of(servo)?, name.parse()?);
                value.map_or(Ok(()), |value| objects.encode(parameter, value).map(drop))
            }
        }
    }

    /// The index of an axis that has functions of its own.
    pub fn stepper(&self, name: &str) -> Result<usize> {
        let axis = self.axis(name)?;
        match axis.role {
            Role::Stepper(index) => Ok(index),
            Role::Servo(_) => Err(axis.error("is a servo; only steppers have functions to call")),
            Role::Encoder(_) => Err(axis.not_driven()),
        }
    }
}

impl Machine {
    /// Reads a setting: `P38`, `C93` or `d50` of an OPEN DRIVE, or a stepper's by its name.
    ///
    /// # Errors
    ///
    /// If the drive has no such setting, or does not answer.
    pub fn read_parameter(&mut self, axis: &str, name: &str) -> Result<f64> {
        let value = self.read_parameter_value(axis, name)?;
        value
            .as_f64()
            .ok_or_else(|| Error::input(format_args!("{name} is the text {value}, not a number")))
    }

    /// A number, or for some readings of steppers a text.
    #[doc(hidden)]
    pub fn read_parameter_value(&mut self, axis: &str, name: &str) -> Result<Value> {
        let number = |value: f64| {
            if value.fract() == 0.0 {
                Value::from(value as i64)
            } else {
                value.into()
            }
        };
        match self.shared.description.axis(axis)?.role {
            Role::Encoder(_) => Err(self.shared.description.axis(axis)?.not_driven()),
            Role::Servo(servo) => self.read_keypad(servo, name.parse()?).map(number),
            Role::Stepper(index) => (self.shared.steppers)
                .with(|steppers| steppers.read_parameter(index, name).map(Value::from)),
        }
    }

    /// Changes a setting until the drive is switched off.
    ///
    /// # Errors
    ///
    /// If the drive has no such setting or does not take the value, or if the axis has to be
    /// disabled for it.
    pub fn write_parameter(&mut self, axis: &str, name: &str, value: f64) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let axis = shared.description.axis(axis)?;
        let servo = match axis.role {
            Role::Servo(servo) => servo,
            Role::Encoder(_) => return Err(axis.not_driven()),
            Role::Stepper(index) => {
                return shared
                    .steppers
                    .with(|steppers| steppers.write_parameter(index, name, value));
            }
        };
        let (objects, parameter): (_, Parameter) =
            (shared.description.objects_of(servo)?, name.parse()?);
        let raw = objects.encode(parameter, value)?;
        if parameter.changes_control() {
            if self.view(servo).phase != Phase::Disabled {
                return Err(axis.error(format_args!(
                    "has to be disabled before {parameter} changes"
                )));
            }
            self.keypads_verified = false;
        } else {
            self.written.insert((servo, parameter), value);
        }
        let stores = parameter == Parameter::STORE;
        self.transfer(
            servo,
            objects.address(parameter),
            Some(&raw.to_le_bytes()),
            stores,
        )?;
        if stores {
            return Ok(());
        }
        match self.read_keypad(servo, parameter)? {
            found if objects.encode(parameter, found).ok() == Some(raw) => Ok(()),
            found => Err(Error::machine(format_args!(
                "axis {}: {parameter} reads {found} after a write of {value}",
                axis.name
            ))),
        }
    }

    /// Makes the drive keep its present settings. A servo has to be disabled for it.
    ///
    /// # Errors
    ///
    /// If a servo is not disabled, or the drive refuses.
    pub fn store_parameters(&mut self, axis: &str) -> Result<()> {
        let description = &self.shared.description;
        match description.axis(axis)?.role {
            Role::Encoder(_) => Err(description.axis(axis)?.not_driven()),
            Role::Stepper(index) => self
                .shared
                .steppers
                .with(|steppers| steppers.store_parameters(index)),
            Role::Servo(servo) if description.servos[servo].opendrive().is_some() => {
                self.write_parameter(axis, &Parameter::STORE.to_string(), 1.0)
            }
            Role::Servo(servo) => self
                .transfer(servo, Address::new(STORE, 1), Some(SAVE), true)
                .map(drop),
        }
    }

    /// Carries out one of a stepper drive's own functions, and waits for any motion that it starts.
    ///
    /// The answer is JSON text: `null` where the function has none.
    ///
    /// # Errors
    ///
    /// If the axis is a servo, the drive has no such function, or it fails.
    pub fn call(&mut self, axis: &str, function: &str, arguments: &[&str]) -> Result<String> {
        let shared = Arc::clone(&self.shared);
        let index = shared.description.stepper(axis)?;
        let functions = shared.description.steppers[index].kind.functions();
        let moves = functions
            .iter()
            .any(|known| known.name.eq_ignore_ascii_case(function) && known.moves());
        if moves {
            self.check_health()?;
        }
        let answer = shared
            .steppers
            .with(|steppers| steppers.call(index, function, arguments))?;
        if moves {
            self.jogging_steppers[index] = false;
            self.complete(&[shared.description.axis(axis)?])?;
        }
        Ok(answer.to_string())
    }

    pub(super) fn transfer(
        &mut self,
        servo: AxisIndex,
        address: Address,
        data: Option<&[u8]>,
        stores: bool,
    ) -> Result<SdoData> {
        let data = data.map(|bytes| bytes.iter().copied().take(SDO_BYTES).collect());
        self.ask(Command::Sdo {
            axis: servo,
            request: SdoRequest {
                address,
                data,
                stores,
            },
        })?;
        let reply = self.next_reply()?;
        let description = &self.shared.description;
        match reply {
            Reply::Sdo(Ok(data)) => Ok(data),
            Reply::Sdo(Err(Some(error))) => Err(description.at_servo(servo, sdo_error(error))),
            _ => Err(description.refusal_error(Refusal::Offline(servo))),
        }
    }

    fn read_keypad(&mut self, servo: AxisIndex, parameter: Parameter) -> Result<f64> {
        let objects = self.shared.description.objects_of(servo)?;
        let data = self.transfer(servo, objects.address(parameter), None, false)?;
        let byte = |place: usize| data.get(place).copied().unwrap_or(0);
        Ok(objects.decode(parameter, u16::from_le_bytes([byte(0), byte(1)])))
    }

    /// Gives the checklist of each drive that cannot be asked, and warns of a missing position loop.
    pub(super) fn advise_on_keypads(&mut self) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let description = &shared.description;
        for (index, servo) in description.each_servo() {
            let warn = |advice: String| {
                let message = format!("{}: {advice}", description.place(Source::Axis(index)));
                shared.report(
                    EventKind::Warning,
                    Some(description.axis_of_servo(index)),
                    message,
                );
            };
            if let Some(settings) = servo.cia402() {
                // A simulated drive comes to no harm by a wrong guess.
                let is_real = !description.buses[servo.bus].is_simulated();
                let guesses = settings.guesses().into_iter().filter(|_| is_real);
                guesses.chain(settings.warnings()).for_each(warn);
            }
            let Some(settings) = servo.opendrive() else {
                continue;
            };
            let advice = if description.parameter_objects(index).is_none() {
                let list: Vec<_> = settings
                    .keypad()
                    .iter()
                    .map(|s| format!("{}={}", s.parameter, s.value))
                    .collect();
                let gain = if settings.velocity_only || settings.p38.is_some_and(|p38| p38 > 0.0) {
                    ""
                } else {
                    ", and P38 above 0"
                };
                format!(
                    "its settings cannot be read; check on the keypad: {}{gain}",
                    list.join(", ")
                )
            } else if !settings.velocity_only && self.read_keypad(index, Parameter::P(38))? == 0.0 {
                "P38 is 0, so the drive has no position loop; run `syncaxis tune`".to_owned()
            } else {
                continue;
            };
            warn(advice);
        }
        Ok(())
    }

    pub(super) fn verify_keypads(&mut self) -> Result<()> {
        if self.keypads_verified {
            return Ok(());
        }
        let shared = Arc::clone(&self.shared);
        let description = &shared.description;
        for (index, servo) in description.each_servo() {
            let Some((settings, objects)) =
                servo.opendrive().zip(description.parameter_objects(index))
            else {
                continue;
            };
            let mut wrong = Vec::new();
            for setting in settings.keypad() {
                let (parameter, found) = (
                    setting.parameter,
                    self.read_keypad(index, setting.parameter)?,
                );
                let accepted = [
                    Some(setting.value),
                    self.written.get(&(index, parameter)).copied(),
                ];
                if !accepted
                    .into_iter()
                    .flatten()
                    .any(|value| objects.holds(parameter, value, found))
                {
                    wrong.push(format!(
                        "{parameter} is {found}, and has to be {} ({})",
                        setting.value, setting.meaning
                    ));
                }
            }
            if !wrong.is_empty() {
                let mend = "Set the drive on its keypad or with `syncaxis param`, or change the machine file";
                let error = Error::machine(format_args!("{}. {mend}", wrong.join("; ")));
                return Err(description.at_servo(index, error));
            }
        }
        self.keypads_verified = true;
        Ok(())
    }
}
