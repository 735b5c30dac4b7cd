//! The keys of an auxiliary stepper axis.

use super::{Section, axis};
use crate::base::Result;
use crate::config::{Description, Role};
use crate::stepper::{self, Config, Kind};

pub(super) const KEYS: &[&str] = &["steps_per_turn"];

pub(super) fn read(section: &Section<'_>, kind: Kind, machine: &mut Description) -> Result<()> {
    if section.flag("invert")? {
        let cause = "a stepper has none; swap the two wires of one winding, with the power off";
        return Err(section.error("invert", cause));
    }
    if section.has("modulo") {
        let cause = "a stepper has none; turn it by distances, with `moveby`";
        return Err(section.error("modulo", cause));
    }
    let turn = match section.number("steps_per_turn", 1.0..=1e7)? {
        Some(steps) => match kind.steps_per_turn() {
            Some(only) if f64::from(only) != steps => {
                let cause = format!(
                    "{kind} has {only} steps in a turn of the motor, and no other resolution; write {only}, and give a gear or a screw with units_per_turn"
                );
                return Err(section.error("steps_per_turn", cause));
            }
            _ => ("turns", steps),
        },
        None if section.has("units_per_turn") => {
            return Err(section.missing(
                "steps_per_turn",
                &kind.steps_per_turn().unwrap_or(3200).to_string(),
            ));
        }
        None => ("steps", 1.0),
    };
    let axis = axis::read_common(
        section,
        machine,
        Role::Stepper(machine.steppers.len()),
        turn,
    )?;
    if !section.has("port") {
        return Err(section.missing("port", "\"sim\""));
    }
    let config = Config {
        name: axis.name.clone(),
        kind,
        options: section.decode(&[axis::KEYS, KEYS].concat())?,
        max_velocity: axis.counts_per_second(axis.max_velocity),
        max_acceleration: axis.counts_per_second(axis.max_acceleration),
        travel: axis.travel.map(|(low, high)| (low.0, high.0)),
        steps_per_unit: axis.counts_per_second(1.0),
    };
    config
        .validate()
        .map_err(|(key, cause)| section.error(key, cause))?;
    machine.steppers.push(config);
    machine.axes.push(axis);
    Ok(())
}

/// `sections` has one entry for each axis.
pub(super) fn check_lines(sections: &[Section<'_>], machine: &Description) -> Result<()> {
    stepper::check_lines(&machine.steppers)
        .map_err(|(index, key, cause)| sections[machine.axis_of_stepper(index)].error(key, cause))
}
