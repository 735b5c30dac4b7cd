//! What a drive is wired to. Places are in steps of the shaft, from where it first stood.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::motor::Motor;

/// A cause for an alarm. A drive that has no such alarm takes no notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    Overheating,
    OverCurrent,
    LowSupply,
    Stall,
}

#[derive(Debug, Default)]
pub struct Switches {
    /// Where the home switch is on.
    pub home: Option<RangeInclusive<i64>>,
    /// Where the input of the touch probe is on.
    pub probe: Option<RangeInclusive<i64>>,
    pub negative_limit: Option<i64>,
    pub positive_limit: Option<i64>,
}

impl Switches {
    pub fn at_home(&self, step: i64) -> bool {
        self.home.as_ref().is_some_and(|home| home.contains(&step))
    }

    pub fn at_probe(&self, step: i64) -> bool {
        self.probe
            .as_ref()
            .is_some_and(|probe| probe.contains(&step))
    }

    /// Whether the limit switch on the side of `direction` is pressed.
    pub fn at_limit(&self, step: i64, direction: i64) -> bool {
        (direction < 0 && self.negative_limit.is_some_and(|limit| step <= limit))
            || (direction > 0 && self.positive_limit.is_some_and(|limit| step >= limit))
    }
}

#[derive(Debug, Default)]
pub struct Plant {
    pub switches: Switches,
    pub(super) motor: Motor,
    /// How long the drive has had no valid request.
    pub(super) unheard: Duration,
    /// The levels of X2 and X3 of a MiniStep.
    pub inputs: [bool; 2],
    pub safe_torque_off: bool,
    pub trouble: Option<Trouble>,
    /// Whether the motor has current.
    pub powered: bool,
    /// The output of an INDW.
    pub output: bool,
    /// How often flash or EEPROM has been written.
    pub stores: u32,
}

impl Plant {
    pub fn position(&self) -> i64 {
        self.motor.step()
    }

    pub fn velocity(&self) -> f64 {
        self.motor.velocity
    }

    pub fn is_moving(&self) -> bool {
        self.motor.is_moving()
    }

    /// How many commands to move the drive has carried out.
    pub fn starts(&self) -> u32 {
        self.motor.starts
    }

    pub(super) fn is_blocked(&self) -> bool {
        self.switches
            .at_limit(self.position(), self.motor.direction())
    }

    pub(super) fn cut_current(&mut self) {
        self.motor.stop_dead();
        self.powered = false;
    }
}
