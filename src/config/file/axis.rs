//! The keys that every `[[axis]]` table has.

use std::ops::RangeInclusive;

use super::Section;
use crate::base::Result;
use crate::config::{AxisDescription, Description, Role};
use crate::motion::{Counts, Direction, Scale};

pub(super) const KEYS: &[&str] = &[
    "name",
    "drive",
    "unit",
    "units_per_turn",
    "max_velocity",
    "max_acceleration",
    "travel",
    "invert",
    "modulo",
];
pub(super) const POSITIVE: RangeInclusive<f64> = 1e-9..=1e15;
const NAME_LENGTH: usize = 32;
/// The counts in one round of a rotary axis.
const ROUND: RangeInclusive<i64> = 16..=1 << 40;

/// `turn` is what the axis counts in if the file names no unit.
pub(super) fn read_common(
    section: &Section<'_>,
    machine: &Description,
    role: Role,
    turn: (&str, f64),
) -> Result<AxisDescription> {
    let axis = read_measured(section, machine, role, turn)?;
    Ok(AxisDescription {
        max_velocity: rate(section, "max_velocity", "20.0")?,
        max_acceleration: rate(section, "max_acceleration", "200.0")?,
        ..axis
    })
}

/// Likewise, for an axis that needs no limits.
pub(super) fn read_measured(
    section: &Section<'_>,
    machine: &Description,
    role: Role,
    (turn, counts_per_turn): (&str, f64),
) -> Result<AxisDescription> {
    let name = name(section, machine)?;
    let units_per_turn = section.number("units_per_turn", POSITIVE)?;
    let unit = match (section.text("unit")?, units_per_turn) {
        (Some(unit), _)
            if !(1..=16).contains(&unit.chars().count()) || unit.contains(char::is_control) =>
        {
            return Err(section.error("unit", "give a short name such as \"mm\""));
        }
        (Some(unit), None)
            if !unit
                .trim_end_matches('s')
                .eq_ignore_ascii_case(turn.trim_end_matches('s')) =>
        {
            return Err(section.missing("units_per_turn", "5.0"));
        }
        (Some(unit), _) => unit,
        (None, Some(_)) => "units".to_owned(),
        (None, None) => turn.to_owned(),
    };
    let scale = Scale {
        counts_per_turn,
        units_per_turn: units_per_turn.unwrap_or(1.0),
    };
    Ok(AxisDescription {
        name,
        unit,
        scale,
        max_velocity: f64::INFINITY,
        max_acceleration: f64::INFINITY,
        travel: travel(section, scale)?,
        direction: match section.flag("invert")? {
            true => Direction::Negative,
            false => Direction::Positive,
        },
        modulo: modulo(section, scale)?,
        second_motor_of: None,
        has_homing: section.has("homing"),
        role,
    })
}

pub(super) fn rate(section: &Section<'_>, key: &str, example: &str) -> Result<f64> {
    section
        .number(key, POSITIVE)?
        .ok_or_else(|| section.missing(key, example))
}

pub(super) fn plain_name(section: &Section<'_>, example: &str) -> Result<String> {
    let name = section
        .text("name")?
        .ok_or_else(|| section.missing("name", example))?;
    let plain = name.starts_with(char::is_alphabetic)
        && name
            .chars()
            .all(|c| c.is_alphanumeric() || "_-".contains(c));
    if !plain || name.chars().count() > NAME_LENGTH {
        let rule =
            format!("give a letter, then letters, digits, _ or -, up to {NAME_LENGTH} in all");
        return Err(section.error("name", rule));
    }
    Ok(name)
}

fn name(section: &Section<'_>, machine: &Description) -> Result<String> {
    let name = plain_name(section, "\"x\"")?;
    if machine.axis(&name).is_ok() {
        return Err(section.error("name", format_args!("another axis is called {name}")));
    }
    Ok(name)
}

fn travel(section: &Section<'_>, scale: Scale) -> Result<Option<(Counts, Counts)>> {
    let Some(ends) =
        section.get::<Vec<f64>>("travel", "a pair of numbers, such as [-50.0, 50.0]")?
    else {
        return Ok(None);
    };
    let counts: Vec<Option<Counts>> = ends.iter().map(|&end| scale.counts(end)).collect();
    match counts[..] {
        [Some(low), Some(high)] if low < high => Ok(Some((low, high))),
        _ => Err(section.error(
            "travel",
            "give two finite numbers with decimal points, the lower first",
        )),
    }
}

fn modulo(section: &Section<'_>, scale: Scale) -> Result<Option<f64>> {
    let Some(modulo) = section.number("modulo", POSITIVE)? else {
        return Ok(None);
    };
    if section.has("travel") {
        return Err(section.error(
            "modulo",
            "a rotary axis is endless; leave out this or `travel`",
        ));
    }
    match scale.counts(modulo) {
        Some(counts) if ROUND.contains(&counts.0) => Ok(Some(modulo)),
        _ => Err(section.error(
            "modulo",
            "one round has to be 16 to 2^40 counts; check units_per_turn",
        )),
    }
}
