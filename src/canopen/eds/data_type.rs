//! The basic types of CiA 301 (table 44), and their values as bytes on the wire.

use std::fmt;
use std::ops::RangeInclusive;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataType {
    Boolean,
    /// Of 1 to 8 bytes.
    Signed(u8),
    /// Of 1 to 8 bytes.
    Unsigned(u8),
    Real32,
    Real64,
    VisibleString,
    OctetString,
    UnicodeString,
    TimeOfDay,
    TimeDifference,
    /// Any bytes. Stands in for unknown types too.
    Domain,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// Booleans and times too: a time has its days from bit 32 and its milliseconds below.
    Integer(i128),
    Real(f64),
    Text(String),
    Bytes(Vec<u8>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ValueError {
    #[error("is not {}", .0.spelling())]
    Unreadable(DataType),
    #[error("does not fit {}{}", .0, .0.range_in_words())]
    OutOfRange(DataType),
    #[error("has a length of {1}, which is not the size of {0}")]
    WrongSize(DataType, usize),
}

use DataType::*;

/// Code, name in the standard, short name.
const TYPES: [(u16, &str, &str, DataType); 25] = [
    (0x01, "BOOLEAN", "bool", Boolean),
    (0x02, "INTEGER8", "i8", Signed(1)),
    (0x03, "INTEGER16", "i16", Signed(2)),
    (0x04, "INTEGER32", "i32", Signed(4)),
    (0x05, "UNSIGNED8", "u8", Unsigned(1)),
    (0x06, "UNSIGNED16", "u16", Unsigned(2)),
    (0x07, "UNSIGNED32", "u32", Unsigned(4)),
    (0x08, "REAL32", "f32", Real32),
    (0x09, "VISIBLE_STRING", "string", VisibleString),
    (0x0A, "OCTET_STRING", "bytes", OctetString),
    (0x0B, "UNICODE_STRING", "unicode", UnicodeString),
    (0x0C, "TIME_OF_DAY", "time", TimeOfDay),
    (0x0D, "TIME_DIFFERENCE", "duration", TimeDifference),
    (0x0F, "DOMAIN", "domain", Domain),
    (0x10, "INTEGER24", "i24", Signed(3)),
    (0x11, "REAL64", "f64", Real64),
    (0x12, "INTEGER40", "i40", Signed(5)),
    (0x13, "INTEGER48", "i48", Signed(6)),
    (0x14, "INTEGER56", "i56", Signed(7)),
    (0x15, "INTEGER64", "i64", Signed(8)),
    (0x16, "UNSIGNED24", "u24", Unsigned(3)),
    (0x18, "UNSIGNED40", "u40", Unsigned(5)),
    (0x19, "UNSIGNED48", "u48", Unsigned(6)),
    (0x1A, "UNSIGNED56", "u56", Unsigned(7)),
    (0x1B, "UNSIGNED64", "u64", Unsigned(8)),
];

impl DataType {
    pub fn from_code(code: u16) -> Option<Self> {
        TYPES.iter().find(|row| row.0 == code).map(|row| row.3)
    }

    /// `UNSIGNED16` or `u16`, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        let is = |known: &str| known.eq_ignore_ascii_case(name);
        let row = TYPES.iter().find(|row| is(row.1) || is(row.2));
        row.map(|row| row.3)
    }

    /// Bytes on the wire; `None` for strings and domains.
    pub fn size(self) -> Option<usize> {
        match self {
            Boolean => Some(1),
            Signed(bytes) | Unsigned(bytes) => Some(bytes.into()),
            Real32 => Some(4),
            Real64 => Some(8),
            TimeOfDay | TimeDifference => Some(6),
            VisibleString | OctetString | UnicodeString | Domain => None,
        }
    }

    /// `None` unless its values are [`Value::Integer`].
    pub fn range(self) -> Option<RangeInclusive<i128>> {
        let count = 1_i128 << (8 * self.size()?);
        match self {
            Boolean => Some(0..=1),
            Signed(_) => Some(-count / 2..=count / 2 - 1),
            Real32 | Real64 => None,
            _ => Some(0..=count - 1),
        }
    }

    pub fn encode(self, value: &Value) -> Result<Vec<u8>, ValueError> {
        match (self, value) {
            (Real32, &Value::Real(real)) if (real as f32).is_finite() => {
                Ok((real as f32).to_le_bytes().into())
            }
            (Real64, Value::Real(real)) if real.is_finite() => Ok(real.to_le_bytes().into()),
            (VisibleString, Value::Text(text)) => Ok(text.as_bytes().into()),
            (UnicodeString, Value::Text(text)) => {
                Ok(text.encode_utf16().flat_map(u16::to_le_bytes).collect())
            }
            (OctetString | Domain, Value::Bytes(bytes)) => Ok(bytes.clone()),
            (_, Value::Integer(integer)) => match self.range().zip(self.size()) {
                Some((range, size)) if range.contains(integer) => {
                    Ok(integer.to_le_bytes()[..size].into())
                }
                _ => Err(ValueError::OutOfRange(self)),
            },
            _ => Err(ValueError::OutOfRange(self)),
        }
    }

    /// The value in an SDO answer. Four bytes are cut to a shorter type, since many devices
    /// always send four, and text ends at its first zero.
    pub fn decode(self, bytes: &[u8]) -> Result<Value, ValueError> {
        let Some(size) = self.size() else {
            return Ok(self.decode_string(bytes));
        };
        if bytes.len() != size && !(bytes.len() == 4 && size < 4) {
            return Err(ValueError::WrongSize(self, bytes.len()));
        }
        let mut padded = [0; 8];
        padded[..size].copy_from_slice(&bytes[..size]);
        Ok(self.value_of_bits(u64::from_le_bytes(padded)))
    }

    /// For a type of fixed size, with no bits set past that size.
    pub(super) fn value_of_bits(self, bits: u64) -> Value {
        match self {
            Signed(bytes) => {
                let unused = 64 - 8 * u32::from(bytes);
                Value::Integer(((bits << unused) as i64 >> unused).into())
            }
            Real32 => {
                // By way of its shortest decimal, so that 5.2 does not become 5.199999809.
                let real = f32::from_bits(bits as u32);
                Value::Real(real.to_string().parse().unwrap_or(real.into()))
            }
            Real64 => Value::Real(f64::from_bits(bits)),
            _ => Value::Integer(bits.into()),
        }
    }

    fn decode_string(self, bytes: &[u8]) -> Value {
        let text = match self {
            VisibleString => String::from_utf8_lossy(bytes),
            UnicodeString => encoding_rs::UTF_16LE.decode_without_bom_handling(bytes).0,
            _ => return Value::Bytes(bytes.into()),
        };
        Value::Text(text.split('\0').next().unwrap_or_default().into())
    }

    fn spelling(self) -> &'static str {
        match self {
            OctetString | Domain => "pairs of hex digits",
            Real32 | Real64 => "a number",
            _ => "a whole number",
        }
    }

    fn range_in_words(self) -> String {
        let words = |range: RangeInclusive<_>| format!(" ({} to {})", range.start(), range.end());
        self.range().map(words).unwrap_or_default()
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = TYPES.iter().find(|row| row.3 == *self);
        f.pad(row.map_or("?", |row| row.1))
    }
}

impl Value {
    pub fn integer(&self) -> Option<i128> {
        match self {
            Self::Integer(integer) => Some(*integer),
            _ => None,
        }
    }
}

/// Only numbers of one kind have an order.
impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => a.partial_cmp(b),
            (Self::Real(a), Self::Real(b)) => a.partial_cmp(b),
            _ => (self == other).then_some(std::cmp::Ordering::Equal),
        }
    }
}

/// Text is quoted and escaped, so a device cannot write to the terminal.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(integer) => write!(f, "{integer}"),
            Self::Real(real) => write!(f, "{real:?}"),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Bytes(bytes) => bytes.iter().try_for_each(|byte| write!(f, "{byte:02X}")),
        }
    }
}
