//! Gathers the axes on CAN into nodes, and gives each node its life time.

use std::time::Duration;

use super::{Section, cia402};
use crate::base::Result;
use crate::canopen::Supervision;
use crate::config::{Description, Drive};
use crate::master::{Budget, BusIndex, PlacedNode};
use crate::motion::AxisIndex;

const SHORTEST_DEFAULT_GUARD_TIME: Duration = Duration::from_millis(25);

/// Signs of life may take every second cycle's service slot, in whole milliseconds.
pub(super) fn shortest_guard_time(machine: &Description, bus: BusIndex) -> Duration {
    let axes = machine
        .servos
        .iter()
        .filter(|servo| servo.bus == bus)
        .count();
    let devices = machine.io.devices.iter().filter(|it| it.bus == bus).count();
    let round = machine.plan.period * 2 * (axes + devices) as u32;
    Duration::from_millis(round.as_micros().div_ceil(1000) as u64)
}

pub(super) fn guard_time(section: &Section<'_>, shortest: Duration) -> Result<Option<Duration>> {
    Ok(match section.whole("life_time_ms", 0..=260_000)? {
        Some(0) => None,
        Some(life) => Some(Duration::from_millis(
            life.div_ceil(Supervision::LIFE_FACTOR).into(),
        )),
        None => Some(shortest.max(SHORTEST_DEFAULT_GUARD_TIME)),
    })
}

/// Gathers the axes into nodes. `sections` has one entry for each servo.
pub(super) fn plan_nodes(sections: &[&Section<'_>], machine: &mut Description) -> Result<()> {
    let planned = plan_each(sections, machine);
    let fits = |bus| Budget::of(&machine.plan, bus).total() <= machine.plan.period;
    let is_good = planned.is_ok() && BusIndex::below(machine.buses.len()).all(fits);
    if is_good || !cia402::drop_feed_forward(machine) {
        return planned;
    }
    machine.plan.nodes.clear();
    plan_each(sections, machine)
}

fn plan_each(sections: &[&Section<'_>], machine: &mut Description) -> Result<()> {
    for (index, section) in AxisIndex::below(sections.len()).zip(sections) {
        let servo = &machine.servos[index];
        let axes = machine.servos_of_node(servo);
        let guard_time = |section| guard_time(section, shortest_guard_time(machine, servo.bus));
        let own_guard_time = guard_time(section)?;
        for &earlier in axes.iter().take_while(|&&earlier| earlier < index) {
            cia402::check_sharing(section, machine, servo, &machine.servos[earlier])?;
            if guard_time(sections[earlier])? != own_guard_time {
                return Err(section.error("life_time_ms", "give each axis of a node the same"));
            }
        }
        if axes.last() != Some(&index) {
            continue;
        }
        let bus = servo.bus;
        let plan = match &servo.drive {
            Drive::OpenDrive(settings) => {
                settings.node_plan(servo.node, machine.plan.period, own_guard_time)
            }
            Drive::Cia402(_) => cia402::plan(sections[axes[0]], machine, &axes, own_guard_time)?,
        };
        machine.plan.nodes.push(PlacedNode {
            bus,
            axes,
            device: None,
            plan,
        });
    }
    Ok(())
}

/// `sections` has one entry for each axis.
pub(super) fn check_life_times(sections: &[Section<'_>], machine: &Description) -> Result<()> {
    for node in machine.plan.nodes.iter().filter(|it| it.device.is_none()) {
        let Some(life_time) = node.plan.supervision.life_time() else {
            continue;
        };
        let servo = &machine.servos[node.axes[0]];
        let shortest = shortest_guard_time(machine, node.bus) * Supervision::LIFE_FACTOR;
        let longest = servo
            .opendrive()
            .map_or(Duration::MAX, |settings| settings.longest_life_time());
        let cause = if life_time < shortest {
            format!(
                "this bus needs at least {} ms to reach each of its nodes",
                shortest.as_millis()
            )
        } else if life_time > longest {
            format!(
                "the drive cuts a life time of {} ms down to {} ms",
                life_time.as_millis(),
                longest.as_millis()
            )
        } else {
            continue;
        };
        return Err(sections[servo.axis].error("life_time_ms", cause));
    }
    Ok(())
}
