use std::fmt;
use std::ops::BitOr;

/// Object 6040h.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ControlWord(pub u16);

impl ControlWord {
    pub const DISABLE_VOLTAGE: Self = Self(0x0000);
    pub const SHUTDOWN: Self = Self(0x0006);
    pub const SWITCH_ON: Self = Self(0x0007);
    pub const ENABLE_OPERATION: Self = Self(0x000F);
    /// CiA 402 leaves bit 0 open here. Without it an OPEN DRIVE cuts its power and coasts.
    pub const QUICK_STOP: Self = Self(0x000B);
    /// Acts on its rising edge.
    pub const FAULT_RESET: Self = Self(0x0080);
    /// Bit 4: starts homing, enables interpolation or takes a set-point, by mode.
    pub const START: Self = Self(0x0010);
    /// Bit 5 in profile position mode: the set-point replaces the one in work.
    pub const CHANGE_AT_ONCE: Self = Self(0x0020);
    pub const HALT: Self = Self(0x0100);
}

impl BitOr for ControlWord {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl fmt::Display for ControlWord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}h", self.0)
    }
}
