use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NmtState {
    /// Without mains.
    Off,
    Booting,
    PreOperational,
    Operational,
    Stopped,
}

impl NmtState {
    pub(super) fn code(self) -> u8 {
        match self {
            Self::Off | Self::Booting => 0,
            Self::Stopped => 4,
            Self::Operational => 5,
            Self::PreOperational => 127,
        }
    }
}

impl fmt::Display for NmtState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Off => "off",
            Self::Booting => "booting",
            Self::PreOperational => "pre-operational",
            Self::Operational => "operational",
            Self::Stopped => "stopped",
        })
    }
}
