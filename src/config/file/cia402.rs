//! The keys of an axis with `drive = "cia402"`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::{Section, bus, servo};
use crate::base::{Error, Result};
use crate::canopen::eds::{DataType, Eds, Entry, Value};
use crate::canopen::{Address, NodeId, Supervision};
use crate::config::enquiry::{Addressee, Enquiry};
use crate::config::{AxisDescription, Description, Drive, Servo, Version};
use crate::drive::cia402::{
    AXES_PER_NODE, FeedForward, Given as GivenUnits, Link, Mode, Outlook, Planned, RateUnit,
    RecordPart, Settings, StartUpWrite, Watch, is_reserved, plan_node, questions,
};
use crate::drive::{HomingSettings, NodePlan, Signal};
use crate::master::MAX_DELAY_CYCLES;
use crate::motion::{AxisIndex, Counts};
use crate::text::excerpt;

pub(super) const KEYS: &[&str] = &[
    "eds",
    "mode",
    "counts_per_turn",
    "velocity_unit",
    "acceleration_unit",
    "feed_forward",
    "max_torque",
    "mode_time",
    "brake_time",
    "dcf_node",
    "node_axis",
    "ip_record",
    "supervision",
    "vendor_id",
    "sdo",
];
pub(super) const WATCHES: &[(&str, Watch)] = &[
    ("heartbeat", Watch::Heartbeat),
    ("guarding", Watch::Guarding),
];
const VELOCITY_UNITS: &[(&str, RateUnit)] = &[
    ("counts/s", RateUnit::Counts),
    ("turns/s", RateUnit::PerTurn(1.0)),
    ("rpm", RateUnit::PerTurn(60.0)),
];
const ACCELERATION_UNITS: &[(&str, RateUnit)] = &[
    ("counts/s2", RateUnit::Counts),
    ("turns/s2", RateUnit::PerTurn(1.0)),
    ("rpm/s", RateUnit::PerTurn(60.0)),
];
/// Some drives take a mode only after 5 s of SYNC.
const MODE_TIME: Duration = Duration::from_secs(7);
const MAX_WRITES: usize = 1000;
const MAX_RECORD_PARTS: usize = 7;

/// A value as TOML has it.
#[derive(Deserialize)]
#[serde(untagged)]
enum Given {
    Whole(i64),
    Real(f64),
    Flag(bool),
    Word(String),
}

