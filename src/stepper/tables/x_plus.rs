//! The registers of an X-PLUS MT. A 32-bit value goes by the lower of its two addresses.

use std::ops::RangeInclusive;

use crate::stepper::function::{Argument, Function, Needs};
use crate::stepper::model::Model;
use crate::stepper::parameter::Parameter;
use crate::stepper::parameter::Place::{Long, Word};

pub const STATUS: u16 = 1001;
/// The error register, the error code and the inputs follow it.
pub const POSITION: u16 = 1004;
pub const ERROR_CODE: u16 = 1007;
pub const INPUTS: u16 = 1008;
pub const OUTPUTS: u16 = 1010;
/// The position at the rising edge and the status follow it.
pub const PROBE_FALLING: u16 = 1014;
pub const VELOCITY: u16 = 1020;
pub const CONTROL: u16 = 1040;
pub const MODE: u16 = 1041;
pub const TARGET: u16 = 1042;
pub const PROFILE_VELOCITY: u16 = 1044;
pub const ACCELERATION: u16 = 1046;
pub const TARGET_VELOCITY: u16 = 1048;
pub const HOMING_METHOD: u16 = 1050;
pub const HOMING_FAST: u16 = 1052;
pub const HOMING_SLOW: u16 = 1054;
pub const HOMING_ACCELERATION: u16 = 1056;
pub const HOMING_OFFSET: u16 = 1058;
pub const PROBE_FUNCTION: u16 = 1066;
pub const DECELERATION: u16 = 1072;
pub const ENCODER_WINDOW: u16 = 1084;
pub const FOLLOWING_ERROR_REACTION: u16 = 1085;
pub const POSITION_ERROR_RESET: u16 = 1086;
pub const SET_OUTPUTS: u16 = 1087;
pub const INPUT_CONFIG: u16 = 1088;
pub const OUTPUT_CONFIG: u16 = 1089;
pub const DIRECTION: u16 = 1092;
pub const READY_DELAY: u16 = 1096;
pub const WATCHDOG: u16 = 1097;
pub const VELOCITY_SAMPLES: u16 = 1113;
pub const ENCODER_COUNTS: u16 = 1121;
pub const LOW_WORD_FIRST: u16 = 1162;
pub const ALARM_LOG: u16 = 1220;
pub const CLEAR_ALARM_LOG: u16 = 1240;
pub const STORE: u16 = 1260;

/// What the drive takes for the search of its home switch, in steps/s.
pub const SEARCH_SPEEDS: RangeInclusive<f64> = 16_001.0..=400_000.0;

/// In the status word.
pub const FOLLOWING_ERROR: u16 = 1 << 13;
pub const STEPS_PER_TURN: u32 = 12_800;
pub const STORE_SIGNATURE: u16 = 0x6173;
/// The following error reaction of a motor without an encoder.
pub const NO_ENCODER: u16 = 17;

/// Bits of the input configuration. An input has its special function while its bit is 0.
pub mod input_config {
    pub const I0_IS_PLAIN: u16 = 1;
    pub const I3_IS_PLAIN: u16 = 1 << 3;
    pub const SHOW_SAFE_TORQUE_OFF: u16 = 1 << 7;
}

pub mod input {
    pub const HOME: u32 = 1 << 2;
    pub const SAFE_TORQUE_OFF: u32 = 1 << 24;
}

pub fn alarm_in_words(code: u16) -> String {
    let words = match code {
        0x8611 => "following error: the motor stalled; lower the speed or the acceleration, or raise current_ratio",
        0x8400 => "the axis turned too fast; check the load and power_up_speed_limit",
        0x5100 => "its supply is out of range; check it, and brake more gently",
        0x4310 => "it is too hot; let it cool, and check the airflow and current_ratio",
        0x2130 => "short circuit; switch it off and check the motor's wiring",
        0 => return "a fault without a code, as when its watchdog trips; check the network and the load on this PC".into(),
        _ => "not in the manual; ask the maker",
    };
    format!("alarm {code:04X}h, {words}")
}

