//! The settings and functions of an INDW.

use crate::stepper::function::{Argument, Function, Needs};
use crate::stepper::model::Model;
use crate::stepper::parameter::Parameter;
use crate::stepper::parameter::Place::Text;

/// The manual's "up to 500" speeds of a ramp, taken as evenly spread up to 51,000 steps/s.
pub const SPEED_STEP: f64 = 102.0;

/// K, the steps made at each speed of a ramp, for no more than `max_acceleration` at full speed.
pub fn ramp_slope(speed: f64, acceleration: f64) -> i64 {
    (speed * SPEED_STEP / acceleration).ceil().clamp(1.0, 127.0) as i64
}

const POSITION: &[Argument] = &[Argument::Number("STEPS", -8_388_607, 8_388_607)];
const ADDRESS: Argument = Argument::Number("ADDRESS", 0, 2047);

pub static MODEL: Model = Model {
    name: "indw",
    parameters: &[
        Parameter::new("start_speed", Text("I"), 18, 51_000, "steps/s"),
        Parameter::new("max_speed", Text("V"), 18, 51_000, "steps/s"),
        Parameter::new("ramp", Text("K"), 0, 127, "steps per speed"),
        Parameter::new("ramp_down", Text("K+128"), 0, 127, "steps per speed").write_only(),
        Parameter::new("resolution", Text("A"), 0, 13, "")
            .changing_count()
            .write_only(),
        Parameter::new("limits_active_high", Text("E"), 0, 1, "").write_only(),
    ],
    functions: &[
        Function::new("preset", Needs::Standstill, POSITION),
        Function::new("output", Needs::Nothing, &[Argument::Word(&["off", "on"])]),
        Function::new("inputs", Needs::Nothing, &[]),
        Function::new("trip", Needs::Nothing, &[]),
        Function::new("set-trip", Needs::Standstill, POSITION),
        Function::new("clear-trip", Needs::Standstill, &[]),
        Function::new("upload", Needs::Standstill, &[ADDRESS, Argument::Program]),
        Function::new("list", Needs::Standstill, &[ADDRESS]),
        Function::new("run", Needs::LeaveToMove, &[ADDRESS]),
        Function::new("run-endless", Needs::LeaveToMove, &[ADDRESS]),
    ],
    speeds: 18.0..=51_000.0,
    accelerations: 1.0..=1e9,
    counter_bits: 24,
    bauds: &[300, 1200, 2400, 4800, 9600, 19_200, 38_400],
    factory_baud: 9600,
    homing_methods: &[21, 19, 35, 37],
    has_watchdog: false,
    has_quick_stop: true,
    steps_per_turn: None,
};
