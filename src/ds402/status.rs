use std::fmt;

use super::ControlWord;

/// Object 6041h.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StatusWord(pub u16);

/// The states of the power drive system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum State {
    #[default]
    NotReady,
    SwitchOnDisabled,
    Ready,
    SwitchedOn,
    OperationEnabled,
    QuickStopActive,
    FaultReaction,
    Fault,
    /// A bit pattern that the standard does not define.
    Undefined,
}

impl StatusWord {
    pub fn state(self) -> State {
        match (self.0 & 0x4F, self.0 & 0x6F) {
            (0x00, _) => State::NotReady,
            (0x40, _) => State::SwitchOnDisabled,
            (0x0F, _) => State::FaultReaction,
            (0x08, _) => State::Fault,
            (_, 0x21) => State::Ready,
            (_, 0x23) => State::SwitchedOn,
            (_, 0x27) => State::OperationEnabled,
            (_, 0x07) => State::QuickStopActive,
            _ => State::Undefined,
        }
    }

    pub fn target_reached(self) -> bool {
        self.0 & 1 << 10 != 0
    }

    pub fn internal_limit(self) -> bool {
        self.0 & 1 << 11 != 0
    }

    /// Bit 12 in the cyclic modes and in interpolated position mode.
    pub fn follows(self) -> bool {
        self.0 & 1 << 12 != 0
    }

    pub fn set_point_acknowledge(self) -> bool {
        self.0 & 1 << 12 != 0
    }

    pub fn homing_attained(self) -> bool {
        self.0 & 1 << 12 != 0
    }

    pub fn homing_error(self) -> bool {
        self.0 & 1 << 13 != 0
    }
}

impl State {
    /// The command that leads from this state one step towards "operation enabled".
    /// It never resets a fault.
    pub fn step_towards_enabled(self) -> ControlWord {
        match self {
            Self::SwitchOnDisabled => ControlWord::SHUTDOWN,
            Self::Ready => ControlWord::SWITCH_ON,
            Self::SwitchedOn | Self::OperationEnabled => ControlWord::ENABLE_OPERATION,
            _ => ControlWord::DISABLE_VOLTAGE,
        }
    }

    pub fn is_fault(self) -> bool {
        matches!(self, Self::Fault | Self::FaultReaction)
    }

    /// Whether the motor may have torque. An OPEN DRIVE has it from "switched on".
    pub fn is_powered(self) -> bool {
        matches!(
            self,
            Self::SwitchedOn | Self::OperationEnabled | Self::QuickStopActive
        )
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotReady => "not ready",
            Self::SwitchOnDisabled => "switch on disabled",
            Self::Ready => "ready",
            Self::SwitchedOn => "switched on",
            Self::OperationEnabled => "operation enabled",
            Self::QuickStopActive => "quick stop active",
            Self::FaultReaction => "fault reaction active",
            Self::Fault => "fault",
            Self::Undefined => "undefined state",
        })
    }
}

impl fmt::Display for StatusWord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}h ({})", self.0, self.state())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_words_of_open_drive_and_of_the_standard_give_their_states() {
        for (word, state) in [
            (0x0000, State::NotReady),
            (0x0021, State::Ready),
            (0x1433, State::SwitchedOn),
            (0x1437, State::OperationEnabled),
            (0x0417, State::QuickStopActive),
            (0x0008, State::Fault),
            (0x0250, State::SwitchOnDisabled),
            (0x0270, State::SwitchOnDisabled),
            (0x023F, State::FaultReaction),
            (0x0238, State::Fault),
            (0x0025, State::Undefined),
        ] {
            assert_eq!(StatusWord(word).state(), state, "{word:04X}");
        }
    }
}