pub(super) fn read(
    section: &Section<'_>,
    machine: &mut Description,
    enquiry: &mut Enquiry<'_>,
) -> Result<()> {
    let file = eds_path(section, &machine.path)?;
    let node = bus::node_id(section, "node", None)?;
    let eds = Eds::read(&file, Some(node)).map_err(|error| section.error("eds", error))?;
    let number = section
        .whole("node_axis", 1..=AXES_PER_NODE.into())?
        .unwrap_or(1) as u8;
    let mode = section.choice("mode", Mode::NAMES)?;
    let writes = section.tables("sdo", MAX_WRITES)?;
    let writes = writes
        .iter()
        .map(|table| write(table, &eds))
        .collect::<Result<Vec<_>>>()?;
    let given = GivenUnits {
        counts_per_turn: section.number("counts_per_turn", 1.0..=f64::from(i32::MAX))?,
        velocity: rate_unit(section, "velocity_unit", VELOCITY_UNITS)?,
        acceleration: rate_unit(section, "acceleration_unit", ACCELERATION_UNITS)?,
    };
    let drive = Addressee {
        bus: bus::of_axis(section, &machine.buses)?,
        node,
        eds: &eds,
        plant: servo::plant(section)?,
    };
    let answers = enquiry.ask(machine, drive, &questions(number));
    let outlook = Outlook::new(&eds, answers.as_ref(), &writes, number);
    let (units, mode) = (outlook.units(given), mode.unwrap_or(outlook.usual_mode()));
    // In the wrong unit it would run away with the axis.
    let is_safe = outlook.takes_feed_forward() && units.velocity.is_stated();
    let feed_forward = match section.get("feed_forward", "true or false")? {
        Some(true) => FeedForward::On,
        None if is_safe && mode == Mode::Cyclic => FeedForward::IfItFits,
        _ => FeedForward::Off,
    };
    for (key, name, is_set, own) in [
        (
            "feed_forward",
            "csp",
            feed_forward == FeedForward::On,
            Mode::Cyclic,
        ),
        (
            "max_torque",
            "cst",
            section.has("max_torque"),
            Mode::CyclicTorque,
        ),
    ] {
        if is_set && mode != own {
            return Err(section.error(key, format_args!("this is for mode = \"{name}\" only")));
        }
    }
    let seconds = |key| {
        Ok::<_, Error>(
            section
                .number(key, 0.0..=60.0)?
                .map(Duration::from_secs_f64),
        )
    };
    let counts_per_turn = units.position.per_turn;
    let axis = servo::read_common(section, machine, counts_per_turn)?;
    let settings = Settings {
        file,
        foreign_dcf: foreign_dcf(section, &eds, node)?,
        eds: Arc::new(eds),
        answers,
        number,
        mode,
        mode_time: seconds("mode_time")?.unwrap_or(MODE_TIME),
        brake_time: seconds("brake_time")?,
        units,
        max_velocity: axis.scale.turns(axis.max_velocity),
        max_acceleration: axis.scale.turns(axis.max_acceleration),
        max_torque: section.number("max_torque", 0.001..=10.0)?.unwrap_or(1.0),
        feed_forward,
        record: record(section, mode)?,
        homing: section
            .table("homing")?
            .map(|table| homing(&table, &axis))
            .transpose()?,
        capture: section.flag("capture")?,
        watch: section.choice("supervision", WATCHES)?,
        vendor_id: section.whole("vendor_id", 0..=u32::MAX)?,
        writes,
        notes: Vec::new(),
    };
    if let Some(warning) = settings
        .dcf_warning()
        .filter(|_| machine.version >= Version::Two)
    {
        return Err(section.error("eds", warning));
    }
    servo::add(
        section,
        machine,
        axis,
        Drive::Cia402(settings),
        Counts(counts_per_turn.ceil() as i64),
    )
}

/// The name of a unit, or the drive's number for one turn.
fn rate_unit(
    section: &Section<'_>,
    key: &str,
    names: &[(&str, RateUnit)],
) -> Result<Option<RateUnit>> {
    match section.get::<Given>(key, "a unit in quotes, or a number")? {
        Some(Given::Word(_)) => section.choice(key, names),
        _ => Ok(section.number(key, 1e-3..=2e9)?.map(RateUnit::PerTurn)),
    }
}

fn foreign_dcf(section: &Section<'_>, eds: &Eds, node: NodeId) -> Result<Option<NodeId>> {
    let accepted = bus::node_id(section, "dcf_node", Some(node.get().into()))?;
    let is_written = |entry: &Entry| {
        entry.configured.is_some()
            && entry.access.is_writable()
            && is_reserved(entry.address).is_none()
    };
    let other = |own: &NodeId| ![node, accepted].contains(own) && eds.entries().any(is_written);
    Ok(eds.commissioned_node.filter(other))
}

pub(super) fn eds_path(section: &Section<'_>, machine_file: &Path) -> Result<PathBuf> {
    let name = section.text("eds")?.filter(|name| !name.is_empty());
    let name = name.ok_or_else(|| section.missing("eds", "\"drive.eds\""))?;
    let folder = machine_file.parent().unwrap_or(Path::new(""));
    let (exact, from_windows) = (folder.join(&name), folder.join(name.replace('\\', "/")));
    Ok(if !exact.exists() && from_windows.exists() {
        from_windows
    } else {
        exact
    })
}

