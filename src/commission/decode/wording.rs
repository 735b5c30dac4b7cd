//! A node's values and SDO transfers in words.

use super::device::{APPLICATION_DATA, Device};
use super::sdo::{Event, SHOWN_BYTES};
use crate::canopen::Address;
use crate::canopen::eds::{DataType, Value};
use crate::commission::standard::first_axis;
use crate::drive::opendrive::COUNTS_PER_TURN;
use crate::ds402::StatusWord;
use crate::text::counted;

const CONTROL_WORD: Address = Address::new(0x6040, 0);
const STATUS_WORD: Address = Address::new(0x6041, 0);
const OPEN_DRIVE_STATUS: Address = Address::new(APPLICATION_DATA, 5);

impl Device {
    /// Name and unit of OPEN DRIVE's 16.16 values (section 3.1 of its note).
    fn turns(&self, address: Address) -> Option<(&'static str, &'static str)> {
        Some(match (address.index, address.sub) {
            _ if !self.is_open_drive => return None,
            (APPLICATION_DATA, 0) => ("reference", "turns"),
            (APPLICATION_DATA, 2) | (0x2027, 0) => ("position", "turns"),
            (APPLICATION_DATA, 6) => ("zero position", "turns"),
            (APPLICATION_DATA, 8) => ("velocity", "turns/s"),
            (0x2028, 0) => ("captured position", "turns"),
            _ => return None,
        })
    }

    fn is_status_word(&self, address: Address) -> bool {
        first_axis(address).0 == STATUS_WORD || (self.is_open_drive && address == OPEN_DRIVE_STATUS)
    }

    /// The type of an entry that has come as `bytes` bytes.
    pub fn data_type(&self, address: Address, bytes: usize) -> Option<DataType> {
        if bytes == 4 && self.turns(address).is_some() {
            return Some(DataType::Signed(4));
        }
        Some(self.catalog.describe(address)?.data_type)
    }

    /// One entry of a PDO.
    pub fn field_words(&self, address: Address, value: &Value) -> String {
        if let (Some((name, unit)), Some(counts)) = (self.turns(address), value.integer()) {
            return format!("{name} {:.5} {unit}", counts as f64 / COUNTS_PER_TURN);
        }
        let name = match self.catalog.describe(address) {
            Some(known) => known.name,
            None if self.is_status_word(address) => "status word".into(),
            None => address.to_string(),
        };
        format!("{name} {}", self.value_words(address, value))
    }

    pub fn sdo_words(&self, event: &Event) -> String {
        let entry = |address: &Address| match self.catalog.describe(*address) {
            Some(known) => format!("{address} {}", known.name),
            None => address.to_string(),
        };
        match event {
            Event::Read(at) => format!("read {}", entry(at)),
            Event::Value(at, value) => format!("{} = {}", entry(at), self.bytes_words(*at, value)),
            Event::Write(at, Some(value)) => {
                format!("write {} = {}", entry(at), self.bytes_words(*at, value))
            }
            Event::Write(at, None) => format!("write {} in segments", entry(at)),
            Event::Written(at, _) => format!("{} written", entry(at)),
            Event::Abort {
                address,
                code,
                by_node,
            } => {
                let who = if *by_node { "node" } else { "client" };
                format!("the {who} aborts {}: {code}", entry(address))
            }
            Event::Step(words) => words.clone(),
        }
    }

    fn bytes_words(&self, address: Address, bytes: &[u8]) -> String {
        let shown = &bytes[..bytes.len().min(SHOWN_BYTES)];
        let more = if shown.len() < bytes.len() { "..." } else { "" };
        let known = self.catalog.describe(address).map(|known| known.data_type);
        let guessed = (1..=4)
            .contains(&shown.len())
            .then_some(DataType::Unsigned(shown.len() as u8));
        let value = [known, guessed]
            .into_iter()
            .flatten()
            .find_map(|t| t.decode(shown).ok());
        self.value_words(address, &value.unwrap_or(Value::Bytes(shown.into()))) + more
    }

    fn value_words(&self, address: Address, value: &Value) -> String {
        let Some(number) = value.integer() else {
            return value.to_string();
        };
        match (address.index, address.sub) {
            _ if self.is_status_word(address) => StatusWord(number as u16).to_string(),
            _ if first_axis(address).0 == CONTROL_WORD => {
                format!("{number:04X}h ({})", command(number as u16))
            }
            (0x1600..=0x17FF | 0x1A00..=0x1BFF, 1..) => {
                let mapped = Address::new((number >> 16) as u16, (number >> 8) as u8);
                format!("{mapped}, {}", counted(number as u8, "bit"))
            }
            (0x1000 | 0x1005 | 0x1014 | 0x1018, _) | (0x1400..=0x19FF, 1) => {
                format!("{number:08X}h")
            }
            _ => number.to_string(),
        }
    }
}

/// What a control word asks of the state machine of CiA 402.
fn command(word: u16) -> &'static str {
    match word {
        _ if word & 0x80 != 0 => "fault reset",
        _ if word & 0x02 == 0 => "disable voltage",
        _ if word & 0x04 == 0 => "quick stop",
        _ if word & 0x01 == 0 => "shutdown",
        _ if word & 0x08 == 0 => "switch on",
        _ if word & 0x100 != 0 => "enable operation, halt",
        _ => "enable operation",
    }
}
