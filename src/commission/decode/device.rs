//! What is known of one node: its PDOs, and what kind of drive it is.

use std::collections::BTreeMap;

use super::sdo::Channel;
use crate::can::Frame;
use crate::canopen::eds::{DataType, Value};
use crate::canopen::{Address, Mapped, Pdo};
use crate::commission::Catalog;
use crate::text::counted;

/// OPEN DRIVE's table of 16-bit words, in which pairs make 32-bit values.
pub const APPLICATION_DATA: u16 = 0x201E;
const MAPPING_OFFSET: u16 = 0x200;
const MOST_MAPPED: u32 = 64;
/// Indices below this are types, which only fill a gap in a PDO.
const FIRST_OBJECT: u16 = 0x1000;

#[derive(Clone, Default)]
pub struct Device {
    pub catalog: Catalog,
    pub is_open_drive: bool,
    pub channel: Channel,
    /// The PDO parameters that the traffic has shown.
    learnt: BTreeMap<Address, u32>,
}

impl Device {
    pub fn forget(&mut self) {
        self.learnt.clear();
        self.channel = Channel::default();
    }

    /// Takes note of a value that the node holds. Returns the identifier, if it gives a PDO one.
    pub fn learn(&mut self, address: Address, bytes: &[u8]) -> Option<u16> {
        if !(0x1400..=0x1BFF).contains(&address.index) {
            return None;
        }
        let size = if address.sub == 0 { 1 } else { 4 };
        let value = DataType::Unsigned(size).decode(bytes).ok()?.integer()? as u32;
        self.learnt.insert(address, value);
        if is_mapping(address.index) {
            // Other makes have a 201Eh too, and their EDS shows that it is no such table.
            let table = Address::new(APPLICATION_DATA, 1);
            let may_be = self
                .catalog
                .eds
                .as_ref()
                .is_none_or(|eds| eds.entry(table).is_some());
            self.is_open_drive |= may_be && mapped(value).address.index == APPLICATION_DATA;
            return None;
        }
        valid_id(value).filter(|_| address.sub == 1)
    }

    /// The identifier in a communication parameter, if it is known.
    pub fn pdo_id(&self, index: u16) -> Option<u16> {
        Some(self.parameter(Address::new(index, 1))? as u16 & 0x7FF)
    }

    /// Identifier and communication parameter of each PDO that the EDS has switched on.
    pub fn valid_pdos(&self) -> impl Iterator<Item = (u16, u16)> {
        let indices = self
            .catalog
            .eds
            .iter()
            .flat_map(|_| (0x1400..0x1600).chain(0x1800..0x1A00));
        indices
            .filter_map(|index| Some((valid_id(self.parameter(Address::new(index, 1))?)?, index)))
    }

    pub fn read_pdo(&self, index: u16, frame: &Frame) -> (String, Vec<(Address, Value)>) {
        let only_words = |words: &str| (words.to_owned(), Vec::new());
        if frame.is_remote() {
            return only_words("request");
        }
        let Some(mapping) = self.mapping(index + MAPPING_OFFSET) else {
            return only_words("mapping not seen");
        };
        let needed = mapping
            .iter()
            .map(|m| usize::from(m.bits))
            .sum::<usize>()
            .div_ceil(8);
        if frame.data().len() < needed {
            return only_words(&format!(
                "too short: its mapping has {}",
                counted(needed, "byte")
            ));
        }
        let mut rest = frame
            .data()
            .iter()
            .rev()
            .fold(0, |bits, byte| bits << 8 | u128::from(*byte));
        let mut values = Vec::new();
        for Mapped { address, bits } in mapping {
            let field = (rest & ((1 << bits) - 1)) as u64;
            rest >>= bits;
            if address.index >= FIRST_OBJECT {
                values.push((address, self.field_value(address, field, bits)));
            }
        }
        let words = values
            .iter()
            .map(|(address, value)| self.field_words(*address, value));
        (words.collect::<Vec<_>>().join(", "), values)
    }

    fn parameter(&self, address: Address) -> Option<u32> {
        let from_file = || self.catalog.eds.as_ref()?.integer(address)?.try_into().ok();
        self.learnt.get(&address).copied().or_else(from_file)
    }

    /// `None` unless every entry is known. OPEN DRIVE's pairs of words come as one entry.
    fn mapping(&self, index: u16) -> Option<Vec<Mapped>> {
        let count = self.parameter(Address::new(index, 0))?;
        let mut entries: Vec<Mapped> = Vec::new();
        for sub in 1..=count.min(MOST_MAPPED) {
            let entry = mapped(self.parameter(Address::new(index, sub as u8))?);
            match entries.last_mut() {
                Some(low) if self.is_open_drive && is_word_pair(*low, entry) => low.bits = 32,
                _ => entries.push(entry),
            }
        }
        (1..=MOST_MAPPED).contains(&count).then_some(entries)
    }

    fn field_value(&self, address: Address, field: u64, bits: u8) -> Value {
        let bytes = &field.to_le_bytes()[..usize::from(bits.div_ceil(8))];
        let typed = self
            .data_type(address, bytes.len())
            .filter(|t| t.size() == Some(bytes.len()));
        let value = typed.and_then(|data_type| data_type.decode(bytes).ok());
        value.unwrap_or(Value::Integer(field.into()))
    }
}

fn is_mapping(index: u16) -> bool {
    index & MAPPING_OFFSET != 0
}

fn mapped(word: u32) -> Mapped {
    let address = Address::new((word >> 16) as u16, (word >> 8) as u8);
    let bits = word as u8;
    Mapped { address, bits }
}

fn is_word_pair(low: Mapped, high: Mapped) -> bool {
    let word = |sub| Mapped {
        address: Address::new(APPLICATION_DATA, sub),
        bits: 16,
    };
    [0, 2, 6, 8]
        .into_iter()
        .any(|sub| (low, high) == (word(sub), word(sub + 1)))
}

/// The identifier in a COB-ID that is switched on and clear of NMT, SYNC, EMCY, SDO and guarding.
fn valid_id(cob_id: u32) -> Option<u16> {
    let id = cob_id as u16 & 0x7FF;
    let is_free = matches!(id, 0x101..=0x580 | 0x680..=0x6DF);
    (cob_id & Pdo::INVALID == 0 && is_free).then_some(id)
}
