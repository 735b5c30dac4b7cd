use arrayvec::ArrayVec;

use super::{Abort, Address};

/// The content of a string or domain; also the most that an SDO transfer carries.
pub(super) type Bytes = ArrayVec<u8, 256>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    ReadOnly,
    WriteOnly,
    ReadWrite,
}

/// One sub-index of an object: a number of up to 32 bits, or bytes.
#[derive(Clone, Debug)]
pub struct Entry {
    pub address: Address,
    pub access: Access,
    pub mappable: bool,
    /// In bytes; 0 for a string or domain.
    pub size: u8,
    pub(super) value: u32,
    /// The value that a reset brings back.
    pub(super) stored: u32,
    pub(super) bytes: Option<Box<Bytes>>,
}

impl Entry {
    /// A number of 1 to 4 bytes. A signed value is given as its two's complement.
    pub fn number(address: Address, size: u8, access: Access, value: u32) -> Self {
        Self {
            address,
            access,
            mappable: false,
            size: size.clamp(1, 4),
            value,
            stored: value,
            bytes: None,
        }
    }

    /// A string, a domain or a wider number, cut to 256 bytes.
    pub fn bytes(address: Address, access: Access, content: &[u8]) -> Self {
        let content = content.iter().copied().take(Bytes::new().capacity());
        Self {
            size: 0,
            bytes: Some(Box::new(content.collect())),
            ..Self::number(address, 1, access, 0)
        }
    }

    /// The same number, allowed in PDOs.
    pub fn mappable(self) -> Self {
        let mappable = self.size > 0;
        Self { mappable, ..self }
    }
}

/// The objects of a node. Their set is fixed once it is built.
#[derive(Clone, Debug)]
pub struct Dictionary(pub(super) Vec<Entry>);

impl Dictionary {
    /// Of two entries with one address, the first counts.
    pub fn new(mut entries: Vec<Entry>) -> Self {
        entries.sort_by_key(|entry| entry.address);
        entries.dedup_by_key(|entry| entry.address);
        Self(entries)
    }

    /// In the order of their addresses.
    pub fn entries(&self) -> &[Entry] {
        &self.0
    }

    /// The number held here. One that the application keeps live is not.
    pub fn get(&self, address: Address) -> Option<u32> {
        Some(self.0[self.find(address).ok()?].value)
    }

    /// The communication objects of the PDOs of one direction, which begin at `first`.
    pub(super) fn pdos(&self, first: u16) -> impl Iterator<Item = u16> {
        (first..first + 0x200).filter(|&index| self.find((index, 1)).is_ok())
    }

    pub(super) fn is_writable(&self, address: Address) -> bool {
        let slot = self.find(address);
        slot.is_ok_and(|slot| self.0[slot].access != Access::ReadOnly)
    }

    pub(super) fn set(&mut self, address: Address, value: u32) {
        if let Ok(slot) = self.find(address) {
            self.0[slot].value = value;
        }
    }

    pub(super) fn find(&self, address: Address) -> Result<usize, Abort> {
        let found = self.0.binary_search_by_key(&address, |entry| entry.address);
        found.map_err(|after| {
            let mut neighbours = self.0.iter().skip(after.saturating_sub(1)).take(2);
            match neighbours.any(|entry| entry.address.0 == address.0) {
                true => Abort::NO_SUB_INDEX,
                false => Abort::NO_OBJECT,
            }
        })
    }

    pub(super) fn store(&mut self, last_index: u16) {
        self.up_to(last_index).for_each(|e| e.stored = e.value);
    }

    pub(super) fn restore(&mut self, last_index: u16) {
        self.up_to(last_index).for_each(|e| e.value = e.stored);
    }

    fn up_to(&mut self, last_index: u16) -> impl Iterator<Item = &mut Entry> {
        let entries = self.0.iter_mut();
        entries.take_while(move |entry| entry.address.0 <= last_index)
    }
}
