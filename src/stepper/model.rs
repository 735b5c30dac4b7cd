use std::ops::RangeInclusive;

use super::function::Function;
use super::parameter::Parameter;

/// What the manual of one make fixes.
pub(super) struct Model {
    pub name: &'static str,
    pub parameters: &'static [Parameter],
    pub functions: &'static [Function],
    /// In steps/s.
    pub speeds: RangeInclusive<f64>,
    /// In steps/s².
    pub accelerations: RangeInclusive<f64>,
    /// The width of the signed position counter.
    pub counter_bits: u32,
    pub bauds: &'static [u32],
    pub factory_baud: u32,
    /// Numbered as in CiA 402. The first is the default.
    pub homing_methods: &'static [u8],
    pub has_watchdog: bool,
    /// Whether it can stop faster than on its ramp, and keep the current on.
    pub has_quick_stop: bool,
    /// The only resolution that it has, if it has no other.
    pub steps_per_turn: Option<u32>,
}

impl Model {
    /// The largest position that the counter holds, on either side of zero.
    pub fn counter_limit(&self) -> i64 {
        (1 << (self.counter_bits - 1)) - 1
    }

    /// `steps` as the counter would hold it.
    pub fn wrap(&self, steps: i64) -> i64 {
        let spare = 64 - self.counter_bits;
        (steps << spare) >> spare
    }
}
