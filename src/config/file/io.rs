//! The `[[input]]` and `[[output]]` tables.

use std::collections::BTreeMap;

use super::channel::{self, ANY};
use super::{Section, device, duty, wire};
use crate::base::Result;
use crate::canopen::Direction;
use crate::config::{Channel, Description};
use crate::drive::cia402::DeviceObject;
use crate::master::{DeviceIndex, InputIndex, OutputIndex, OutputPlan, Port};

const MAX_CHANNELS: usize = 512;

/// Of each device, the objects that travel in its PDOs.
struct Objects(Vec<Vec<DeviceObject>>);

impl Objects {
    fn port(&mut self, channel: &Channel, direction: Direction) -> Port {
        let objects = &mut self.0[channel.device];
        let is_it = |it: &DeviceObject| (it.address, it.direction) == (channel.address, direction);
        let slot = objects.iter().position(is_it).unwrap_or_else(|| {
            objects.push(DeviceObject {
                address: channel.address,
                data_type: channel.data_type,
                direction,
                safe: 0,
            });
            objects.len() - 1
        });
        Port {
            device: channel.device,
            slot,
            shift: channel.bit.unwrap_or(0),
            mask: channel.mask(),
            inverted: channel.is_inverted.into(),
        }
    }
}

/// After the devices and the axes. `axes` and `devices` are their tables.
pub(super) fn read_all(
    root: &Section<'_>,
    (axes, devices): (&[Section<'_>], &[Section<'_>]),
    machine: &mut Description,
) -> Result<()> {
    let mut objects = Objects(vec![Vec::new(); devices.len()]);
    for section in root.tables("output", MAX_CHANNELS)? {
        output(&section, &mut objects, machine)?;
    }
    for section in root.tables("input", MAX_CHANNELS)? {
        section.allow(&[channel::KEYS, duty::KEYS, &["sim"]])?;
        let input = channel::read(&section, &machine.io, Direction::Transmit)?;
        let index = InputIndex(machine.io.inputs.len());
        let port = objects.port(&input, Direction::Transmit);
        let wire = wire::read(&section, &input, machine)?;
        machine.io.devices[input.device].wires.extend(wire);
        machine.plan.io.inputs.push(port);
        machine.io.inputs.push(input);
        duty::read(&section, index, machine)?;
    }
    duty::read_homing(axes, machine)?;
    for (index, section) in DeviceIndex::below(devices.len()).zip(devices) {
        device::plan(section, index, &objects.0[index], machine)?;
    }
    switched_by_gcode(root, machine)
}

fn output(section: &Section<'_>, objects: &mut Objects, machine: &mut Description) -> Result<()> {
    section.allow(&[channel::KEYS, &["safe"]])?;
    let output = channel::read(section, &machine.io, Direction::Receive)?;
    let overlaps = |other: &&Channel| {
        (other.device, other.address) == (output.device, output.address)
            && (other.bit.zip(output.bit)).is_none_or(|(one, other)| one == other)
    };
    if let Some(other) = machine.io.outputs.iter().find(overlaps) {
        let key = if section.has("bit") { "bit" } else { "index" };
        let (name, place) = (&other.name, other.place());
        return Err(section.error(key, format_args!("output {name} drives {place} already")));
    }
    let safe = output.raw(section.number("safe", ANY)?.unwrap_or(0.0));
    let safe = safe.map_err(|cause| section.error("safe", format!("{} {cause}", output.name)))?;
    let port = objects.port(&output, Direction::Receive);
    let object = &mut objects.0[output.device][port.slot];
    object.safe = port.write(object.safe, safe);
    machine.plan.io.outputs.push(OutputPlan { port, safe });
    machine.io.outputs.push(output);
    Ok(())
}

fn switched_by_gcode(root: &Section<'_>, machine: &mut Description) -> Result<()> {
    let Some(section) = root.table("gcode")? else {
        return Ok(());
    };
    for (place, name) in machine.gcode.outputs.iter().enumerate() {
        let switch = machine.gcode.switches.iter().find(|(_, it)| **it == place);
        let key = switch.map_or("outputs", |(&switch, _)| super::gcode::key_of(switch));
        let output: OutputIndex = (machine.io.output(name)).map_err(|it| section.error(key, it))?;
        if !machine.io.outputs[output].is_digital() {
            let cause = format!("output {name} cannot be switched on and off; give it a `bit`");
            return Err(section.error(key, cause));
        }
        machine.plan.io.switched.push(output);
    }
    // One code would switch off what another has switched on. M9 ends mist and flood alike.
    let mut drivers = BTreeMap::new();
    for (&switch, &place) in &machine.gcode.switches {
        let (output, key) = (
            machine.plan.io.switched[place],
            super::gcode::key_of(switch),
        );
        if let Some(first) = drivers
            .insert(output, key)
            .filter(|&it| (it, key) != ("mist", "flood"))
        {
            let name = &machine.io.outputs[output].name;
            let cause = format!("output {name} is driven by `{first}` already; give each its own");
            return Err(section.error(key, cause));
        }
    }
    Ok(())
}
