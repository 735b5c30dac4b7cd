//! The registers, coils and inputs of a MiniStep.

use crate::stepper::function::{Argument, Function, Needs};
use crate::stepper::model::Model;
use crate::stepper::parameter::Parameter;
use crate::stepper::parameter::Place::{self, Both, Text};

/// The address of a holding register, and its name in the text protocol.
pub type Register = (u16, &'static str);

pub const COUNTERS: [Register; 3] = [(11, "XCOUNT1"), (12, "XCOUNT2"), (13, "XCOUNT3")];
pub const STEPS_PLUS: Register = (81, "Y1PULSE");
pub const STEPS_MINUS: Register = (82, "Y2PULSE");
pub const MARK: Register = (87, "MARK");
pub const POSITION: Register = (89, "POS");
pub const PRESET: Register = (91, "PRESET");
pub const MAX_SPEED: Register = (93, "MAXSPEED");
pub const MIN_SPEED: Register = (94, "MINSPEED");
pub const ACCELERATION: Register = (95, "ACCEL");
pub const DECELERATION: Register = (96, "DECEL");
pub const ENCODER: Register = (105, "ENCODER");

pub mod coil {
    pub const RUN_PLUS: u16 = 0;
    pub const RUN_MINUS: u16 = 1;
    pub const STOP: u16 = 2;
    pub const GO_SWITCH: u16 = 5;
    pub const RELEASE_SWITCH: u16 = 6;
    pub const FLOAT: u16 = 7;
    pub const SWITCH_MINUS: u16 = 9;
    pub const SWITCH_ZEROES: u16 = 11;
    pub const SHUT_DOWN: u16 = 15;
    pub const ALARMS: [u16; 4] = [12, 13, 14, 15];
    pub const STORE: u16 = 162;
}

/// X1 to X16 as one word.
pub mod input {
    pub const SWITCH: u16 = 1;
    pub const RUNNING: u16 = 1 << 3;
    pub const FLOATING: u16 = 1 << 7;
    pub const BUSY: u16 = 1 << 8;
    pub const AT_MARK: u16 = 1 << 10;
    pub const HOT: u16 = 1 << 15;
}

pub const INPUT_ALARMS: &[(u16, &str)] = &[
    (
        1 << 14,
        "over-current; check the motor's wiring and the current settings",
    ),
    (
        1 << 13,
        "its supply voltage dropped; check the power supply",
    ),
    (
        1 << 12,
        "the motor lost steps; lower the speed or the acceleration, or raise the current, then home",
    ),
];

/// The flags are discrete inputs 16 to 31 as one word.
const fn flag(discrete_input: u16) -> u16 {
    1 << (discrete_input - 16)
}

pub const FLASH_FAILED: u16 = flag(22);
pub const FLAG_ALARMS: &[(u16, &str)] = &[
    (
        flag(26),
        "its watchdog tripped, because it heard nothing for watchdog_ms; check the line and the load on this PC",
    ),
    (
        flag(25),
        "its watchdog tripped on an internal fault; switch it off and on",
    ),
    (
        flag(29),
        "its output stage does not work; have the drive checked",
    ),
    (
        flag(19),
        "it reports an internal error; switch it off and on",
    ),
];

const fn place(register: Register) -> Place {
    Both(register.0, register.1)
}

const POSITION_ARGUMENT: &[Argument] = &[Argument::Number(
    "STEPS",
    -(i32::MAX as i64),
    i32::MAX as i64,
)];
const DIRECTION: &[Argument] = &[Argument::Word(&["plus", "minus"])];

pub static MODEL: Model = Model {
    name: "ministep",
    parameters: &[
        Parameter::new("max_speed", place(MAX_SPEED), 1, 65_535, "steps/s"),
        Parameter::new("min_speed", place(MIN_SPEED), 0, 65_535, "steps/s"),
        Parameter::new("acceleration", place(ACCELERATION), 1, 65_535, "steps/s²"),
        Parameter::new("deceleration", place(DECELERATION), 1, 65_535, "steps/s²"),
        Parameter::new("hold_current", Both(97, "CURRHOLD"), 0, 3000, "mA"),
        Parameter::new("run_current", Both(98, "CURRRUN"), 0, 3000, "mA"),
        Parameter::new("acceleration_current", Both(99, "CURRACC"), 0, 6000, "mA"),
        Parameter::new("deceleration_current", Both(100, "CURRDEC"), 0, 6000, "mA"),
        Parameter::new(
            "full_step_speed",
            Both(101, "FSSPEED"),
            0,
            65_535,
            "steps/s",
        ),
        Parameter::new("step_mode", Both(104, "MOTMODE"), 0, 65_535, "").changing_count(),
        Parameter::new("x1_rise_delay", Both(19, "X1LATUP"), 0, 65_535, "ms"),
        Parameter::new("x2_rise_delay", Both(20, "X2LATUP"), 0, 65_535, "ms"),
        Parameter::new("x3_rise_delay", Both(21, "X3LATUP"), 0, 65_535, "ms"),
        Parameter::new("x1_fall_delay", Both(35, "X1LATDN"), 0, 65_535, "ms"),
        Parameter::new("x2_fall_delay", Both(36, "X2LATDN"), 0, 65_535, "ms"),
        Parameter::new("x3_fall_delay", Both(37, "X3LATDN"), 0, 65_535, "ms"),
        Parameter::new("reply_delay", Text("RDELAYT"), 0, 200, "× 10 ms").write_only(),
        Parameter::new("frame_gap", Text("RDELAYM"), 0, 200, "× 0.1 ms").write_only(),
        Parameter::reading("watchdog", Text("WDTTIME"), "× 10 ms"),
        Parameter::reading("supply_voltage", Text("VALIM"), "V"),
        Parameter::reading("address", Text("ADDRESS"), ""),
        Parameter::reading("device", Text("DEVICE"), ""),
    ],
    functions: &[
        Function::new("preset", Needs::Standstill, POSITION_ARGUMENT),
        Function::new("search", Needs::LeaveToMove, DIRECTION),
        Function::new("release", Needs::LeaveToMove, DIRECTION),
        Function::new("mark", Needs::Nothing, &[]),
        Function::new("set-mark", Needs::Nothing, POSITION_ARGUMENT),
        Function::new("encoder", Needs::Nothing, &[]),
        Function::new("set-encoder", Needs::Nothing, POSITION_ARGUMENT),
        Function::new("inputs", Needs::Nothing, &[]),
        Function::new(
            "set-counter",
            Needs::Nothing,
            &[
                Argument::Number("INPUT", 1, 3),
                Argument::Number("COUNT", 0, 65_535),
            ],
        ),
        Function::new(
            "collect",
            Needs::Nothing,
            &[
                Argument::Number("FIRST", 1, 247),
                Argument::Number("LAST", 1, 247),
            ],
        ),
    ],
    speeds: 1.0..=65_535.0,
    accelerations: 1.0..=65_535.0,
    counter_bits: 32,
    bauds: &[4800, 9600, 19_200, 38_400, 57_600],
    factory_baud: 19_200,
    homing_methods: &[21, 19, 35, 37],
    has_watchdog: true,
    has_quick_stop: false,
    steps_per_turn: None,
};
