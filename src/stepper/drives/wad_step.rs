//! AKON WAD-STEP-BUS: Modbus RTU with functions 03 and 10h, and relative moves only.

use std::time::Duration;

use serde_json::{Value as Json, json};

use crate::stepper::config::{Config, HomingPlan};
use crate::stepper::drive::{Drive, Move, OnTheFly, Sample};
use crate::stepper::failure::{Attempt, Failure, lacks};
use crate::stepper::function::Call;
use crate::stepper::link::{Link, Modbus, Repeat};
use crate::stepper::parameter::Place::{Bits, Float, Long, Word};
use crate::stepper::parameter::{Parameter, Value};
use crate::stepper::tables::wad_step::*;

/// How far homing backs off a limit switch at a time, and so how far from it home lies.
const CLEARANCE: i64 = 100;
const FLASH_TIME: Duration = Duration::from_secs(1);

/// Which byte of a 32-bit value goes in each place on the wire. Byte 3 is the highest.
#[derive(Clone, Copy)]
struct ByteOrder([usize; 4]);

/// In the order of their codes in the options.
const ORDERS: [ByteOrder; 4] = [
    ByteOrder([3, 2, 1, 0]),
    ByteOrder([0, 1, 2, 3]),
    ByteOrder([1, 0, 3, 2]),
    ByteOrder([2, 3, 0, 1]),
];

impl ByteOrder {
    fn encode(self, value: u32) -> [u16; 2] {
        let [a, b, c, d] = self.0.map(|byte| value.to_le_bytes()[byte]);
        [u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d])]
    }

    fn decode(self, words: [u16; 2]) -> u32 {
        let wire = words.into_iter().flat_map(u16::to_be_bytes);
        wire.zip(self.0)
            .map(|(value, byte)| u32::from(value) << (8 * byte))
            .sum()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Seeking,
    BackingOff,
    Approaching,
    Clearing,
}

pub(super) struct WadStep {
    modbus: Modbus,
    config: Config,
    options: u32,
    /// That of the system object, as its product code shows it.
    system_order: ByteOrder,
    min_clock: f64,
    stage: Stage,
    /// How far homing has backed off in this stage.
    backed_off: i64,
}

impl WadStep {
    pub fn new(config: &Config) -> Self {
        Self {
            modbus: Modbus::rtu(config.unit()),
            config: config.clone(),
            options: 0,
            system_order: ORDERS[0],
            min_clock: 0.0,
            stage: Stage::Seeking,
            backed_off: 0,
        }
    }

    fn order(&self) -> ByteOrder {
        ORDERS[(self.options >> 1 & 3) as usize]
    }

    /// To or from the wire: the swap is its own inverse.
    fn word(&self, word: u16) -> u16 {
        if self.options & 1 == 1 {
            word.swap_bytes()
        } else {
            word
        }
    }

    fn read_options(&mut self, link: &mut Link) -> Attempt {
        let options = ORDERS[0].decode(self.modbus.read(link, OPTIONS)?);
        if !matches!(options >> 8 & 15, 4 | 6) {
            return Err(Failure::Drive(format!(
                "its options ({options:#010x}) name neither 4 nor 6 phases, so its byte order is in doubt; set them with the maker's program"
            )));
        }
        self.options = options;
        Ok(())
    }

    fn write_options(&mut self, link: &mut Link, options: u32) -> Attempt {
        self.modbus
            .write(link, Repeat::Once, OPTIONS, &ORDERS[0].encode(options))?;
        self.options = options;
        Ok(())
    }

    fn read_float(&mut self, link: &mut Link, register: u16) -> Attempt<f64> {
        let words = self.modbus.read(link, register)?;
        // Through its shortest decimal form, so that 0.1 reads back as it was written.
        Ok(f32::from_bits(self.order().decode(words))
            .to_string()
            .parse()
            .unwrap_or(f64::NAN))
    }

    fn float(&self, value: f64) -> [u16; 2] {
        self.order().encode((value as f32).to_bits())
    }

    /// One frame holds the whole job, so that no part of an older job can be carried out.
    fn send_job(&mut self, link: &mut Link, repeat: Repeat, distance: i64, speed: f64) -> Attempt {
        let (frequency, steps) = (
            self.float(speed),
            self.order().encode(distance.unsigned_abs() as u32),
        );
        let job = [
            frequency[0],
            frequency[1],
            self.word((distance > 0).into()),
            steps[0],
            steps[1],
            self.word(EXECUTE),
        ];
        self.modbus.write(link, repeat, JOB, &job)
    }

    fn send_command(&mut self, link: &mut Link, command: u16) -> Attempt {
        self.modbus
            .write(link, Repeat::Once, COMMAND, &[self.word(command)])
    }

    fn use_flash(&mut self, link: &mut Link, register: u16) -> Attempt {
        let one = self.system_order.encode(1);
        link.patiently(FLASH_TIME, |link| {
            self.modbus.write(link, Repeat::Once, register, &one)
        })
    }
}

impl Drive for WadStep {
    fn attach(&mut self, link: &mut Link) -> Attempt {
        let product = self.modbus.read(link, PRODUCT)?;
        self.system_order = ORDERS.into_iter().find(|order| order.decode(product) == PRODUCT_CODE).ok_or_else(|| {
            let code = ORDERS[0].decode(product);
            Failure::Drive(format!("the device has product code {code:#x}, not that of a WAD-STEP-BUS; check `address` and `drive`"))
        })?;
        self.read_options(link)?;
        if self.sample(link)?.moving {
            self.stop(link, false)
        } else {
            Ok(())
        }
    }

