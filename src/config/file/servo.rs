//! The keys of every axis on a CAN bus.

use std::time::Duration;

use super::axis::{self, POSITIVE};
use super::{Section, bus, cia402};
use crate::base::Result;
use crate::canopen::Supervision;
use crate::config::{AxisDescription, Description, Drive, Role, Servo};
use crate::drive::HomingSettings;
use crate::master::{AxisPlan, MAX_DELAY_CYCLES, PlacedNode};
use crate::motion::{Counts, Limits};
use crate::sim::Plant;

pub(super) const KEYS: &[&str] = &[
    "node",
    "bus",
    "max_jerk",
    "max_following_error",
    "standstill",
    "position_window",
    "delay_cycles",
    "life_time_ms",
    "homing",
    "capture",
    "sim",
];
pub(super) const HOMING_KEYS: &[&str] = &[
    "method",
    "offset",
    "speed",
    "zero_speed",
    "acceleration",
    "time_limit",
];
const SHORTEST_DEFAULT_GUARD_TIME: Duration = Duration::from_millis(25);
/// A velocity on the wire is 32 bits of counts a second.
const MAX_COUNTS_PER_SECOND: f64 = i32::MAX as f64;
/// A stop has to end in reasonable time.
const LONGEST_STOP: Duration = Duration::from_secs(3600);

pub(super) fn read_common(
    section: &Section<'_>,
    machine: &Description,
    counts_per_turn: f64,
) -> Result<AxisDescription> {
    axis::read_common(
        section,
        machine,
        Role::Servo(machine.servos.len()),
        ("turns", counts_per_turn),
    )
}

/// Adds the axis to the machine. `following_limit` holds unless the file gives another.
pub(super) fn add(
    section: &Section<'_>,
    machine: &mut Description,
    axis: AxisDescription,
    drive: Drive,
    following_limit: Counts,
) -> Result<()> {
    let scale = axis.scale;
    let limits = Limits {
        velocity: scale.turns(axis.max_velocity),
        acceleration: scale.turns(axis.max_acceleration),
        jerk: scale.turns(axis::rate(section, "max_jerk", "4000.0")?),
        travel: axis.travel,
        counts_per_turn: scale.counts_per_turn,
    };
    if limits.velocity * scale.counts_per_turn > MAX_COUNTS_PER_SECOND {
        return Err(section.error(
            "max_velocity",
            "this is more than 2^31 counts a second; check units_per_turn",
        ));
    }
    if limits.stop_time() > LONGEST_STOP {
        return Err(section.error(
            "max_acceleration",
            "a stop could take over an hour; raise this or max_jerk",
        ));
    }
    let distance = |key, default: Counts| -> Result<Counts> {
        let given = section.number(key, POSITIVE)?;
        Ok(given.map_or(default, |units| {
            scale.counts(units).unwrap_or(Counts::RANGE)
        }))
    };
    let standstill = Counts((scale.counts_per_turn / 1000.0) as i64);
    machine.plan.axes.push(AxisPlan {
        limits,
        max_following_error: distance("max_following_error", following_limit)?,
        delay_cycles: section
            .whole("delay_cycles", 0..=MAX_DELAY_CYCLES as u32)?
            .unwrap_or(2) as usize,
        standstill: distance("standstill", standstill)?.max(Counts(2)),
        position_window: distance(
            "position_window",
            Counts((scale.counts_per_turn / 20.0) as i64),
        )?
        .max(Counts(2)),
    });
    machine.servos.push(Servo {
        axis: machine.axes.len(),
        bus: bus::of_axis(section, &machine.buses)?,
        node: bus::node_id(section, "node", None)?,
        drive,
        captures: section.flag("capture")?,
        plant: plant(section)?,
    });
    machine.axes.push(axis);
    Ok(())
}

fn plant(section: &Section<'_>) -> Result<Plant> {
    let Some(table) = section.table("sim")? else {
        return Ok(Plant::default());
    };
    let plant: Plant = table.decode(&[])?;
    plant
        .validate()
        .map_err(|(key, cause)| table.error(key, cause))?;
    Ok(plant)
}

pub(super) fn homing(
    table: &Section<'_>,
    axis: &AxisDescription,
    method: Option<i8>,
) -> Result<HomingSettings> {
    let (scale, top) = (axis.scale, axis.max_velocity);
    let slowest = top * 1e-4;
    let lowest = if method.is_some() { slowest } else { -top };
    let speed = table.number("speed", lowest..=top)?.unwrap_or(top / 4.0);
    if speed.abs() < slowest {
        return Err(table.error(
            "speed",
            "the search would never arrive; give a speed that is not zero",
        ));
    }
    let zero_speed = table
        .number("zero_speed", slowest..=top)?
        .unwrap_or(speed.abs() / 5.0);
    let acceleration = table.number(
        "acceleration",
        axis.max_acceleration * 1e-3..=axis.max_acceleration,
    )?;
    let reach = scale.units(Counts(i32::MAX.into()));
    let offset = table.number("offset", -reach..=reach)?.unwrap_or(0.0);
    // The longest search runs to a limit switch and back.
    let way = axis
        .travel
        .map_or(0.0, |(low, high)| 3.0 * scale.units(high - low));
    let time_limit = table.number("time_limit", 0.01..=86_400.0)?;
    Ok(HomingSettings {
        method,
        offset: scale.counts(offset).unwrap_or_default(),
        speed: scale.turns(speed),
        zero_speed: scale.turns(zero_speed),
        acceleration: scale.turns(acceleration.unwrap_or(axis.max_acceleration)),
        time_limit: Duration::from_secs_f64(
            time_limit.unwrap_or((way / speed.abs()).clamp(120.0, 3600.0)),
        ),
    })
}

/// Signs of life may take every second cycle's service slot, in whole milliseconds.
fn shortest_guard_time(machine: &Description, bus: usize) -> Duration {
    let axes = machine
        .servos
        .iter()
        .filter(|servo| servo.bus == bus)
        .count();
    let round = machine.plan.period * 2 * axes as u32;
    Duration::from_millis(round.as_micros().div_ceil(1000) as u64)
}

fn guard_time(section: &Section<'_>, shortest: Duration) -> Result<Option<Duration>> {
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
    for (index, section) in sections.iter().enumerate() {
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
        machine.plan.nodes.push(PlacedNode { bus, axes, plan });
    }
    Ok(())
}

/// `sections` has one entry for each axis.
pub(super) fn check_life_times(sections: &[Section<'_>], machine: &Description) -> Result<()> {
    for node in &machine.plan.nodes {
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
