//! `CompactPDO`: PDOs that the file counts but does not describe (CiA 306, 4.6.3.4.1).

use super::{Access, DataType, Eds, Entry, Value};
use crate::canopen::Address;

const MOST_PDOS: u16 = 512;
const MAPPING_SLOTS: u8 = 8;
const PDO_NOT_VALID: i128 = 0x8000_0000;

/// Sub-indices 1 to 6 of a communication parameter, with their sizes. Bit 0 of the mask is the first.
const PARAMETERS: [(&str, u8); 6] = [
    ("COB-ID", 4),
    ("Transmission type", 1),
    ("Inhibit time", 2),
    ("Compatibility entry", 1),
    ("Event timer", 2),
    ("SYNC start value", 1),
];

impl Eds {
    pub(super) fn add_compact_pdos(&mut self, mask: u8, line: usize) {
        for (kind, first, cob_id, count) in [
            ("RPDO", 0x1400, 0x200, self.device.rpdos),
            ("TPDO", 0x1800, 0x180, self.device.tpdos),
        ] {
            let indices = first..first + MOST_PDOS;
            let (described, free): (Vec<_>, Vec<_>) = indices.partition(|i| self.has_object(*i));
            let implied = usize::from(count.unwrap_or(0)).saturating_sub(described.len());
            for index in free.into_iter().take(implied) {
                let number = index - first;
                let cob_id = match (number, self.node) {
                    (0..4, node) => node.map(|node| node.cob_id(cob_id + 0x100 * number).into()),
                    _ => Some(PDO_NOT_VALID),
                };
                let name = format!("{kind}{}", number + 1);
                let parameters = communication(index, mask, cob_id, line);
                self.add_object(index, format!("{name} communication parameter"), parameters);
                let mut slots = mapping(index + 0x200, line);
                if self.device.granularity == Some(0) {
                    slots.iter_mut().for_each(|s| s.access = Access::ReadOnly);
                }
                self.add_object(index + 0x200, format!("{name} mapping parameter"), slots);
            }
        }
    }
}

fn writable(address: Address, name: String, bytes: u8, line: usize) -> Entry {
    Entry {
        access: Access::ReadWrite,
        ..Entry::new(address, name, DataType::Unsigned(bytes), line)
    }
}

fn communication(index: u16, mask: u8, cob_id: Option<i128>, line: usize) -> Vec<Entry> {
    let present = (1..)
        .zip(PARAMETERS)
        .filter(|(sub, _)| mask >> (sub - 1) & 1 == 1);
    let mut entries: Vec<_> = present
        .map(|(sub, (name, bytes))| Entry {
            default: cob_id.filter(|_| sub == 1).map(Value::Integer),
            ..writable(Address::new(index, sub), name.into(), bytes, line)
        })
        .collect();
    let highest = entries.last().map_or(0, |entry| entry.address.sub);
    entries.push(Entry::count(index, highest, line));
    entries
}

fn mapping(index: u16, line: usize) -> Vec<Entry> {
    let slot = |sub| {
        let name = format!("Mapped object {sub}");
        writable(Address::new(index, sub), name, 4, line)
    };
    let count = Entry {
        access: Access::ReadWrite,
        ..Entry::count(index, 0, line)
    };
    (1..=MAPPING_SLOTS).map(slot).chain([count]).collect()
}
