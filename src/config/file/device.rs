//! The `[[device]]` table, and the plan of its node.

use std::sync::Arc;
use std::time::Duration;

use super::{Section, axis, bus, cia402, nodes};
use crate::base::Result;
use crate::canopen::eds::Eds;
use crate::canopen::{Direction, NodeId, Supervision};
use crate::config::{Description, Device};
use crate::drive::cia401::assumed_file;
use crate::drive::cia402::{DeviceObject, DeviceSettings, Link, plan_device};
use crate::master::{DeviceIndex, DevicePlan, PlacedNode};

pub(super) const KEYS: &[&str] = &[
    "name",
    "node",
    "bus",
    "eds",
    "life_time_ms",
    "supervision",
    "sdo",
];
const MAX_WRITES: usize = 1000;
/// How old inputs may get that only a program looks at.
const PATIENCE: Duration = Duration::from_millis(50);
/// And those that act within the cycle: as old as a drive's feedback.
pub(super) const LEAST_PATIENCE: u32 = 3;

pub(super) fn read(section: &Section<'_>, machine: &mut Description) -> Result<()> {
    section.allow(&[KEYS])?;
    add(section, machine, assumed_file)
}

pub(super) fn add(
    section: &Section<'_>,
    machine: &mut Description,
    assumed_file: fn(NodeId) -> Result<Eds>,
) -> Result<()> {
    let name = axis::plain_name(section, "\"io\"")?;
    if machine.io.device(&name).is_ok() {
        return Err(section.error("name", format_args!("another device is called {name}")));
    }
    if machine.buses.is_empty() {
        return Err(section.error("bus", "this device needs a CAN bus; add a [[bus]] table"));
    }
    let bus = bus::of_axis(section, &machine.buses)?;
    let node = bus::node_id(section, "node", None)?;
    let mut others = machine.io.devices.iter();
    if let Some(Device { name, .. }) = others.find(|it| (it.bus, it.node) == (bus, node)) {
        return Err(section.error("node", format_args!("device {name} is node {node} already")));
    }
    let file = (section.has("eds"))
        .then(|| cia402::eds_path(section, &machine.path))
        .transpose()?;
    let eds = match &file {
        Some(file) => Eds::read(file, Some(node)).map_err(|error| section.error("eds", error))?,
        None => assumed_file(node)?,
    };
    let patience = PATIENCE.div_duration_f64(machine.plan.period) as u32;
    machine.plan.io.devices.push(DevicePlan {
        patience: patience.max(LEAST_PATIENCE),
    });
    machine.io.devices.push(Device {
        name,
        bus,
        node,
        file,
        eds: Arc::new(eds),
        notes: Vec::new(),
        unprotected: Vec::new(),
        wires: Vec::new(),
        encoder: None,
    });
    Ok(())
}

/// Once the axes have been read, and the objects are known that its inputs and outputs lie in.
pub(super) fn plan(
    section: &Section<'_>,
    index: DeviceIndex,
    objects: &[DeviceObject],
    machine: &mut Description,
) -> Result<()> {
    let device = &machine.io.devices[index];
    let (bus, node) = (device.bus, device.node);
    if let Some(servo) = (machine.servos.iter()).find(|it| (it.bus, it.node) == (bus, node)) {
        let name = &machine.axes[servo.axis].name;
        return Err(section.error("node", format_args!("axis {name} is node {node} already")));
    }
    let mut writes = Vec::new();
    for table in section.tables("sdo", MAX_WRITES)? {
        let write = cia402::write(&table, &device.eds)?;
        let address = write.address;
        let is_it = |it: &DeviceObject| it.address == address && it.direction == Direction::Receive;
        if objects.iter().any(is_it) {
            let cause = format!("an [[output]] drives {address} already; give that its `safe`");
            return Err(table.error("index", cause));
        }
        writes.push(write);
    }
    let settings = DeviceSettings {
        eds: &device.eds,
        is_assumed: device.file.is_none(),
        watch: section.choice("supervision", cia402::WATCHES)?,
        writes: &writes,
        objects,
    };
    let shortest = nodes::shortest_guard_time(machine, bus);
    let link = Link {
        node,
        master: machine.plan.buses[bus].master_node,
        bitrate: machine.plan.buses[bus].bitrate,
        period: machine.plan.period,
        guard_time: nodes::guard_time(section, shortest)?,
    };
    if link.guard_time.is_some_and(|time| time < shortest) {
        let least = (shortest * Supervision::LIFE_FACTOR).as_millis();
        let cause = format!("this bus needs at least {least} ms to reach each of its nodes");
        return Err(section.error("life_time_ms", cause));
    }
    let (planned, unprotected) = plan_device(&settings, &link).map_err(|lacks| {
        let separator = if lacks.len() == 1 { " " } else { "\n  - " };
        let (name, lacks) = (&device.name, lacks.join(separator));
        let key = if section.has("eds") { "eds" } else { "name" };
        section.error(
            key,
            format!("device {name} cannot be used:{separator}{lacks}"),
        )
    })?;
    let device = &mut machine.io.devices[index];
    (device.notes, device.unprotected) = (planned.notes, unprotected);
    machine.plan.nodes.push(PlacedNode {
        bus,
        axes: Vec::new(),
        device: Some(index),
        plan: planned.plan,
    });
    let nodes = || machine.plan.nodes.iter().filter(|node| node.bus == bus);
    if nodes().any(|node| matches!(node.plan.supervision, Supervision::Heartbeat { .. }))
        && nodes().any(|node| node.plan.id == link.master)
    {
        let cause = format!(
            "the master sends its heartbeat as node {}, which is in use; give the [[bus]] a free `master_node`",
            link.master
        );
        return Err(section.error("node", cause));
    }
    Ok(())
}
