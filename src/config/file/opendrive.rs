//! The keys of an axis with `drive = "opendrive"`.

use super::{Section, servo};
use crate::base::Result;
use crate::config::{AxisDescription, Description, Drive};
use crate::drive::HomingSettings;
use crate::drive::opendrive::{
    COUNTS_PER_TURN, Edge, Interpolation, LimitSwitches, ParameterObjects, Settings,
};

pub(super) const KEYS: &[&str] = &[
    "interpolation",
    "control",
    "enable_by",
    "limit_switches",
    "p38",
    "p65",
    "p180",
    "p181",
    "p183",
    "p184",
    "pwm_hz",
    "vendor_id",
    "parameters",
];
const INTERPOLATIONS: &[(&str, Interpolation)] = &[
    ("linear", Interpolation::Linear),
    ("cubic", Interpolation::Cubic),
    ("cubic-torque", Interpolation::CubicWithTorque),
];
const LIMIT_SWITCHES: &[(&str, LimitSwitches)] = &[
    ("off", LimitSwitches::Off),
    ("rising", LimitSwitches::Rising),
    ("falling", LimitSwitches::Falling),
];

pub(super) fn read(section: &Section<'_>, machine: &mut Description) -> Result<()> {
    let axis = servo::read_common(section, machine, COUNTS_PER_TURN)?;
    let classic = section
        .choice("enable_by", &[("control-word", false), ("run-input", true)])?
        .unwrap_or(false);
    let (homing, zero_edge) = homing(section, &axis, classic)?.unzip();
    let settings = Settings {
        interpolation: section
            .choice("interpolation", INTERPOLATIONS)?
            .unwrap_or(Interpolation::Linear),
        velocity_only: section
            .choice("control", &[("position", false), ("velocity", true)])?
            .unwrap_or(false),
        classic,
        limit_switches: section.choice("limit_switches", LIMIT_SWITCHES)?,
        homing,
        zero_edge: zero_edge.unwrap_or(Edge::Rising),
        capture: section.flag("capture")?,
        p38: section.number("p38", 0.0..=50.0)?,
        p65_rpm: top_speed(section, &axis)?,
        p180: section.whole("p180", 0..=65_535)?,
        p181: section.whole("p181", 0..=16_383)?,
        p183: section.whole("p183", 0..=19_000)?,
        p184: section.whole("p184", 0..=30_000)?,
        pwm_hz: section
            .number("pwm_hz", 1000.0..=50_000.0)?
            .unwrap_or(5000.0),
        vendor_id: section.whole("vendor_id", 0..=u32::MAX)?,
        objects: section
            .table("parameters")?
            .as_ref()
            .map(objects)
            .transpose()?,
    };
    let following_limit = settings.following_error_limit();
    servo::add(
        section,
        machine,
        axis,
        Drive::OpenDrive(settings),
        following_limit,
    )
}

/// P65, in rpm.
fn top_speed(section: &Section<'_>, axis: &AxisDescription) -> Result<f64> {
    let needed = axis.scale.turns(axis.max_velocity) * 60.0;
    let usual = if needed <= 3000.0 {
        3000.0
    } else {
        (needed * 1.1 / 1000.0).ceil() * 1000.0
    };
    let p65 = section
        .whole("p65", 1..=60_000)?
        .map_or(usual.min(60_000.0), f64::from);
    if needed > p65 * (1.0 + 1e-9) {
        let cause =
            format!("this is {needed:.0} rpm, above the drive's top speed P65 of {p65} rpm");
        return Err(section.error("max_velocity", cause));
    }
    Ok(p65)
}

fn homing(
    section: &Section<'_>,
    axis: &AxisDescription,
    classic: bool,
) -> Result<Option<(HomingSettings, Edge)>> {
    let Some(table) = section.table("homing")? else {
        return Ok(None);
    };
    let latch = table
        .choice("method", &[("latch", ())])
        .is_ok_and(|given| given.is_some());
    let method = match table.get::<i8>("method", "a method") {
        _ if latch => None,
        Ok(Some(8 | 12)) if classic => {
            return Err(table.error(
                "method",
                "this needs the control word; with the run input use \"latch\"",
            ));
        }
        Ok(Some(method @ (8 | 12))) => Some(method),
        _ => return Err(table.error("method", "an OPEN DRIVE has 8, 12 and \"latch\"")),
    };
    match method {
        Some(_) => table.allow(&[servo::HOMING_KEYS])?,
        None => table.allow(&[&["method", "offset", "speed", "time_limit", "edge"]])?,
    }
    let edge = table.choice(
        "edge",
        &[("rising", Edge::Rising), ("falling", Edge::Falling)],
    )?;
    Ok(Some((
        servo::homing(&table, axis, method)?,
        edge.unwrap_or(Edge::Rising),
    )))
}

fn objects(table: &Section<'_>) -> Result<ParameterObjects> {
    table.allow(&[&["p", "c", "d", "p38_scale"]])?;
    let index = |key| -> Result<u16> {
        let index = table.whole(key, 0x2000..=0x5FFF)?;
        let index =
            index.ok_or_else(|| table.missing(key, "the index from the drive's DS301 annex"))?;
        match index {
            0x201E | 0x2027 | 0x2028 => {
                Err(table.error(key, "that object holds references or positions"))
            }
            _ => Ok(index as u16),
        }
    };
    Ok(ParameterObjects {
        p: index("p")?,
        c: index("c")?,
        d: index("d")?,
        p38_scale: table
            .number("p38_scale", 1.0..=1000.0)?
            .ok_or_else(|| table.missing("p38_scale", "10"))?,
    })
}
