//! The `[[bus]]` table.

use std::time::Duration;

use super::Section;
use crate::base::Result;
use crate::can::Bitrate;
use crate::canopen::NodeId;
use crate::config::{BusDescription, Description};
use crate::master::{BusIndex, BusPlan, MAX_BACKLOG_CYCLES};

const KEYS: &[&str] = &[
    "interface",
    "name",
    "bitrate",
    "answer_us",
    "quiet_us",
    "backlog_cycles",
    "master_node",
];

pub(super) fn read(section: &Section<'_>, machine: &mut Description) -> Result<()> {
    section.allow(&[KEYS])?;
    let interface = section
        .text("interface")?
        .unwrap_or_else(|| "sim".to_owned());
    let name = section.text("name")?.unwrap_or_else(|| interface.clone());
    let bus = BusDescription { name, interface };
    for (key, word) in [("interface", &bus.interface), ("name", &bus.name)] {
        if !(1..=15).contains(&word.len()) || !word.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(section.error(
                key,
                "give 1 to 15 ASCII characters with no space, such as \"can0\"",
            ));
        }
    }
    if !bus.is_simulated()
        && machine
            .buses
            .iter()
            .any(|other| other.interface == bus.interface)
    {
        return Err(section.error(
            "interface",
            format_args!("another bus uses {} already", bus.interface),
        ));
    }
    if machine
        .buses
        .iter()
        .any(|other| other.name.eq_ignore_ascii_case(&bus.name))
    {
        return Err(section.error(
            "name",
            format_args!("another bus is called {}; give each its own name", bus.name),
        ));
    }
    let rate = section.whole("bitrate", 0..=u32::MAX)?.unwrap_or(1_000_000);
    let bitrate = Bitrate::new(rate).ok_or_else(|| {
        section.error(
            "bitrate",
            format_args!(
                "{rate} is no CANopen bit rate; give one of {:?}",
                Bitrate::STANDARD
            ),
        )
    })?;
    let micros = |key, default| -> Result<Duration> {
        Ok(Duration::from_micros(
            section.whole(key, 0..=50_000)?.unwrap_or(default).into(),
        ))
    };
    machine.plan.buses.push(BusPlan {
        bitrate,
        answer_time: micros("answer_us", 200)?,
        quiet_time: micros("quiet_us", 50)?,
        backlog_cycles: section
            .whole("backlog_cycles", 1..=MAX_BACKLOG_CYCLES)?
            .unwrap_or(1),
        master_node: node_id(section, "master_node", Some(127))?,
    });
    machine.buses.push(bus);
    Ok(())
}

pub(super) fn node_id(section: &Section<'_>, key: &str, default: Option<u32>) -> Result<NodeId> {
    let id = section.whole(key, 1..=127)?.or(default);
    id.and_then(|id| NodeId::new(id as u8))
        .ok_or_else(|| section.missing(key, "1"))
}

/// The bus that an axis names, or the only one.
pub(super) fn of_axis(section: &Section<'_>, buses: &[BusDescription]) -> Result<BusIndex> {
    let found = match section.text("bus")? {
        Some(name) => buses
            .iter()
            .position(|bus| bus.name.eq_ignore_ascii_case(&name)),
        None => (buses.len() == 1).then_some(0),
    };
    found.map(BusIndex).ok_or_else(|| {
        let names: Vec<String> = buses
            .iter()
            .map(|bus| format!("\"{}\"", bus.name))
            .collect();
        match names.is_empty() {
            true => section.error("bus", "this axis needs a CAN bus; add a [[bus]] table"),
            false => section.error(
                "bus",
                format_args!("name the bus of this axis: {}", names.join(" or ")),
            ),
        }
    })
}
