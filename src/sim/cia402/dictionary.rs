//! The objects that a file describes, as a device from the factory has them.

use std::collections::{BTreeMap, BTreeSet};

use super::setup::AxisSetup;
use crate::canopen::eds::{self, DataType, Eds, Value};
use crate::sim::{Abort, Access, Address, Dictionary, Entry};

fn address_of(entry: &eds::Entry) -> Address {
    (entry.address.index, entry.address.sub)
}

fn is_mapping(index: u16) -> bool {
    matches!(index, 0x1600..=0x17FF | 0x1A00..=0x1BFF)
}

/// What a DCF asks for is the master's to write, unless it cannot be written.
fn factory_value(entry: &eds::Entry) -> Option<&Value> {
    match entry.access.is_writable() {
        true => entry.default.as_ref(),
        false => entry.value(),
    }
}

pub(in crate::sim) fn of(eds: &Eds, axes: &[AxisSetup]) -> Dictionary {
    let habits = || axes.iter().map(|axis| &axis.plant.drive);
    let held: BTreeMap<Address, u32> = habits()
        .flat_map(|habits| &habits.holds)
        .map(|&(index, sub, value)| ((index, sub), value))
        .collect();
    // Files forget to mark as mappable what their own PDOs carry.
    let mapped: BTreeSet<Address> = eds
        .entries()
        .filter(|entry| is_mapping(entry.address.index) && entry.address.sub > 0)
        .filter_map(|entry| factory_value(entry)?.integer())
        .map(|word| ((word >> 16) as u16, (word >> 8) as u8))
        .collect();
    let convert = |entry: &eds::Entry| {
        let address = address_of(entry);
        let is_fixed = is_mapping(address.0) && eds.device.granularity == Some(0);
        let access = match (
            entry.access.is_readable(),
            entry.access.is_writable() && !is_fixed,
        ) {
            (_, false) => Access::ReadOnly,
            (false, true) => Access::WriteOnly,
            (true, true) => Access::ReadWrite,
        };
        let value = factory_value(entry).and_then(|value| entry.data_type.encode(value).ok());
        let size = entry.data_type.size();
        let bytes = value.unwrap_or_else(|| vec![0; size.unwrap_or(0)]);
        let Some(size @ 1..=4) = size else {
            return Entry::bytes(address, access, &bytes);
        };
        let value = bytes
            .iter()
            .rfold(0, |value, &byte| value << 8 | u32::from(byte));
        let value = held.get(&address).copied().unwrap_or(value);
        let number = Entry::number(address, size as u8, access, value);
        match entry.pdo_mappable || mapped.contains(&address) {
            true => number.mappable(),
            false => number,
        }
    };
    let listed: BTreeSet<Address> = eds.entries().map(address_of).collect();
    let unlisted = held
        .iter()
        .filter(|(address, _)| !listed.contains(address))
        .map(|(&address, &value)| Entry::number(address, 4, Access::ReadWrite, value));
    let mut entries: Vec<Entry> = eds.entries().map(convert).chain(unlisted).collect();
    entries.retain(|entry| habits().all(|habits| !habits.lacks.contains(&entry.address.0)));
    Dictionary::new(entries)
}

/// The `LowLimit` and `HighLimit` of one whole number.
struct Range {
    address: Address,
    /// The bits above a signed value.
    sign_shift: Option<u32>,
    low: i128,
    high: i128,
}

pub(super) struct Ranges(Vec<Range>);

impl Ranges {
    pub fn of(eds: &Eds) -> Self {
        let range = |entry: &eds::Entry| {
            let limit = |limit: &Option<Value>| limit.as_ref().and_then(Value::integer);
            let low = limit(&entry.low_limit).unwrap_or(i128::MIN);
            let high = limit(&entry.high_limit).unwrap_or(i128::MAX);
            let sign_shift = match entry.data_type {
                DataType::Signed(bytes @ 1..=4) => Some(32 - 8 * u32::from(bytes)),
                _ => None,
            };
            // Editors fill both limits with zero where they mean none.
            (low < high).then_some(Range {
                address: address_of(entry),
                sign_shift,
                low,
                high,
            })
        };
        let limited = eds
            .entries()
            .filter(|entry| entry.low_limit.is_some() || entry.high_limit.is_some());
        Self(limited.filter_map(range).collect())
    }

    pub fn check(&self, address: Address, raw: u32) -> Result<(), Abort> {
        let Ok(place) = self.0.binary_search_by_key(&address, |range| range.address) else {
            return Ok(());
        };
        let range = &self.0[place];
        let value = match range.sign_shift {
            Some(shift) => ((raw << shift).cast_signed() >> shift).into(),
            None => i128::from(raw),
        };
        match value {
            _ if value < range.low => Err(Abort::TOO_LOW),
            _ if value > range.high => Err(Abort::TOO_HIGH),
            _ => Ok(()),
        }
    }
}
