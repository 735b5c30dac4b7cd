//! The `sim` table of an input: what the simulator connects to it.

use std::time::Duration;

use super::axis::POSITIVE;
use super::channel::ANY;
use super::{Section, encoder};
use crate::base::Result;
use crate::config::{Channel, Description};
use crate::sim::{Feed, Terminal, Wire};

fn terminal(channel: &Channel) -> Terminal {
    let (scale, offset) = match channel.is_inverted {
        true => (-1.0, 1.0),
        false => (channel.scale.unwrap_or(1.0), channel.offset),
    };
    Terminal {
        address: (channel.address.index, channel.address.sub),
        data_type: channel.data_type,
        bit: channel.bit,
        scale,
        offset,
    }
}

/// An input with no `sim` is left at 0. For an inverted one that takes a wire too.
pub(super) fn read(
    section: &Section<'_>,
    input: &Channel,
    machine: &Description,
) -> Result<Option<Wire>> {
    let mut wire = Wire {
        input: terminal(input),
        feed: Feed::Constant(0.0),
        delay: Duration::ZERO,
    };
    let Some(table) = section.table("sim")? else {
        let shares = |it: &Channel| (it.device, it.place()) == (input.device, input.place());
        let is_first = !machine.io.inputs.iter().any(shares);
        return Ok((input.is_inverted && is_first).then_some(wire));
    };
    let bus = machine.io.devices[input.device].bus;
    let elsewhere = "the simulator connects only what is on one bus";
    if let Some(name) = table.text("follows")? {
        table.allow(&[&["follows", "delay"]])?;
        let output = machine.io.output(&name);
        let output = &machine.io.outputs[output.map_err(|it| table.error("follows", it))?];
        let device = &machine.io.devices[output.device];
        if device.bus != bus {
            return Err(table.error("follows", elsewhere));
        }
        wire.feed = Feed::Output(device.node.get(), terminal(output));
    } else if let Some(name) = table.text("axis")? {
        table.allow(&[&["axis", "from", "to", "every", "delay"]])?;
        let (its_bus, node, number) = match encoder::named(&table, machine) {
            Some(encoder) => {
                let device = &machine.io.devices[machine.encoders[encoder].device];
                (device.bus, device.node, 1)
            }
            None => {
                let servo = machine.servo(&name).map_err(|it| table.error("axis", it))?;
                let servo = &machine.servos[servo];
                let number = servo.cia402().map_or(1, |settings| settings.number);
                (servo.bus, servo.node, number)
            }
        };
        if its_bus != bus {
            return Err(table.error("axis", elsewhere));
        }
        let axis = machine.axis(&name)?;
        let (from, to) = match (table.number("from", ANY)?, table.number("to", ANY)?) {
            (None, None) => return Err(table.missing("from", "100.0")),
            (Some(from), Some(to)) if to < from => {
                return Err(table.error("to", "give a position that is not below `from`"));
            }
            (from, to) => (from.unwrap_or(*ANY.start()), to.unwrap_or(*ANY.end())),
        };
        let every = table.number("every", POSITIVE)?.or(axis.modulo);
        if every.is_some() && !(table.has("from") && table.has("to")) {
            let cause = "it comes once in each round, or at `every`; give both `from` and `to`";
            return Err(table.error("axis", cause));
        }
        let [from, to] =
            [from, to].map(|end| axis.scale.turns(end) * f64::from(axis.direction as i8));
        wire.feed = Feed::Shaft {
            node: node.get(),
            axis: number,
            turns: (from.min(to), from.max(to)),
            round: every.map(|every| axis.scale.turns(every)),
        };
    } else {
        table.allow(&[&["value", "delay", "follows", "axis"]])?;
        let value = table.number("value", ANY)?;
        let value = value.ok_or_else(|| table.missing("follows", "\"valve\""))?;
        let refuse = |cause| table.error("value", format_args!("{} {cause}", input.name));
        input.raw(value).map_err(refuse)?;
        wire.feed = Feed::Constant(value);
    }
    wire.delay = Duration::from_secs_f64(table.number("delay", 0.0..=3600.0)?.unwrap_or(0.0).abs());
    Ok(Some(wire))
}
