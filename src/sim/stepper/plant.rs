//! What a drive is wired to. Places are in steps of the shaft, from where it first stood.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::motor::{Defect, Motor};

/// A cause for an alarm. A drive that has no such alarm takes no notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// Hot enough for a warning, and no more.
    Warm,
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

/// Where a manual can be read in two ways, these choose the other.
#[derive(Debug, Default)]
pub struct Readings {
    /// In text, a MiniStep's position has 16 bits and no sign.
    pub narrow_position: bool,
    /// Every INDW of a party line obeys `@`, whichever is named.
    pub global_soft_stop: bool,
    /// An INDW rounds V to a table of speeds.
    pub rounded_speed: bool,
}

#[derive(Debug, Default)]
pub struct Plant {
    pub readings: Readings,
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
    /// Whether an INDW is set to keep the current on at rest.
    pub holds_current: bool,
    /// The output of an INDW.
    pub output: bool,
    /// How often flash or EEPROM has been written.
    pub stores: u32,
    /// How many requests have set something or given an order.
    pub writes: u32,
    /// How often the drive has been switched off and on.
    pub restarts: u32,
    /// The level of XSTOP of an INDW.
    pub stop_input: bool,
    /// Whether an INDW takes its limit switches as active high.
    pub limits_active_high: bool,
    /// How long the drive waits before it answers. Only a line in virtual time keeps to it.
    pub reply_delay: Duration,
    /// The time that the drive's watchdog is set to, if it is armed.
    pub watchdog: Option<Duration>,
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

    /// Whether the drive has heard nothing for longer than its watchdog allows.
    pub fn is_forsaken(&self) -> bool {
        self.watchdog.is_some_and(|time| self.unheard > time)
    }

    /// Whether the drive has been told to come to rest, or is at rest.
    pub fn is_stopping(&self) -> bool {
        self.motor.is_stopping()
    }

    /// How often the motor has been stopped with no ramp, which can cost steps.
    pub fn dead_stops(&self) -> u32 {
        self.motor.dead_stops
    }

    pub fn set_defect(&mut self, defect: Option<Defect>) {
        self.motor.defect = defect;
    }

    pub(super) fn is_blocked(&self) -> bool {
        self.switches
            .at_limit(self.position(), self.motor.direction())
    }

    pub(super) fn cut_current(&mut self) {
        self.motor.let_go();
        self.powered = false;
    }
}
