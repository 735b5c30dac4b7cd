//! AKON WAD-STEP-BUS: Modbus RTU with functions 03 and 10h, and relative moves only.

use std::time::Duration;

use serde_json::{Value as Json, json};

use super::config::HomingPlan;
use super::drive::{Drive, Failure, Move, OnTheFly, Outcome, Sample, lacks};
use super::function::{Call, Needs};
use super::kind::Model;
use super::link::{Link, Modbus, Repeat};
use super::parameter::Place::{Bits, Float, Long, Word};
use super::{Config, Function, Parameter, Value};

const PRODUCT: u16 = 0x0000;
const SAVE_TO_FLASH: u16 = 0x0008;
const LOAD_FROM_FLASH: u16 = 0x000A;
const OPTIONS: u16 = 0x2000;
const MIN_CLOCK: u16 = 0x2002;
const MAX_CLOCK: u16 = 0x2004;
const RAMP_TIME: u16 = 0x2006;
const TEMPERATURE: u16 = 0x200B;
const COUNTER: u16 = 0x200C;
/// Frequency, direction, steps and command follow each other from here.
const JOB: u16 = 0x200F;
const COMMAND: u16 = 0x2014;
const FREQUENCY: u16 = 0x2015;

const PRODUCT_CODE: u32 = 0x1F;
const EXECUTE: u16 = 1;
const POWER_OFF: u16 = 2;
const STOP_AT_ONCE: u16 = 255;
/// The manual counts the bits of the options from 1, so this is its bit 30.
const ZERO_AT_LEFT_LIMIT: u32 = 1 << 29;
/// How far homing backs off a limit switch at a time, and so how far from it home lies.
const CLEARANCE: i64 = 100;
const FLASH_TIME: Duration = Duration::from_secs(1);

pub(super) static MODEL: Model = Model {
    name: "wad-step",
    parameters: &[
        Parameter::new("min_speed", Float(MIN_CLOCK), 0, 1_000_000, "steps/s"),
        Parameter::new("max_speed", Float(MAX_CLOCK), 1, 1_000_000, "steps/s"),
        Parameter::new("ramp_time", Word(RAMP_TIME), 0, 65_535, "s"),
        Parameter::new("s_curve_above", Float(0x2007), 0, 1_000_000, "steps/s"),
        Parameter::new("s_curve_start", Float(0x2009), 0, 1_000_000, "steps/s"),
        Parameter::new("word_byte_order", Bits { shift: 0, width: 1 }, 0, 1, ""),
        Parameter::new("long_byte_order", Bits { shift: 1, width: 2 }, 0, 3, ""),
        Parameter::new("full_step", Bits { shift: 4, width: 1 }, 0, 1, ""),
        Parameter::one_of("phases", Bits { shift: 8, width: 4 }, &[4, 6], ""),
        Parameter::new(
            "right_limit_level",
            Bits {
                shift: 30,
                width: 1,
            },
            0,
            1,
            "",
        ),
        Parameter::new(
            "left_limit_level",
            Bits {
                shift: 31,
                width: 1,
            },
            0,
            1,
            "",
        ),
        Parameter::reading("temperature", Word(TEMPERATURE), "°C"),
        Parameter::reading("serial_number", Long(0x0002), ""),
    ],
    functions: &[
        Function::PRESET_32_BITS,
        Function::new("limits", Needs::Nothing, &[]),
        Function::new("reload", Needs::Standstill, &[]),
    ],
    speeds: 1.0..=1e6,
    accelerations: 20.0..=1e9,
    counter_bits: 32,
    bauds: &[4800, 9600, 14_400, 19_200, 38_400, 56_000, 57_600, 115_200],
    factory_baud: 9600,
    homing_methods: &[17, 18, 35, 37],
    has_watchdog: false,
};

/// The drive takes its ramp in whole seconds, so it is rounded towards the gentler.
pub(super) fn ramp_seconds(config: &Config) -> u16 {
    (config.max_velocity / config.max_acceleration).ceil() as u16
}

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

    fn read_options(&mut self, link: &mut Link) -> Outcome {
        let options = ORDERS[0].decode(self.modbus.read(link, OPTIONS)?);
        if !matches!(options >> 8 & 15, 4 | 6) {
            return Err(Failure::Drive(format!(
                "its options ({options:#010x}) name neither 4 nor 6 phases, so its byte order is in doubt; set them with the maker's program"
            )));
        }
        self.options = options;
        Ok(())
    }

    fn write_options(&mut self, link: &mut Link, options: u32) -> Outcome {
        self.modbus
            .write(link, Repeat::Once, OPTIONS, &ORDERS[0].encode(options))?;
        self.options = options;
        Ok(())
    }

    fn read_float(&mut self, link: &mut Link, register: u16) -> Outcome<f64> {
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
    fn send_job(&mut self, link: &mut Link, repeat: Repeat, distance: i64, speed: f64) -> Outcome {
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

    fn send_command(&mut self, link: &mut Link, command: u16) -> Outcome {
        self.modbus
            .write(link, Repeat::Once, COMMAND, &[self.word(command)])
    }

    fn use_flash(&mut self, link: &mut Link, register: u16) -> Outcome {
        let one = self.system_order.encode(1);
        link.patiently(FLASH_TIME, |link| {
            self.modbus.write(link, Repeat::Once, register, &one)
        })
    }
}

impl Drive for WadStep {
    fn attach(&mut self, link: &mut Link) -> Outcome {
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

    fn prepare(&mut self, link: &mut Link) -> Outcome {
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
            &[first, second, self.word(ramp_seconds(&self.config))],
        )
    }

    fn sample(&mut self, link: &mut Link) -> Outcome<Sample> {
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
    fn set_power(&mut self, link: &mut Link, on: bool) -> Outcome {
        if on {
            Ok(())
        } else {
            self.send_command(link, POWER_OFF)
        }
    }

    fn start_move(&mut self, link: &mut Link, wanted: Move) -> Outcome<i64> {
        self.send_job(link, Repeat::Never, wanted.distance, wanted.speed)?;
        Ok(wanted.distance)
    }

    fn stop(&mut self, link: &mut Link, quick: bool) -> Outcome {
        if quick {
            self.send_command(link, STOP_AT_ONCE)
        } else {
            self.send_job(link, Repeat::Once, 0, 0.0)
        }
    }

    /// The drive stops itself on the switch. That is done twice, the second time slowly.
    fn home(&mut self, link: &mut Link, plan: &HomingPlan, begin: bool) -> Outcome<bool> {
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
    fn preset(&mut self, _link: &mut Link, _counter: i64) -> Outcome {
        Ok(())
    }

    fn read(&mut self, link: &mut Link, parameter: &Parameter) -> Outcome<Value> {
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

    fn write(&mut self, link: &mut Link, parameter: &Parameter, value: f64) -> Outcome {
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

    fn store(&mut self, link: &mut Link) -> Outcome {
        self.use_flash(link, SAVE_TO_FLASH)
    }

    fn call(&mut self, link: &mut Link, call: &Call) -> Outcome<Json> {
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
