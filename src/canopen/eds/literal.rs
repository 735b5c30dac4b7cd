//! Values as files and people spell them.

use super::DataType::{self, *};
use super::{Value, ValueError};
use crate::canopen::Address;
use crate::text;

/// A whole number as a person types it: `-12`, `0x1F` or `1Fh`.
pub fn integer(word: &str) -> Option<i128> {
    let word = word.trim();
    let (sign, digits) = match word.strip_prefix(['-', '−']) {
        Some(digits) => (-1, digits),
        None => (1, word.strip_prefix('+').unwrap_or(word)),
    };
    let magnitude = match hex_digits(digits) {
        Some(digits) => unsigned(digits, 16),
        None => unsigned(digits, 10),
    };
    Some(sign * i128::from(magnitude?))
}

fn hex_digits(word: &str) -> Option<&str> {
    let prefixed = word.strip_prefix("0x").or_else(|| word.strip_prefix("0X"));
    prefixed.or_else(|| word.strip_suffix(['h', 'H']))
}

fn unsigned(digits: &str, radix: u32) -> Option<u64> {
    let number = u64::from_str_radix(digits, radix).ok();
    number.filter(|_| !digits.starts_with('+'))
}

/// What CiA 306 makes of a leading zero, where that differs from the decimal reading.
pub fn octal(word: &str) -> Option<i128> {
    let (sign, digits) = word.strip_prefix('-').map_or((1, word), |rest| (-1, rest));
    let number = unsigned(digits.strip_prefix('0')?, 8)?;
    (number > 7).then_some(sign * i128::from(number))
}

/// The constant in a sum with the node id, such as `$NODEID+0x180` or `384 + $NodeID`.
pub fn node_offset(word: &str) -> Option<i128> {
    let is_node = |term: &&str| {
        let name = term.replace('_', "").to_ascii_uppercase();
        name.starts_with('$') && name.ends_with("NODEID")
    };
    let (nodes, numbers): (Vec<_>, Vec<_>) = word.split('+').map(str::trim).partition(is_node);
    let terms = numbers.iter().map(|term| octal(term).or(integer(term)));
    terms.sum::<Option<i128>>().filter(|_| nodes.len() == 1)
}

impl DataType {
    /// The value that `word` spells, whether it fits the type or not: `encode` checks that.
    /// Hex gives the bits, so `0xFD` is -3 as an INTEGER8.
    pub fn parse(self, word: &str) -> Result<Value, ValueError> {
        let bits = || unsigned(hex_digits(word.trim())?, 16);
        let value = match self {
            VisibleString | UnicodeString => Some(Value::Text(word.to_owned())),
            OctetString | Domain => hex_bytes(word).map(Value::Bytes),
            Real32 | Real64 => match bits() {
                Some(bits) if self == Real32 && bits > u32::MAX.into() => None,
                Some(bits) => Some(self.value_of_bits(bits)),
                None => text::number(word).ok().map(Value::Real),
            },
            Signed(bytes) => bits()
                .and_then(|bits| twos_complement(bits, bytes))
                .or_else(|| integer(word))
                .map(Value::Integer),
            Boolean if word.eq_ignore_ascii_case("true") => Some(Value::Integer(1)),
            Boolean if word.eq_ignore_ascii_case("false") => Some(Value::Integer(0)),
            Boolean | Unsigned(_) => integer(word).map(Value::Integer),
            TimeOfDay | TimeDifference => time(word).or(integer(word)).map(Value::Integer),
        };
        value.ok_or(ValueError::Unreadable(self))
    }
}

/// The negative number that `bits` are in a type of `bytes`, even if written out wider.
fn twos_complement(bits: u64, bytes: u8) -> Option<i128> {
    let lowest = -(1_i128 << (8 * bytes - 1));
    [bytes, 2, 4, 8]
        .into_iter()
        .filter(|width| *width >= bytes)
        .map(|width| i128::from(bits) - (1 << (8 * width)))
        .find(|number| (lowest..0).contains(number))
}

/// Days, a space, milliseconds.
fn time(word: &str) -> Option<i128> {
    let (days, millis) = word.trim().split_once(' ')?;
    let (days, millis) = (days.parse::<u16>().ok()?, millis.parse::<u32>().ok()?);
    Some(i128::from(days) << 32 | i128::from(millis))
}

fn hex_bytes(word: &str) -> Option<Vec<u8>> {
    let digits = word.trim().trim_start_matches("0x").chars();
    let digits = digits.filter(|c| *c != ' ').map(|c| c.to_digit(16));
    let digits = digits.collect::<Option<Vec<_>>>()?;
    let (pairs, odd) = digits.as_chunks::<2>();
    let bytes = pairs.iter().map(|[high, low]| (high << 4 | low) as u8);
    odd.is_empty().then(|| bytes.collect())
}

/// `6041`, `0x1018:1`, `1018h:0x01` or `1018sub1`. The index is hex. The sub-index is decimal,
/// except after `sub`, where an EDS has it in hex.
pub fn parse_address(word: &str) -> Option<Address> {
    let word = word.trim().to_ascii_lowercase();
    let (index, sub) = match (word.split_once("sub"), word.split_once([':', '.'])) {
        (Some((index, sub)), _) => (index, u8::from_str_radix(sub, 16).ok()?),
        (_, Some((index, sub))) => (index, integer(sub)?.try_into().ok()?),
        _ => (&*word, 0),
    };
    let digits = index.trim_start_matches("0x").trim_end_matches('h');
    let index = u16::from_str_radix(digits, 16).ok()?;
    (digits.len() == 4).then_some(Address::new(index, sub))
}
