use std::fmt;

/// A value of 6060h.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    ProfilePosition = 1,
    ProfileVelocity = 3,
    Homing = 6,
    Interpolated = 7,
    Cyclic = 8,
    CyclicVelocity = 9,
    CyclicTorque = 10,
}

impl Mode {
    /// The modes that an axis can run in, as the machine file names them.
    pub const NAMES: &[(&str, Self)] = &[
        ("csp", Self::Cyclic),
        ("ip", Self::Interpolated),
        ("pp", Self::ProfilePosition),
        ("pv", Self::ProfileVelocity),
        ("csv", Self::CyclicVelocity),
        ("cst", Self::CyclicTorque),
    ];

    /// Its bit in 6502h.
    pub(super) fn bit(self) -> u8 {
        self as u8 - 1
    }

    /// Whether the drive makes the ramps itself, and needs no period.
    pub fn is_profile(self) -> bool {
        matches!(self, Self::ProfilePosition | Self::ProfileVelocity)
    }

    /// Whether the master's reference moves the axis, so that it can keep to a line or a curve.
    pub fn interpolates(self) -> bool {
        !matches!(self, Self::ProfilePosition | Self::CyclicTorque)
    }

    /// Whether the master tells the drive how fast to go.
    pub(super) fn sets_speed(self) -> bool {
        self.is_profile() || self == Self::CyclicVelocity
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::ProfilePosition => "profile position",
            Self::ProfileVelocity => "profile velocity",
            Self::Homing => "homing",
            Self::Interpolated => "interpolated position",
            Self::Cyclic => "cyclic synchronous position",
            Self::CyclicVelocity => "cyclic synchronous velocity",
            Self::CyclicTorque => "cyclic synchronous torque",
        };
        write!(f, "mode {} ({name})", *self as u8)
    }
}
