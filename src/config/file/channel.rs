//! The keys that `[[input]]` and `[[output]]` tables share.

use super::{Section, axis};
use crate::base::Result;
use crate::canopen::eds::DataType;
use crate::canopen::{Address, Direction};
use crate::config::{Channel, Io};
use crate::master::DeviceIndex;

pub(super) const KEYS: &[&str] = &[
    "name", "device", "index", "sub", "bit", "invert", "scale", "offset", "unit",
];
pub(super) const ANY: std::ops::RangeInclusive<f64> = -1e15..=1e15;

/// `direction` is as the device sees it.
pub(super) fn read(section: &Section<'_>, io: &Io, direction: Direction) -> Result<Channel> {
    let name = axis::plain_name(section, "\"valve\"")?;
    if io.input(&name).is_ok() || io.output(&name).is_ok() {
        let cause = format!("another input or output is called {name}");
        return Err(section.error("name", cause));
    }
    let device = match section.text("device")? {
        Some(name) => (io.device(&name)).map_err(|error| section.error("device", error))?,
        None if io.modules().len() == 1 => DeviceIndex(0),
        None => return Err(section.missing("device", "\"io\"")),
    };
    let (address, data_type) = object(section, io, device, direction)?;
    let bits = 8 * data_type.size().unwrap_or(1) as u32;
    let channel = Channel {
        name,
        unit: section.text("unit")?.unwrap_or_default(),
        device,
        address,
        data_type,
        bit: section.whole("bit", 0..=bits - 1)?.map(|bit| bit as u8),
        is_inverted: section.flag("invert")?,
        scale: section.number("scale", ANY)?,
        offset: section.number("offset", ANY)?.unwrap_or(0.0),
    };
    let scaling = ["scale", "offset"].into_iter().find(|key| section.has(key));
    let (key, cause) = match scaling {
        Some(key) if channel.is_digital() => (key, "a bit is 0 or 1; `invert` turns it round"),
        _ if channel.scale.is_some_and(|scale| scale.abs() < 1e-15) => {
            ("scale", "give the units in one count, which are not 0")
        }
        _ if channel.is_inverted && !channel.is_digital() => (
            "invert",
            "this is for a `bit`; a negative `scale` turns a value round",
        ),
        _ if channel.bit.is_some() && matches!(data_type, DataType::Real32 | DataType::Boolean) => {
            ("bit", "only a whole number has bits; leave this out")
        }
        _ if channel.unit.chars().count() > 16 || channel.unit.contains(char::is_control) => {
            ("unit", "give a short name such as \"bar\"")
        }
        _ => return Ok(channel),
    };
    Err(section.error(key, cause))
}

fn object(
    section: &Section<'_>,
    io: &Io,
    device: DeviceIndex,
    direction: Direction,
) -> Result<(Address, DataType)> {
    let device = &io.devices[device];
    let (example, examples) = match direction {
        Direction::Receive => ("0x6200", "0x6200 or 0x6411"),
        Direction::Transmit => ("0x6000", "0x6000 or 0x6401"),
    };
    let index = section.whole("index", 0..=0xFFFF)?;
    let index = index.ok_or_else(|| section.missing("index", example))? as u16;
    let is_array = device.eds.entries_of(index).count() > 1;
    let sub = match section.whole("sub", 0..=0xFF)? {
        None if is_array => return Err(section.missing("sub", "1")),
        sub => sub.unwrap_or(0) as u8,
    };
    let address = Address::new(index, sub);
    let refuse = |key, cause: &str| Err(section.error(key, format_args!("{address} {cause}")));
    let Some(entry) = device.eds.entry(address) else {
        let key = if is_array { "sub" } else { "index" };
        return match &device.file {
            Some(file) => refuse(
                key,
                &format!("is not in {}; write a hex index with 0x", file.display()),
            ),
            None => refuse(
                key,
                &format!(
                    "is no value of CiA 401 such as {examples}, with a `sub` of 1 to 64; \
                     write a hex index with 0x, or give device {} its `eds`",
                    device.name
                ),
            ),
        };
    };
    match (entry.data_type, direction) {
        _ if is_array && sub == 0 => refuse("sub", "holds the number of values; they begin at 1"),
        (_, Direction::Receive) if !entry.access.is_writable() => {
            refuse("index", "is read-only, so it is no output")
        }
        (_, Direction::Transmit) if !entry.access.is_readable() => {
            refuse("index", "is write-only, so it is no input")
        }
        (
            DataType::Boolean
            | DataType::Real32
            | DataType::Signed(1..=4)
            | DataType::Unsigned(1..=4),
            _,
        ) => Ok((address, entry.data_type)),
        (other, _) => refuse(
            "index",
            &format!("is a {other}, and not a number of up to 32 bits"),
        ),
    }
}
