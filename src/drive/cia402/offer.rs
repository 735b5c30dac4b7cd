//! The PDOs that a file describes, and what can be changed about each.

use super::draft::Draft;
use crate::canopen::eds::Eds;
use crate::canopen::{Address, Direction, Mapped, Pdo, PdoSlot};
use crate::drive::Step;

const PDO_NUMBERS: u16 = 512;
/// Sent only on a remote request, which nobody makes.
const ON_REQUEST: u32 = 253;

#[derive(Clone)]
pub(super) struct Offer {
    pub slot: PdoSlot,
    /// The COB-ID with its flags, if it cannot be written.
    pub fixed_id: Option<u32>,
    pub fixed_type: Option<u8>,
    /// The entries that can be written; none if the mapping is fixed.
    pub room: usize,
    /// As the drive comes.
    pub mapping: Vec<Mapped>,
}

pub(super) fn name(slot: PdoSlot) -> String {
    format!("{}{}", kind(slot.direction), slot.number)
}

pub(super) fn kind(direction: Direction) -> &'static str {
    match direction {
        Direction::Receive => "RPDO",
        Direction::Transmit => "TPDO",
    }
}

fn factory_mapping(eds: &Eds, slot: PdoSlot) -> Vec<Mapped> {
    let word = |sub| {
        let entry = eds.entry(slot.mapping(sub))?;
        let value = if entry.access.is_writable() {
            entry.default.as_ref()
        } else {
            entry.value()
        };
        u32::try_from(value?.integer()?).ok()
    };
    let mapped = |word: u32| Mapped {
        address: Address::new((word >> 16) as u16, (word >> 8) as u8),
        bits: word as u8,
    };
    let count = word(0).unwrap_or(0).min(64) as u8;
    (1..=count).map_while(word).map(mapped).collect()
}

impl Offer {
    /// Why it cannot carry data in every cycle, whatever its mapping.
    pub fn flaw(&self) -> Option<String> {
        let name = name(self.slot);
        match (self.fixed_id, self.fixed_type, self.slot.direction) {
            (Some(id), ..) if !(0x181..=0x57F).contains(&(id & !(1 << 30))) => {
                Some(format!("{name} has the fixed COB-ID {id:X}h"))
            }
            (_, None | Some(Pdo::EVERY_SYNC), _)
            | (_, Some(0..=240 | 254 | 255), Direction::Receive) => None,
            (_, Some(fixed), _) => Some(format!(
                "{name} has the fixed transmission type {fixed}, not 1"
            )),
        }
    }

    pub fn fixed_bits(&self) -> usize {
        self.mapping
            .iter()
            .map(|mapped| usize::from(mapped.bits))
            .sum()
    }
}

impl Draft<'_> {
    pub fn offers(&self, direction: Direction) -> Vec<Offer> {
        let slots = (1..=PDO_NUMBERS).map(|number| PdoSlot { direction, number });
        slots
            .filter(|slot| self.eds.entry(slot.communication(1)).is_some())
            .map(|slot| self.offer(slot))
            .collect()
    }

    fn offer(&self, slot: PdoSlot) -> Offer {
        let fixed = |sub| {
            let address = slot.communication(sub);
            (!self.is_writable(address)).then(|| self.eds.integer(address))
        };
        let remaps = self.eds.device.granularity != Some(0) && self.is_writable(slot.mapping(0));
        Offer {
            slot,
            fixed_id: fixed(1).map(|id| id.map_or(Pdo::INVALID, |id| id as u32)),
            fixed_type: fixed(2).map(|kind| kind.map_or(Pdo::ON_EVENT, |kind| kind as u8)),
            room: (1..=64)
                .take_while(|&sub| remaps && self.is_writable(slot.mapping(sub)))
                .count(),
            mapping: factory_mapping(self.eds, slot),
        }
    }

    /// Keeps a PDO that is not used from adding frames to the cycle, or from taking any.
    pub fn silence(&mut self, offer: &Offer) {
        let slot = offer.slot;
        match offer.fixed_id {
            None => self.setup.push(Step::Unmap(slot)),
            Some(id) if id & Pdo::INVALID != 0 || slot.direction == Direction::Receive => {}
            Some(_) if offer.room > 0 => self.setup.push(Step::ensure(slot.mapping(0), 1, 0)),
            Some(_) if offer.mapping.is_empty() || matches!(offer.fixed_type, Some(252 | 253)) => {}
            Some(_) if offer.fixed_type.is_none() => {
                self.setup.push(Step::Prefer { address: slot.communication(2), bytes: 1, value: ON_REQUEST });
            }
            Some(_) => self.notes.push(format!(
                "{} cannot be switched off: its frames are not in the bus budget, and can delay SYNC",
                name(slot)
            )),
        }
    }
}
