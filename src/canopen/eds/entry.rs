use std::fmt;

use super::{DataType, Value};
use crate::canopen::Address;

/// One value of the dictionary. Its values have `$NODEID` resolved. They are as the file gives
/// them, even where they do not fit the type: [`DataType::encode`] refuses those.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub address: Address,
    pub name: String,
    pub data_type: DataType,
    pub access: Access,
    pub pdo_mappable: bool,
    pub low_limit: Option<Value>,
    pub high_limit: Option<Value>,
    pub default: Option<Value>,
    /// `ParameterValue`: what a DCF wants the device to hold.
    pub configured: Option<Value>,
    /// Where the file describes it.
    pub line: usize,
}

impl Entry {
    pub(super) fn new(address: Address, name: String, data_type: DataType, line: usize) -> Self {
        Self {
            address,
            name,
            data_type,
            access: Access::ReadOnly,
            pdo_mappable: false,
            low_limit: None,
            high_limit: None,
            default: None,
            configured: None,
            line,
        }
    }

    /// Sub-index 0 of an array or a record that the file leaves implied.
    pub(super) fn count(index: u16, count: u8, line: usize) -> Self {
        let name = "Highest sub-index".to_owned();
        Self {
            default: Some(Value::Integer(count.into())),
            ..Self::new(Address::new(index, 0), name, DataType::Unsigned(1), line)
        }
    }

    /// The configured value, else the default.
    pub fn value(&self) -> Option<&Value> {
        self.configured.as_ref().or(self.default.as_ref())
    }

    pub fn within_limits(&self, value: &Value) -> bool {
        let below = self.low_limit.as_ref().is_some_and(|low| value < low);
        let above = self.high_limit.as_ref().is_some_and(|high| value > high);
        !below && !above
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Const,
    ReadOnly,
    WriteOnly,
    ReadWrite,
    /// `rwr`: read and write, and meant for a TPDO.
    ReadWriteInput,
    /// `rww`: read and write, and meant for an RPDO.
    ReadWriteOutput,
}

impl Access {
    pub(super) fn from_name(name: &str) -> Option<Self> {
        use Access::*;
        [
            Const,
            ReadOnly,
            WriteOnly,
            ReadWrite,
            ReadWriteInput,
            ReadWriteOutput,
        ]
        .into_iter()
        .find(|access| access.name().eq_ignore_ascii_case(name))
    }

    pub fn is_readable(self) -> bool {
        self != Self::WriteOnly
    }

    pub fn is_writable(self) -> bool {
        !matches!(self, Self::Const | Self::ReadOnly)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Const => "const",
            Self::ReadOnly => "ro",
            Self::WriteOnly => "wo",
            Self::ReadWrite => "rw",
            Self::ReadWriteInput => "rwr",
            Self::ReadWriteOutput => "rww",
        }
    }
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