    fn prepare(&mut self, link: &mut Link) -> Attempt {
        // A counter that zeroes itself would make the position jump.
        if self.options & ZERO_AT_LEFT_LIMIT != 0 {
            self.write_options(link, self.options & !ZERO_AT_LEFT_LIMIT)?;
        }
        self.min_clock = self.read_float(link, MIN_CLOCK)?;
        let [first, second] = self.float(self.config.max_velocity);
        self.modbus.write(
            link,
            Repeat::Once,
            MAX_CLOCK,
            &[
                first,
                second,
                self.word(ramp_seconds(
                    self.config.max_velocity,
                    self.config.max_acceleration,
                )),
            ],
        )
    }

    fn sample(&mut self, link: &mut Link) -> Attempt<Sample> {
        let speed = self.read_float(link, FREQUENCY)?;
        let [first, second, switches] = self.modbus.read(link, COUNTER)?;
        let switches = self.word(switches);
        Ok(Sample {
            counter: self.order().decode([first, second]).cast_signed().into(),
            moving: speed != 0.0,
            speed: speed.is_finite().then_some(speed.abs()),
            at_positive_limit: switches & 1 != 0,
            at_negative_limit: switches & 2 != 0,
            alarm: None,
        })
    }

    /// There is no command to switch the phases on: the first move does it.
    fn set_power(&mut self, link: &mut Link, on: bool) -> Attempt {
        if on {
            Ok(())
        } else {
            self.send_command(link, POWER_OFF)
        }
    }

    fn start_move(&mut self, link: &mut Link, wanted: Move) -> Attempt<i64> {
        self.send_job(link, Repeat::Never, wanted.distance, wanted.speed)?;
        Ok(wanted.distance)
    }

    fn stop(&mut self, link: &mut Link, quick: bool) -> Attempt {
        if quick {
            self.send_command(link, STOP_AT_ONCE)
        } else {
            self.send_job(link, Repeat::Once, 0, 0.0)
        }
    }

    /// The drive stops itself on the switch. That is done twice, the second time slowly.
    fn home(&mut self, link: &mut Link, plan: &HomingPlan, begin: bool) -> Attempt<bool> {
        let inwards = if plan.method == 18 { 1 } else { -1 };
        let on_switch = self.sample(link)?.blocked(inwards > 0);
        if begin {
            self.stage = Stage::Seeking;
        }
        let (stage, distance, speed) = match (self.stage, on_switch) {
            (Stage::Seeking, false) if begin => {
                (Stage::Seeking, inwards * plan.max_steps, plan.fast)
            }
            (Stage::Seeking | Stage::BackingOff, true) => {
                (Stage::BackingOff, -inwards * CLEARANCE, plan.slow)
            }
            (Stage::BackingOff, false) => (
                Stage::Approaching,
                inwards * (self.backed_off + CLEARANCE),
                plan.slow,
            ),
            (Stage::Approaching | Stage::Clearing, true) => {
                (Stage::Clearing, -inwards * CLEARANCE, plan.slow)
            }
            (Stage::Clearing, false) => return Ok(true),
            (Stage::Seeking | Stage::Approaching, false) => {
                return Err(Failure::Drive(format!(
                    "homing found no switch within {} steps; check the limit switch and homing.method, or raise homing.max_steps",
                    plan.max_steps
                )));
            }
        };
        self.backed_off = CLEARANCE
            + if stage == self.stage {
                self.backed_off
            } else {
                0
            };
        self.stage = stage;
        if self.backed_off > 50 * CLEARANCE && on_switch {
            return Err(Failure::Drive(
                "homing could not leave the limit switch; check it and its level".into(),
            ));
        }
        self.send_job(link, Repeat::Never, distance, speed)
            .map(|()| false)
    }

    /// The manual gives no way to set the counter.
    fn preset(&mut self, _link: &mut Link, _counter: i64) -> Attempt {
        Ok(())
    }

    fn read(&mut self, link: &mut Link, parameter: &Parameter) -> Attempt<Value> {
        Ok(Value::Number(match parameter.place {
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
            Float(register) => {
                self.modbus
                    .write(link, Repeat::Once, register, &self.float(value))?
            }
            Word(register) => {
                self.modbus
                    .write(link, Repeat::Once, register, &[self.word(value as u16)])?
            }
            Bits { shift, width } => {
                let others = self.options & !(((1 << width) - 1) << shift);
                self.write_options(link, others | (value as u32) << shift)?;
            }
            _ => return Err(lacks(parameter.name)),
        }
        if parameter.place == Float(MIN_CLOCK) {
            self.min_clock = value;
        }
        Ok(())
    }

    fn store(&mut self, link: &mut Link) -> Attempt {
        self.use_flash(link, SAVE_TO_FLASH)
    }

    fn call(&mut self, link: &mut Link, call: &Call) -> Attempt<Json> {
        match call.function.name {
            "limits" => {
                let sample = self.sample(link)?;
                Ok(json!({ "left": sample.at_negative_limit, "right": sample.at_positive_limit }))
            }
            "reload" => {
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

    fn on_the_fly(&self) -> OnTheFly {
        OnTheFly::Renewal
    }
}

#[cfg(test)]
mod tests {
    use super::ORDERS;

    #[test]
    fn the_four_byte_orders_are_as_their_names_say() {
        let wire = [
            [0x3322, 0x1100],
            [0x0011, 0x2233],
            [0x1100, 0x3322],
            [0x2233, 0x0011],
        ];
        for (order, words) in ORDERS.into_iter().zip(wire) {
            assert_eq!(order.encode(0x3322_1100), words);
            assert_eq!(order.decode(words), 0x3322_1100);
        }
    }
}
