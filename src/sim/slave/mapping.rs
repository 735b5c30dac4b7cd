//! PDO parameters, and the rules for changing them (CiA 301, 7.5.2.35 to 7.5.2.38).

use super::state::{Field, Layout};
use super::{Abort, Access, Address, INVALID, Slave};

/// Bit 30 of a COB-ID.
pub(super) const NO_RTR: u32 = 1 << 30;
/// From a PDO's communication object to its mapping object.
pub(super) const TO_MAPPING: u16 = 0x200;

impl Layout {
    fn push(&mut self, slot: Option<usize>, size: u8) -> Result<(), Abort> {
        self.len += usize::from(size);
        let fits = self.len <= 8 && self.fields.try_push(Field { slot, size }).is_ok();
        fits.then_some(()).ok_or(Abort::PDO_TOO_LONG)
    }
}

fn is_transmit(index: u16) -> bool {
    index >= 0x1800
}

/// The identifiers that CiA 301 (7.3.5) keeps from PDOs.
fn is_restricted(id: u32) -> bool {
    matches!(id, 0..=0x7F | 0x101..=0x180 | 0x581..=0x5FF | 0x601..=0x67F | 0x6E0..=0x6FF | 0x701..)
}

impl Slave {
    /// The PDO whose communication object is `index`.
    pub(super) fn layout(&self, index: u16) -> Layout {
        let mapping = index + TO_MAPPING;
        let mapped = self.map(mapping, self.setting((mapping, 0)));
        let mut layout = mapped.unwrap_or_default();
        let cob_id = self.dictionary.get((index, 1)).unwrap_or(INVALID);
        layout.id = (cob_id & INVALID == 0 && layout.len > 0).then_some(cob_id as u16 & 0x7FF);
        layout.kind = self.setting((index, 2)) as u8;
        layout
    }

    fn map(&self, mapping: u16, count: u32) -> Result<Layout, Abort> {
        let mut layout = Layout::default();
        for sub in 1..=count.min(255) as u8 {
            let entry = self.dictionary.get((mapping, sub));
            self.map_entry(&mut layout, mapping, entry.ok_or(Abort::PDO_TOO_LONG)?)?;
        }
        Ok(layout)
    }

    fn map_entry(&self, layout: &mut Layout, mapping: u16, entry: u32) -> Result<(), Abort> {
        let (index, sub, bits) = ((entry >> 16) as u16, (entry >> 8) as u8, entry as u8);
        let mut add = |sub: u8, bits: u8| {
            let slot = self.dictionary.find((index, sub))?;
            let object = &self.dictionary.0[slot];
            let barred = match is_transmit(mapping) {
                true => Access::WriteOnly,
                false => Access::ReadOnly,
            };
            if !object.mappable || object.access == barred || bits != 8 * object.size {
                return Err(Abort::NOT_MAPPABLE);
            }
            layout.push(Some(slot), object.size)
        };
        match (index, bits) {
            (2 | 5, 8) | (3 | 6, 16) | (4 | 7, 32) if !is_transmit(mapping) => {
                layout.push(None, bits / 8)
            }
            _ if self.quirks.maps_in_pairs != Some(index) => add(sub, bits),
            (_, 32) if sub % 2 == 0 => add(sub, 16).and_then(|()| add(sub + 1, 16)),
            _ => Err(Abort::NOT_MAPPABLE),
        }
    }

    pub(super) fn check_pdo_write(&self, (index, sub): Address, value: u32) -> Result<(), Abort> {
        let cob_id = self.setting((index & !TO_MAPPING, 1));
        let valid = cob_id & INVALID == 0;
        if index & TO_MAPPING != 0 {
            // A PDO with a constant COB-ID cannot be made invalid; a count of zero stops it.
            let can_be_invalid = self.dictionary.is_writable((index & !TO_MAPPING, 1));
            return match sub {
                _ if self.quirks.read_only_mapping => Err(Abort::READ_ONLY),
                _ if valid && can_be_invalid => Err(Abort::UNSUPPORTED_ACCESS),
                0 => self.map(index, value).map(drop),
                _ if self.setting((index, 0)) != 0 => Err(Abort::UNSUPPORTED_ACCESS),
                _ if value == 0 => Ok(()),
                _ => self.map_entry(&mut Layout::default(), index, value),
            };
        }
        let refused = match sub {
            1 => {
                let (id, enables) = (value & 0x3FFF_FFFF, value & INVALID == 0);
                let lacks_bit =
                    self.quirks.needs_bit_30 && is_transmit(index) && value & NO_RTR == 0;
                let moves = valid && id != cob_id & 0x3FFF_FFFF;
                id > 0x7FF || lacks_bit || (enables && (moves || is_restricted(id)))
            }
            2 => matches!(value, 241..=251) || (matches!(value, 252 | 253) && !is_transmit(index)),
            3 => valid && value != self.setting((index, 3)),
            _ => false,
        };
        if refused {
            Err(Abort::BAD_VALUE)
        } else {
            Ok(())
        }
    }
}
