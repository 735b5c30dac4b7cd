use std::fmt;

use crate::base::{Cause, Error};
use crate::canopen::{Address, NodeId};

/// Why one side ended a transfer (CiA 301, table 22).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AbortCode(pub u32);

impl AbortCode {
    pub const TIMED_OUT: Self = Self(0x0504_0000);
    pub const UNKNOWN_COMMAND: Self = Self(0x0504_0001);
    pub const BLOCK_SIZE: Self = Self(0x0504_0002);
    pub const SEQUENCE: Self = Self(0x0504_0003);
    pub const CHECKSUM: Self = Self(0x0504_0004);
    pub const OUT_OF_MEMORY: Self = Self(0x0504_0005);
    pub const NO_OBJECT: Self = Self(0x0602_0000);
    pub const WRONG_LENGTH: Self = Self(0x0607_0010);
    pub const NO_SUB_INDEX: Self = Self(0x0609_0011);
    pub const GENERAL: Self = Self(0x0800_0000);

    /// Whether the node says that it has no such entry.
    pub fn is_missing(self) -> bool {
        self == Self::NO_OBJECT || self == Self::NO_SUB_INDEX
    }

    pub fn meaning(self) -> &'static str {
        match self.0 {
            0x0503_0000 => "the toggle bit did not alternate",
            0x0504_0000 => "the transfer timed out",
            0x0504_0001 => "the SDO command is not known",
            0x0504_0002 => "the block size is not valid",
            0x0504_0003 => "the sequence number is not valid",
            0x0504_0004 => "the checksum is wrong",
            0x0504_0005 => "out of memory",
            0x0601_0000 => "the object does not support this access",
            0x0601_0001 => "the object is write-only",
            0x0601_0002 => "the object is read-only",
            0x0602_0000 => "the object does not exist",
            0x0604_0041 => "the object cannot be mapped to a PDO",
            0x0604_0042 => "the mapped objects would not fit the PDO",
            0x0604_0043 => "the value conflicts with another parameter",
            0x0604_0047 => "the device has an internal conflict",
            0x0606_0000 => "a hardware error prevented the access",
            0x0607_0010 => "the length does not match the object's type",
            0x0607_0012 => "the value is too long for the object's type",
            0x0607_0013 => "the value is too short for the object's type",
            0x0609_0011 => "the sub-index does not exist",
            0x0609_0030 => "the value is not valid for this object",
            0x0609_0031 => "the value is too high",
            0x0609_0032 => "the value is too low",
            0x0609_0036 => "the maximum is below the minimum",
            0x060A_0023 => "no SDO connection is free",
            0x0800_0000 => "general error",
            0x0800_0020 => "the value cannot be passed on or stored",
            0x0800_0021 => "the device is under local control",
            0x0800_0022 => "the device's present state does not allow it",
            0x0800_0023 => "the device has no object dictionary",
            0x0800_0024 => "there is no data",
            _ => "not a standard code; see the device's manual",
        }
    }
}

impl fmt::Display for AbortCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08X}h ({})", self.0, self.meaning())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("node {node}, object {address}: {kind}")]
pub struct SdoError {
    pub node: NodeId,
    pub address: Address,
    pub kind: SdoErrorKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SdoErrorKind {
    /// The node refused.
    #[error("SDO abort {0}")]
    Aborted(AbortCode),
    #[error("no SDO answer in time")]
    TimedOut,
    #[error("the value is longer than the {capacity} bytes that this transfer can hold")]
    TooLong { capacity: usize },
    #[error("the node announced a length of {announced} and sent {received}")]
    WrongLength { announced: usize, received: usize },
    /// The node broke the protocol, and was sent this code.
    #[error("the node's SDO answers are faulty; aborted with {0}")]
    Protocol(AbortCode),
}

impl SdoErrorKind {
    /// What the client must tell a node that still believes in the transfer.
    pub fn abort_owed(self) -> Option<AbortCode> {
        match self {
            Self::Aborted(_) => None,
            Self::TimedOut => Some(AbortCode::TIMED_OUT),
            Self::TooLong { .. } => Some(AbortCode::OUT_OF_MEMORY),
            Self::WrongLength { .. } => Some(AbortCode::WRONG_LENGTH),
            Self::Protocol(code) => Some(code),
        }
    }
}

impl From<SdoError> for Error {
    fn from(error: SdoError) -> Self {
        let cause = match error.kind {
            SdoErrorKind::Aborted(code) => Cause::SdoAborted { code: code.0 },
            SdoErrorKind::TimedOut => Cause::NoAnswer,
            _ => Cause::MachineFailure,
        };
        Self::new(cause, error)
            .with_node(error.node.get())
            .with_object(error.address.index, error.address.sub)
    }
}
