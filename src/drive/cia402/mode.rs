use std::fmt;

/// A value of 6060h.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Homing = 6,
    Interpolated = 7,
    Cyclic = 8,
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::Homing => "homing",
            Self::Interpolated => "interpolated position",
            Self::Cyclic => "cyclic synchronous position",
        };
        write!(f, "mode {} ({name})", *self as u8)
    }
}
