//! The registers of a WAD-STEP-BUS.

use crate::stepper::function::{Function, Needs};
use crate::stepper::model::Model;
use crate::stepper::parameter::Parameter;
use crate::stepper::parameter::Place::{Bits, Float, Long, Word};

pub const PRODUCT: u16 = 0x0000;
pub const SAVE_TO_FLASH: u16 = 0x0008;
pub const LOAD_FROM_FLASH: u16 = 0x000A;
pub const OPTIONS: u16 = 0x2000;
pub const MIN_CLOCK: u16 = 0x2002;
pub const MAX_CLOCK: u16 = 0x2004;
pub const RAMP_TIME: u16 = 0x2006;
pub const NO_RAMP_UP_TO: u16 = 0x2007;
pub const RAMP_START: u16 = 0x2009;
pub const TEMPERATURE: u16 = 0x200B;
pub const COUNTER: u16 = 0x200C;
pub const SWITCHES: u16 = 0x200E;
/// Frequency, direction, steps and command follow each other from here.
pub const JOB: u16 = 0x200F;
pub const COMMAND: u16 = 0x2014;
pub const FREQUENCY: u16 = 0x2015;

pub const PRODUCT_CODE: u32 = 0x1F;
pub const EXECUTE: u16 = 1;
pub const POWER_OFF: u16 = 2;
pub const STOP_AT_ONCE: u16 = 255;
/// The manual counts the bits of the options from 1, so this is its bit 30.
pub const ZERO_AT_LEFT_LIMIT: u32 = 1 << 29;

pub static MODEL: Model = Model {
    name: "wad-step",
    parameters: &[
        Parameter::new("min_speed", Float(MIN_CLOCK), 0, 1_000_000, "steps/s"),
        Parameter::new("max_speed", Float(MAX_CLOCK), 1, 1_000_000, "steps/s"),
        Parameter::new("ramp_time", Word(RAMP_TIME), 0, 65_535, "s"),
        Parameter::new(
            "s_curve_above",
            Float(NO_RAMP_UP_TO),
            0,
            1_000_000,
            "steps/s",
        ),
        Parameter::new("s_curve_start", Float(RAMP_START), 0, 1_000_000, "steps/s"),
        Parameter::new("word_byte_order", Bits { shift: 0, width: 1 }, 0, 1, ""),
        Parameter::new("long_byte_order", Bits { shift: 1, width: 2 }, 0, 3, ""),
        Parameter::new("full_step", Bits { shift: 4, width: 1 }, 0, 1, "").changing_count(),
        Parameter::one_of("phases", Bits { shift: 8, width: 4 }, &[4, 6], "").changing_count(),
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
    has_quick_stop: true,
    steps_per_turn: None,
};

/// The drive takes its ramp in whole seconds, so it is rounded towards the gentler.
pub fn ramp_seconds(speed: f64, acceleration: f64) -> u16 {
    (speed / acceleration).ceil() as u16
}