pub static MODEL: Model = Model {
    name: "x-plus",
    parameters: &[
        Parameter::new(
            "acceleration",
            Long(ACCELERATION),
            2000,
            10_000_000,
            "steps/s²",
        ),
        Parameter::new(
            "deceleration",
            Long(DECELERATION),
            2000,
            10_000_000,
            "steps/s²",
        ),
        Parameter::new("velocity_window", Word(1062), 0, 65_535, "steps/s"),
        Parameter::new("velocity_window_time", Word(1063), 0, 65_535, "ms"),
        Parameter::new("velocity_threshold", Word(1064), 0, 65_535, "steps/s"),
        Parameter::new("velocity_threshold_time", Word(1065), 0, 65_535, "ms"),
        Parameter::new("current_ratio", Word(1080), 0, 120, "%"),
        Parameter::new("current_equalization", Word(1082), 0, 1, ""),
        Parameter::new("current_reduction", Word(1083), 0, 1, ""),
        Parameter::new("current_reduction_ratio", Word(1112), 0, 100, "%"),
        Parameter::new("encoder_window", Word(ENCODER_WINDOW), 0, 5, ""),
        Parameter::one_of(
            "following_error_reaction",
            Word(FOLLOWING_ERROR_REACTION),
            &[0, 1, 2, 17],
            "",
        )
        .changing_count(),
        Parameter::new("input_config", Word(INPUT_CONFIG), 0, 15, ""),
        Parameter::one_of(
            "output_config",
            Word(OUTPUT_CONFIG),
            &[1, 3, 5, 7, 13, 17, 21, 23, 33, 35, 36, 38, 39],
            "",
        ),
        Parameter::new("motor_code", Long(1090), 0, 999_999, "").changing_count(),
        Parameter::new("direction", Word(DIRECTION), 0, 1, "").changing_count(),
        Parameter::new("brake_lock_delay", Word(1093), 0, 1000, "ms"),
        Parameter::new("brake_unlock_delay", Word(1094), 0, 1000, "ms"),
        Parameter::new("current_on_delay", Word(1095), 0, 1000, "ms"),
        Parameter::new("ready_delay", Word(READY_DELAY), 0, 1000, "ms"),
        Parameter::new("busy_delay", Word(1104), 10, 1000, "ms"),
        Parameter::new("auto_sync", Word(1108), 0, 3, ""),
        Parameter::one_of(
            "auto_sync_gain",
            Word(1109),
            &[0, 50, 100, 150, 200, 250, 300],
            "",
        ),
        Parameter::new("auto_sync_window", Long(1110), 1, 64_000, "steps"),
        Parameter::one_of(
            "velocity_samples",
            Word(VELOCITY_SAMPLES),
            &[1, 2, 4, 5, 8, 10, 20, 25, 40, 50, 100, 200],
            "ms",
        ),
        Parameter::new("zero_on_first_enable", Word(1114), 0, 1, ""),
        Parameter::new("power_up_speed_limit", Word(1116), 0, 32_000, "steps/s"),
        Parameter::new(
            "encoder_counts",
            Word(ENCODER_COUNTS),
            400,
            4000,
            "per turn",
        )
        .changing_count(),
        Parameter::new("user_data", Word(1122), 0, 65_535, ""),
        Parameter::new("low_word_first", Word(LOW_WORD_FIRST), 0, 1, ""),
        Parameter::reading("steps_per_turn", Word(1081), ""),
        Parameter::reading("watchdog", Word(WATCHDOG), "ms"),
        Parameter::reading("motor_current_limit", Word(1117), "A"),
        Parameter::reading("status_word", Word(STATUS), ""),
        Parameter::reading("software_version", Long(1152), ""),
        Parameter::reading("product_code", Long(1154), ""),
        Parameter::reading("hardware_version", Long(1156), ""),
        Parameter::reading("serial_number", Long(1158), ""),
    ],
    functions: &[
        Function::PRESET_32_BITS,
        Function::new("inputs", Needs::Nothing, &[]),
        Function::new("outputs", Needs::Nothing, &[]),
        Function::new(
            "output",
            Needs::Nothing,
            &[
                Argument::Number("NUMBER", 0, 2),
                Argument::Word(&["off", "on"]),
            ],
        ),
        Function::new(
            "arm-probe",
            Needs::Nothing,
            &[Argument::Word(&["off", "rising", "falling", "index"])],
        ),
        Function::new("probe", Needs::Nothing, &[]),
        Function::new("alarm-log", Needs::Nothing, &[]),
        Function::new("clear-alarm-log", Needs::Nothing, &[]),
        Function::new("safe-torque-off", Needs::Nothing, &[]),
    ],
    speeds: 1.0..=800_000.0,
    accelerations: 2000.0..=1e7,
    counter_bits: 32,
    bauds: &[],
    factory_baud: 0,
    homing_methods: &[19, 20, 21, 22, 3, 4, 5, 6, 35, 37],
    has_watchdog: true,
    has_quick_stop: true,
    steps_per_turn: Some(STEPS_PER_TURN),
};
