//! The state machine of the power drive system, and its error codes.

pub(super) const TOO_HOT: u16 = 0x4210;
pub(super) const MASTER_LOST: u16 = 0x8130;
pub(super) const FOLLOWING_ERROR: u16 = 0x8611;
pub(super) const LIMIT_SWITCH: u16 = 0x8612;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    NotReady,
    SwitchOnDisabled,
    Ready,
    SwitchedOn,
    OperationEnabled,
    QuickStop,
    FaultReaction,
    Fault,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Command {
    DisableVoltage,
    QuickStop,
    Shutdown,
    SwitchOn,
    EnableOperation,
}

impl Command {
    /// A word with bit 7 set is no command.
    pub fn of(control: u16) -> Option<Self> {
        let bit = |n: u8| control >> n & 1 == 1;
        (!bit(7)).then_some(match (bit(3), bit(2), bit(1), bit(0)) {
            (_, _, false, _) => Self::DisableVoltage,
            (_, false, true, _) => Self::QuickStop,
            (_, true, true, false) => Self::Shutdown,
            (false, true, true, true) => Self::SwitchOn,
            (true, true, true, true) => Self::EnableOperation,
        })
    }
}

impl State {
    /// Transitions 2 to 12 and 16. `holds` is a quick stop option of 5 to 8.
    pub fn after(self, command: Command, holds: bool) -> Self {
        match (self, command) {
            (Self::NotReady | Self::FaultReaction | Self::Fault, _) => self,
            (_, Command::DisableVoltage) => Self::SwitchOnDisabled,
            (Self::QuickStop, Command::EnableOperation) if holds => Self::OperationEnabled,
            (Self::QuickStop, _) | (Self::OperationEnabled, Command::QuickStop) => Self::QuickStop,
            (_, Command::Shutdown) => Self::Ready,
            (Self::SwitchOnDisabled, _) | (_, Command::QuickStop) => Self::SwitchOnDisabled,
            (Self::Ready, _) | (_, Command::SwitchOn) => Self::SwitchedOn,
            (_, Command::EnableOperation) => Self::OperationEnabled,
        }
    }

    pub fn has_torque(self) -> bool {
        matches!(
            self,
            Self::OperationEnabled | Self::QuickStop | Self::FaultReaction
        )
    }

    /// Bits 0 to 6 of the status word.
    pub fn bits(self) -> u16 {
        match self {
            Self::NotReady => 0b000_0000,
            Self::SwitchOnDisabled => 0b101_0000,
            Self::Ready => 0b011_0001,
            Self::SwitchedOn => 0b011_0011,
            Self::OperationEnabled => 0b011_0111,
            Self::QuickStop => 0b001_0111,
            Self::FaultReaction => 0b001_1111,
            Self::Fault => 0b001_1000,
        }
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::NotReady => "not ready",
            Self::SwitchOnDisabled => "switch on disabled",
            Self::Ready => "ready",
            Self::SwitchedOn => "switched on",
            Self::OperationEnabled => "running",
            Self::QuickStop => "quick stop",
            Self::FaultReaction => "stopping on a fault",
            Self::Fault => "in fault",
        }
    }
}

/// The bits of 1001h that an error code sets.
pub(super) fn register(code: u16) -> u8 {
    match code >> 8 {
        0x00 => 0,
        0x20..=0x2F => 0x03,
        0x30..=0x3F => 0x05,
        0x40..=0x4F => 0x09,
        0x81 | 0x82 => 0x11,
        0x83..=0x8F => 0x21,
        0xFF => 0x81,
        _ => 0x01,
    }
}

pub(super) fn cause(code: u16) -> &'static str {
    match code {
        MASTER_LOST => "the connection to the master was lost",
        FOLLOWING_ERROR => "following error beyond 6065h",
        LIMIT_SWITCH => "limit switch",
        _ => "device error",
    }
}
