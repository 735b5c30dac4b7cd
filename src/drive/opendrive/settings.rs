//! What the machine file says of a drive.

use std::time::Duration;

use super::ParameterObjects;
use crate::drive::HomingSettings;
use crate::motion::Counts;

/// Positions are 16.16 turns.
pub const COUNTS_PER_TURN: f64 = 65536.0;

/// C93.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    Linear = 0,
    Cubic = 1,
    CubicWithTorque = 2,
}

/// C92.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LimitSwitches {
    Off = 0,
    Rising = 1,
    Falling = 2,
}

/// The edge of an input that counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    Rising,
    Falling,
}

/// What the machine file says of one drive. A value that it leaves out is not checked.
#[derive(Clone, Debug)]
pub struct Settings {
    pub interpolation: Interpolation,
    /// C90=2.
    pub velocity_only: bool,
    /// C94=0.
    pub classic: bool,
    pub limit_switches: Option<LimitSwitches>,
    pub homing: Option<HomingSettings>,
    /// C91.
    pub zero_edge: Edge,
    pub capture: bool,
    pub p38: Option<f64>,
    pub p65_rpm: f64,
    pub p180: Option<u32>,
    pub p181: Option<u32>,
    pub p183: Option<u32>,
    pub p184: Option<u32>,
    pub pwm_hz: f64,
    /// Checked against 1018h:1.
    pub vendor_id: Option<u32>,
    pub objects: Option<ParameterObjects>,
}

impl Settings {
    /// The drive's own limit (2.4), with the factory values of 1.1.
    pub fn following_error_limit(&self) -> Counts {
        Counts(i64::from(self.p181.unwrap_or(1)) * 65536 + i64::from(self.p180.unwrap_or(1000)))
    }

    /// P183.
    pub fn sync_tolerance(&self) -> Duration {
        Duration::from_micros(self.p183.unwrap_or(250).into())
    }

    /// Where the drive's life time saturates (3.5).
    pub fn longest_life_time(&self) -> Duration {
        Duration::from_secs_f64(32767.0 / self.pwm_hz)
    }

    /// Whether homing is the master's search for the edge of I29 (5.1).
    pub fn latches_zero(&self) -> bool {
        self.homing.is_some_and(|homing| homing.method.is_none())
    }
}
