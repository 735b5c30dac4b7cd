//! The keys of every axis on a CAN bus.

use std::time::Duration;

use super::axis::{self, POSITIVE};
use super::{Section, bus};
use crate::base::Result;
use crate::config::{AxisDescription, Description, Drive, Role, Servo};
use crate::drive::cia402::Mode;
use crate::drive::{CountAtHome, HomingSettings};
use crate::master::{AxisPlan, MAX_DELAY_CYCLES};
use crate::motion::{AxisIndex, Counts, Limits};
use crate::sim::Plant;

pub(super) const KEYS: &[&str] = &[
    "node",
    "bus",
    "max_jerk",
    "max_following_error",
    "standstill",
    "position_window",
    "settle_time",
    "delay_cycles",
    "life_time_ms",
    "homing",
    "capture",
    "gantry",
    "sim",
];
pub(super) const HOMING_KEYS: &[&str] = &[
    "method",
    "offset",
    "speed",
    "zero_speed",
    "acceleration",
    "time_limit",
    "keeps_count",
];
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
        Role::Servo(AxisIndex(machine.servos.len())),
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
    if axis.modulo.is_some()
        && matches!(&drive, Drive::Cia402(settings) if settings.mode == Mode::ProfilePosition)
    {
        return Err(section.error(
            "modulo",
            "in profile position mode a target has to fit 32 bits, so the axis is not endless; give another `mode`",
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
        direction: axis.direction,
        round: axis.round_counts(),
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
        settle_time: Duration::from_secs_f64(
            section.number("settle_time", 0.1..=600.0)?.unwrap_or(2.0),
        ),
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

pub(super) fn plant(section: &Section<'_>) -> Result<Plant> {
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
        direction: axis.direction,
        count: match (table.has("keeps_count"), table.flag("keeps_count")?) {
            (false, _) => CountAtHome::Unknown,
            (true, false) => CountAtHome::Set,
            (true, true) => CountAtHome::Kept,
        },
    })
}
