//! Inputs that act within the cycle: their `role`, and the search for a home switch.

use super::device::LEAST_PATIENCE;
use super::{Section, encoder, servo};
use crate::base::Result;
use crate::config::Description;
use crate::drive::{HomingPlan, Search};
use crate::master::{Duty, InputIndex, SwitchKind};
use crate::motion::{AxisIndex, Direction};

pub(super) const KEYS: &[&str] = &["role", "axis"];
const ROLES: &[(&str, Option<SwitchKind>)] = &[
    ("stop", None),
    (
        "negative-limit",
        Some(SwitchKind::Limit(Direction::Negative)),
    ),
    (
        "positive-limit",
        Some(SwitchKind::Limit(Direction::Positive)),
    ),
    ("probe", Some(SwitchKind::Probe)),
];
const HOMING_KEYS: &[&str] = &["input", "offset", "speed", "zero_speed", "time_limit"];

pub(super) fn read(
    section: &Section<'_>,
    input: InputIndex,
    machine: &mut Description,
) -> Result<()> {
    let duty = match (section.choice("role", ROLES)?, section.text("axis")?) {
        (None, None) => return Ok(()),
        (None, Some(_)) => return Err(section.missing("role", "\"positive-limit\"")),
        (Some(None), None) => Duty::Stop(input),
        (Some(None), Some(_)) => {
            return Err(section.error("axis", "a stop is for the whole machine; leave this out"));
        }
        (Some(Some(_)), None) => return Err(section.missing("axis", "\"x\"")),
        (Some(Some(SwitchKind::Probe)), _) if let Some(it) = encoder::named(section, machine) => {
            return encoder::add_probe(section, (it, input), machine);
        }
        (Some(Some(kind)), Some(name)) => {
            let axis = machine.servo(&name);
            let axis = axis.map_err(|error| section.error("axis", error))?;
            let mut duties = machine.plan.io.duties.iter();
            let is_taken =
                duties.any(|duty| matches!(*duty, Duty::Switch(_, a, k) if (a, k) == (axis, kind)));
            let captures = &mut machine.servos[axis].captures;
            if is_taken || (kind == SwitchKind::Probe && std::mem::replace(captures, true)) {
                return Err(section.error("role", format_args!("axis {name} has one already")));
            }
            Duty::Switch(input, axis, kind)
        }
    };
    add(section, "role", duty, machine)
}

fn add(section: &Section<'_>, key: &str, duty: Duty, machine: &mut Description) -> Result<()> {
    let (Duty::Stop(input) | Duty::Switch(input, ..)) = duty;
    let input = &machine.io.inputs[input];
    if !input.is_digital() {
        let cause = format!("input {} is no switch; give it a `bit`", input.name);
        return Err(section.error(key, cause));
    }
    let plan = &mut machine.plan.io;
    plan.devices[input.device].patience = LEAST_PATIENCE;
    // A limit switch goes by what the home switch shows in the same cycle.
    match duty {
        Duty::Switch(.., SwitchKind::Home) => plan.duties.insert(0, duty),
        _ => plan.duties.push(duty),
    }
    Ok(())
}

fn homing_by_input<'a>(axis: &Section<'a>) -> Option<Section<'a>> {
    let table = axis.table("homing").ok()??;
    table.has("input").then_some(table)
}

/// An axis's table as its drive has to know it: a search for an input is the master's alone.
pub(super) fn for_drive<'a>(axis: &Section<'a>) -> Section<'a> {
    match homing_by_input(axis) {
        Some(_) => axis.without("homing"),
        None => axis.clone(),
    }
}

/// `sections` has one entry for each axis.
pub(super) fn read_homing(sections: &[Section<'_>], machine: &mut Description) -> Result<()> {
    for (place, section) in sections.iter().enumerate() {
        let Some(table) = homing_by_input(section) else {
            continue;
        };
        table.allow(&[HOMING_KEYS])?;
        let refuse = |error| table.error("input", error);
        let axis: AxisIndex = machine.servo(&machine.axes[place].name).map_err(refuse)?;
        machine.check_interpolates(axis).map_err(refuse)?;
        let name = table.text("input")?.unwrap_or_default();
        let input = machine.io.input(&name).map_err(refuse)?;
        add(
            &table,
            "input",
            Duty::Switch(input, axis, SwitchKind::Home),
            machine,
        )?;
        let settings = servo::homing(&table, &machine.axes[place], None)?;
        machine.axes[place].has_homing = true;
        for node in &mut machine.plan.nodes {
            if let Some(slot) = node.axes.iter().position(|&own| own == axis) {
                let search = Search::ByMaster;
                node.plan.axes[slot].homing = Some(HomingPlan { search, settings });
            }
        }
    }
    Ok(())
}
