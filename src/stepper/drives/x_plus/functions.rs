//! Inputs and outputs, the touch probe, the alarm log and Safe Torque Off.

use serde_json::{Value as Json, json};

use super::registers::XPlus;
use crate::stepper::failure::{Attempt, Failure, lacks};
use crate::stepper::function::Call;
use crate::stepper::link::Link;
use crate::stepper::tables::x_plus::*;

/// The touch probe function for each word of `arm-probe`.
const PROBE_SETTINGS: [u16; 4] = [0, 0x11, 0x21, 0x15];

/// The inputs and the outputs are numbered from bit 16.
fn levels(bits: u32, count: u32) -> Vec<bool> {
    (0..count)
        .map(|number| bits >> (16 + number) & 1 == 1)
        .collect()
}

impl XPlus {
    pub(super) fn own_function(&mut self, link: &mut Link, call: &Call) -> Attempt<Json> {
        Ok(match (call.function.name, &call.numbers[..]) {
            ("inputs", []) => {
                let inputs = self.read_long(link, INPUTS)?;
                json!({
                    "inputs": levels(inputs, 4),
                    "home": inputs & input::HOME != 0,
                    "negative_limit": self.at_limit(inputs, -1),
                    "positive_limit": self.at_limit(inputs, 1),
                })
            }
            ("outputs", []) => {
                let outputs = self.read_long(link, OUTPUTS)?;
                json!({ "outputs": levels(outputs, 3), "brake_released": outputs & 1 != 0 })
            }
            ("output", &[number, on]) => {
                let others = self.read_word(link, SET_OUTPUTS)? & !(1 << number);
                self.write_word(link, SET_OUTPUTS, others | (on as u16) << number)?
                    .into()
            }
            ("arm-probe", &[edge]) => {
                if matches!(edge, 1 | 2) {
                    self.give_input_its_function(link, input_config::I3_IS_PLAIN)?;
                }
                // Switching the probe off is what forgets the last position.
                self.write_word(link, PROBE_FUNCTION, 0)?;
                self.write_word(link, PROBE_FUNCTION, PROBE_SETTINGS[edge as usize])?
                    .into()
            }
            ("probe", []) => {
                let [a, b, c, d, status] = self.modbus.read(link, PROBE_FALLING)?;
                let latched =
                    |bit: u16, words| (status & bit != 0).then(|| self.long(words).cast_signed());
                json!({ "armed": status & 1 != 0, "position": latched(2, [c, d]).or(latched(4, [a, b])) })
            }
            ("alarm-log", []) => {
                let log: [u16; 20] = self.modbus.read(link, ALARM_LOG)?;
                let entries = log.chunks(2).filter(|entry| entry != &[0, 0]);
                entries.map(|entry| json!({ "seconds": entry[0], "code": entry[1], "text": alarm_in_words(entry[1]) })).collect()
            }
            ("clear-alarm-log", []) => self.write_word(link, CLEAR_ALARM_LOG, 1)?.into(),
            ("safe-torque-off", []) if !self.shows_safe_torque_off => {
                return Err(Failure::input(
                    "this drive lacks Safe Torque Off, which only the S4 model has",
                ));
            }
            ("safe-torque-off", []) => {
                (self.read_long(link, INPUTS)? & input::SAFE_TORQUE_OFF != 0).into()
            }
            (name, _) => return Err(lacks(name)),
        })
    }

    pub(super) fn give_input_its_function(&mut self, link: &mut Link, plain_bit: u16) -> Attempt {
        let config = self.read_word(link, INPUT_CONFIG)?;
        self.input_config = config & !plain_bit;
        self.write_word(link, INPUT_CONFIG, self.input_config)
    }

    /// Asks for the state of Safe Torque Off among the inputs. A model without it refuses.
    pub(super) fn show_safe_torque_off(&mut self, link: &mut Link) -> Attempt {
        let config = self.read_word(link, INPUT_CONFIG)? | input_config::SHOW_SAFE_TORQUE_OFF;
        self.shows_safe_torque_off = match self.write_word(link, INPUT_CONFIG, config) {
            Err(Failure::Refused(_)) => false,
            other => other.and_then(|()| self.read_word(link, INPUT_CONFIG))? == config,
        };
        self.read_setup(link)
    }
}
