//! An `[[axis]]` that is only measured. On the bus it is a device with one input.

use super::axis::{self, POSITIVE};
use super::{Section, device};
use crate::base::Result;
use crate::canopen::Direction as PdoDirection;
use crate::config::{AxisDescription, Description, Encoder, Role};
use crate::drive::cia402::DeviceObject;
use crate::drive::cia406;
use crate::master::{DeviceIndex, EncoderPlan, InputIndex};
use crate::motion::{EncoderIndex, Measured};
use crate::sim::EncoderSetup;

pub(super) const DRIVE: &str = "cia406";
pub(super) const KEYS: &[&str] = &[
    "drive",
    "counts_per_turn",
    "unit",
    "units_per_turn",
    "invert",
    "modulo",
    "range",
    "filter",
    "delay",
    "max_velocity",
    "sim",
];
const WORD: f64 = (1_u64 << 32) as f64;
/// In seconds.
const FILTER: f64 = 0.02;
/// Of a simulated encoder whose range is not given.
const USUAL_TURNS: u64 = 4096;

pub(super) fn read(section: &Section<'_>, machine: &mut Description) -> Result<()> {
    let counts_per_turn = section.whole("counts_per_turn", 4..=1 << 31)?;
    let counts_per_turn =
        counts_per_turn.ok_or_else(|| section.missing("counts_per_turn", "8192"))?;
    let index = EncoderIndex(machine.encoders.len());
    let role = Role::Encoder(index);
    let axis = AxisDescription {
        max_velocity: (section.number("max_velocity", POSITIVE)?).unwrap_or(f64::INFINITY),
        ..axis::read_measured(section, machine, role, ("turns", counts_per_turn.into()))?
    };
    let range = match section.number("range", 4.0..=WORD)? {
        Some(range) if range.fract() != 0.0 => {
            return Err(section.error("range", "give a whole number of counts"));
        }
        range => range.map(|range| range as u64),
    };
    let device = DeviceIndex(machine.io.devices.len());
    device::add(section, machine, cia406::assumed_file)?;
    machine.io.devices[device].encoder = Some(index);
    let period = machine.plan.period.as_secs_f64();
    let filter = section.number("filter", 0.0..=1.0)?.unwrap_or(FILTER);
    let delay = section.number("delay", 0.0..=0.1)?.unwrap_or(0.0);
    let plan = &mut machine.plan.io;
    plan.devices[device].patience = device::LEAST_PATIENCE;
    plan.encoders.push(EncoderPlan {
        device,
        counts_per_turn,
        range,
        sense: axis.direction,
        filter: Measured::new(period, filter, delay),
        probe: None,
    });
    machine.encoders.push(Encoder {
        axis: machine.axes.len(),
        device,
        sim: simulated(section, counts_per_turn, range, period)?,
    });
    machine.axes.push(axis);
    Ok(())
}

fn simulated(
    section: &Section<'_>,
    counts_per_turn: u32,
    range: Option<u64>,
    period: f64,
) -> Result<EncoderSetup> {
    let turn = u64::from(counts_per_turn);
    let mut setup = EncoderSetup {
        counts_per_turn,
        range: range.unwrap_or(turn * USUAL_TURNS.min(WORD as u64 / turn)),
        position: 0.0,
        velocity: 0.0,
        acceleration: None,
    };
    if let Some(table) = section.table("sim")? {
        table.allow(&[&["velocity", "acceleration", "position"]])?;
        // Three cycles of it have to be less than half the range.
        let top = (setup.range as f64 / turn as f64 / period / 8.0)
            .floor()
            .min(1e6);
        setup.velocity = table.number("velocity", -top..=top)?.unwrap_or(0.0);
        setup.acceleration = table.number("acceleration", POSITIVE)?;
        setup.position = table.number("position", -1e6..=1e6)?.unwrap_or(0.0);
    }
    Ok(setup)
}

/// Once the axes have been read. `sections` has one entry for each of those.
pub(super) fn plan_all(sections: &[Section<'_>], machine: &mut Description) -> Result<()> {
    for Encoder { axis, device, .. } in machine.encoders.clone() {
        let (section, own) = (&sections[axis], machine.io.devices[device].clone());
        let entry = own.eds.entry(cia406::POSITION);
        let Some(entry) = entry.filter(|entry| entry.data_type.size() == Some(4)) else {
            let cause = "this is no CiA 406 encoder: it has no 6004h (position value) of 32 bits";
            return Err(section.error("eds", cause));
        };
        let position = DeviceObject {
            address: cia406::POSITION,
            data_type: entry.data_type,
            direction: PdoDirection::Transmit,
            safe: 0,
        };
        device::plan(section, device, &[position], machine)?;
        if let Some(node) = machine.plan.nodes.last_mut() {
            cia406::complete(&mut node.plan, &own.eds, own.file.is_none());
        }
    }
    Ok(())
}

/// The encoder that the key `axis` names, if it names one.
pub(super) fn named(section: &Section<'_>, machine: &Description) -> Option<EncoderIndex> {
    let name = section.text("axis").ok()??;
    machine.axis(&name).ok()?.role.encoder()
}

/// For an input with `role = "probe"`, whose edges capture the encoder's position.
pub(super) fn add_probe(
    section: &Section<'_>,
    (encoder, input): (EncoderIndex, InputIndex),
    machine: &mut Description,
) -> Result<()> {
    let (name, channel) = (
        machine.axis_of_encoder(encoder).name.clone(),
        &machine.io.inputs[input],
    );
    let plan = &mut machine.plan.io;
    plan.devices[channel.device].patience = device::LEAST_PATIENCE;
    let cause = match plan.encoders[encoder].probe.replace(input) {
        _ if !channel.is_digital() => {
            format!("input {} is no switch; give it a `bit`", channel.name)
        }
        Some(_) => format!("axis {name} has one already"),
        None => return Ok(()),
    };
    Err(section.error("role", cause))
}