fn homing(table: &Section<'_>, axis: &AxisDescription) -> Result<HomingSettings> {
    table.allow(&[servo::HOMING_KEYS])?;
    match table.get::<i8>("method", "a homing method of CiA 402, from -128 to 127")? {
        None => Err(table.missing("method", "8")),
        Some(0) => Err(table.error(
            "method",
            "0 is no method; leave `homing` out if there is none",
        )),
        method => servo::homing(table, axis, method),
    }
}

fn record(section: &Section<'_>, mode: Mode) -> Result<Vec<RecordPart>> {
    const KEY: &str = "ip_record";
    let Some(list) =
        section.get::<Vec<Given>>(KEY, "a list such as [\"position\", \"velocity\"]")?
    else {
        return Ok(vec![RecordPart::Position]);
    };
    if mode != Mode::Interpolated {
        return Err(section.error(KEY, "this is for mode = \"ip\" only"));
    }
    let part = |given: &Given| match given {
        Given::Whole(value) => Some(RecordPart::Constant(*value)),
        Given::Word(word) => match word.trim().to_lowercase().replace('_', "-").as_str() {
            "position" => Some(RecordPart::Position),
            "position-words" => Some(RecordPart::PositionWords),
            "velocity" => Some(RecordPart::Velocity),
            _ => None,
        },
        _ => None,
    };
    let parts: Option<Vec<RecordPart>> = list.iter().map(part).collect();
    let rule = "each part is \"position\", \"position-words\", \"velocity\" or a whole number";
    let parts = parts.ok_or_else(|| section.error(KEY, rule))?;
    let positions = parts
        .iter()
        .filter(|part| matches!(part, RecordPart::Position | RecordPart::PositionWords));
    if positions.count() != 1 || parts.len() > MAX_RECORD_PARTS {
        return Err(section.error(
            KEY,
            format_args!("give the position once, among {MAX_RECORD_PARTS} parts at most"),
        ));
    }
    Ok(parts)
}

pub(super) fn write(table: &Section<'_>, eds: &Eds) -> Result<StartUpWrite> {
    table.allow(&[&["index", "sub", "value", "type"]])?;
    let index = table
        .whole("index", 0..=0xFFFF)?
        .ok_or_else(|| table.missing("index", "0x6065"))?;
    let address = Address::new(
        index as u16,
        table.whole("sub", 0..=0xFF)?.unwrap_or(0) as u8,
    );
    let refuse = |cause: &str| table.error("index", format_args!("{address} {cause}"));
    let entry = eds.entry(address);
    let data_type = match (table.text("type")?, entry) {
        (Some(name), _) => DataType::from_name(&name).ok_or_else(|| {
            table.error(
                "type",
                format_args!(
                    "\"{}\" is unknown; give one such as \"u16\" or \"i32\"",
                    excerpt(&name)
                ),
            )
        })?,
        (None, Some(entry)) if entry.access.is_writable() => entry.data_type,
        (None, Some(_)) => return Err(refuse("is read-only")),
        (None, None) => {
            return Err(refuse(
                "is not in the drive's file; write a hex index with 0x, or give its `type`",
            ));
        }
    };
    if let Some(reason) = is_reserved(address) {
        return Err(refuse(&format!("cannot be written here: {reason}")));
    }
    let word = match table
        .get::<Given>("value", "a number or text")?
        .ok_or_else(|| table.missing("value", "1000"))?
    {
        Given::Whole(value) => value.to_string(),
        Given::Real(value) => value.to_string(),
        Given::Flag(value) => u8::from(value).to_string(),
        Given::Word(word) => word,
    };
    let bad_value = |cause: &dyn std::fmt::Display| {
        table.error("value", format_args!("{} {cause}", excerpt(&word)))
    };
    let value = data_type.parse(&word).map_err(|cause| bad_value(&cause))?;
    let data = data_type
        .encode(&value)
        .map_err(|cause| bad_value(&cause))?;
    // A `type` says that the user knows better than the file.
    if let Some(entry) =
        entry.filter(|entry| !table.has("type") && entry.low_limit != entry.high_limit)
        && !entry.within_limits(&value)
    {
        let limit =
            |limit: &Option<Value>| limit.as_ref().map_or("any".to_owned(), Value::to_string);
        let (low, high) = (limit(&entry.low_limit), limit(&entry.high_limit));
        return Err(bad_value(&format_args!(
            "is beyond the limits of {address}, {low} to {high}"
        )));
    }
    Ok(StartUpWrite {
        address,
        value,
        data,
    })
}

