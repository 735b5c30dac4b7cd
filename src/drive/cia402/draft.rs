//! A node's configuration while it is being held against the file.

use std::ops::RangeInclusive;

use super::settings::StartUpWrite;
use super::units::Unit;
use crate::canopen::Address;
use crate::canopen::eds::{Eds, Entry, Value};
use crate::drive::Step;

pub(super) struct Draft<'a> {
    pub eds: &'a Eds,
    /// The `sdo` lists of the node's axes.
    pub writes: Vec<&'a StartUpWrite>,
    pub setup: Vec<Step>,
    /// Each completes "the drive cannot be used: ".
    pub lacks: Vec<String>,
    pub notes: Vec<String>,
}

/// The whole numbers that an entry takes.
pub(super) fn range(entry: &Entry) -> Option<RangeInclusive<i128>> {
    let of_type = entry.data_type.range()?;
    let limit = |limit: &Option<Value>| limit.as_ref().and_then(Value::integer);
    let low = limit(&entry.low_limit)
        .unwrap_or(i128::MIN)
        .max(*of_type.start());
    let high = limit(&entry.high_limit)
        .unwrap_or(i128::MAX)
        .min(*of_type.end());
    // Editors fill both limits with zero where they mean none.
    Some(if low < high { low..=high } else { of_type })
}

/// The step that gives `entry` this content, read back where that can be done.
pub(super) fn step_for(entry: &Entry, data: Vec<u8>) -> Step {
    let address = entry.address;
    match entry.data_type.size() {
        Some(bytes @ 1..=4) if entry.access.is_readable() => {
            Step::ensure(address, bytes as u8, little_endian(&data))
        }
        _ => Step::Write { address, data },
    }
}

pub(super) fn little_endian(data: &[u8]) -> u32 {
    data.iter()
        .take(4)
        .rfold(0, |value, &byte| value << 8 | u32::from(byte))
}

impl<'a> Draft<'a> {
    pub fn lack(&mut self, words: String) {
        if !self.lacks.contains(&words) {
            self.lacks.push(words);
        }
    }

    /// The entry, or a lack that calls it `name`.
    pub fn need(&mut self, address: Address, name: &str) -> Option<&'a Entry> {
        let entry = self.eds.entry(address);
        if entry.is_none() {
            self.lack(format!("it has no {address} ({name})"));
        }
        entry
    }

    pub fn is_writable(&self, address: Address) -> bool {
        self.eds
            .entry(address)
            .is_some_and(|entry| entry.access.is_writable())
    }

    pub fn own_write(&self, address: Address) -> Option<&'a StartUpWrite> {
        self.writes
            .iter()
            .rfind(|write| write.address == address)
            .copied()
    }

    /// Whether the `sdo` list or the DCF gives it a value.
    pub fn is_chosen(&self, address: Address) -> bool {
        let configured = self
            .eds
            .entry(address)
            .is_some_and(|entry| entry.configured.is_some());
        configured || self.own_write(address).is_some()
    }

    /// What the object holds after start-up, if that is known.
    pub fn value(&self, address: Address) -> Option<i128> {
        match self.own_write(address) {
            Some(write) => write.value.integer(),
            None => self.eds.integer(address),
        }
    }

    /// Whether the object can be made to hold `value`, or holds it for good.
    pub fn takes(&self, address: Address, value: i128) -> bool {
        self.eds
            .entry(address)
            .is_some_and(|entry| match entry.access.is_writable() {
                true => range(entry).is_some_and(|range| range.contains(&value)),
                false => self.eds.integer(address) == Some(value),
            })
    }

    /// The step that writes `value`, if the object can be written with it.
    pub fn step(&self, address: Address, value: i128) -> Option<Step> {
        let entry = self
            .eds
            .entry(address)
            .filter(|_| self.is_writable(address) && self.takes(address, value))?;
        Some(step_for(
            entry,
            entry.data_type.encode(&Value::Integer(value)).ok()?,
        ))
    }

    /// Sets an object if the drive has it and takes the value.
    pub fn set_if_there(&mut self, address: Address, value: i128) {
        self.setup.extend(self.step(address, value));
    }

    /// Sets an object that the drive has to have, unless the `sdo` list does.
    pub fn set(&mut self, address: Address, value: i128, name: &str) {
        if self.own_write(address).is_none() && self.check(address, value, name) {
            self.set_if_there(address, value);
        }
    }

    /// Whether the object takes `value`; if not, that is a lack.
    pub fn check(&mut self, address: Address, value: i128, name: &str) -> bool {
        let Some(entry) = self.need(address, name) else {
            return false;
        };
        let cause = match range(entry) {
            _ if self.takes(address, value) => return true,
            _ if !entry.access.is_writable() => "is read-only".to_owned(),
            Some(range) => format!("takes only {} to {}", range.start(), range.end()),
            None => format!("is a {}", entry.data_type),
        };
        self.lack(format!(
            "{address} ({name}) {cause}, and would have to be {value}"
        ));
        false
    }

    /// In bytes, of a number that fits into one expedited transfer.
    pub fn size(&self, address: Address) -> Option<u8> {
        let bytes = self.eds.entry(address)?.data_type.size()?;
        (bytes <= 4).then_some(bytes as u8)
    }

    /// `turns` is a speed or a ramp.
    pub fn set_rate(&mut self, address: Address, turns: f64, unit: &Unit, name: &str) {
        let value = rate(turns, unit);
        match self.eds.entry(address).and_then(range) {
            Some(range) if !range.contains(&value) && self.own_write(address).is_none() => {
                let reading = match unit.is_stated() {
                    true => "in its unit",
                    false => "in counts and seconds",
                };
                self.lack(format!(
                    "{address} ({name}) takes only {} to {}, and would be {value} {reading}; \
                     if the drive has another unit, give `velocity_unit` and `acceleration_unit`",
                    range.start(),
                    range.end()
                ));
            }
            _ => self.set(address, value, name),
        }
    }
}

/// A speed or a ramp of zero would mean none at all.
pub(super) fn rate(turns: f64, unit: &Unit) -> i128 {
    (turns * unit.per_turn).round().max(1.0) as i128
}