/// Whether `servo` may be one more axis of the node that `other` is on.
pub(super) fn check_sharing(
    section: &Section<'_>,
    machine: &Description,
    servo: &Servo,
    other: &Servo,
) -> Result<()> {
    let taken = format!(
        "axis {} is node {} already",
        machine.axes[other.axis].name, servo.node
    );
    let Some((own, others)) = servo.cia402().zip(other.cia402()) else {
        return Err(section.error("node", taken));
    };
    if own.number == others.number {
        return Err(section.error(
            "node",
            format_args!("{taken}; for another axis of that drive, give its `node_axis`"),
        ));
    }
    if own.file.canonicalize().ok() != others.file.canonicalize().ok() {
        return Err(section.error("eds", format_args!("{taken}, with another file")));
    }
    if own
        .watch
        .zip(others.watch)
        .is_some_and(|(own, others)| own != others)
    {
        return Err(section.error("supervision", format_args!("{taken}, with the other kind")));
    }
    Ok(())
}

/// `axes` are the servos of one node, and `section` is that of the first.
pub(super) fn plan(
    section: &Section<'_>,
    machine: &mut Description,
    axes: &[AxisIndex],
    guard_time: Option<Duration>,
) -> Result<NodePlan> {
    let servo = &machine.servos[axes[0]];
    let settings: Vec<&Settings> = axes
        .iter()
        .filter_map(|&axis| machine.servos[axis].cia402())
        .collect();
    let bus = machine.plan.buses[servo.bus];
    let link = Link {
        node: servo.node,
        master: bus.master_node,
        bitrate: bus.bitrate,
        period: machine.plan.period,
        guard_time,
    };
    let Planned { plan, notes } = plan_node(&settings, &link).map_err(|lacks| {
        let separator = if lacks.len() == 1 { " " } else { "\n  - " };
        let (file, lacks) = (settings[0].file.display(), lacks.join(separator));
        section.error(
            "eds",
            format_args!("the drive of {file} cannot be used:{separator}{lacks}"),
        )
    })?;
    let is_master = |other: &Servo| (other.bus, other.node) == (servo.bus, bus.master_node);
    if matches!(plan.supervision, Supervision::Heartbeat { .. })
        && machine.servos.iter().any(is_master)
    {
        let cause = format!(
            "the master sends its heartbeat as node {}, which is an axis too; give the [[bus]] a free `master_node`",
            bus.master_node
        );
        return Err(section.error("node", cause));
    }
    if let Drive::Cia402(first) = &mut machine.servos[axes[0]].drive {
        first.notes = notes;
    }
    for (&axis, profile) in axes.iter().zip(&plan.axes) {
        if profile.manners.polls(Signal::Control) {
            // A control word by SDO has to wait for its turn.
            machine.plan.axes[axis].delay_cycles = MAX_DELAY_CYCLES;
        }
    }
    Ok(plan)
}

/// Gives up the feed-forward that nobody asked for, and says whether there was any.
pub(super) fn drop_feed_forward(machine: &mut Description) -> bool {
    let mut had_any = false;
    for servo in &mut machine.servos {
        if let Drive::Cia402(settings) = &mut servo.drive
            && settings.feed_forward == FeedForward::IfItFits
        {
            settings.feed_forward = FeedForward::Off;
            had_any = true;
        }
    }
    had_any
}
