//! Which axes of a machine the letters of G-code stand for.

use std::f64::consts::PI;

use super::frame::{INCH, LINEAR_AXES};
use crate::base::{Cause, Error};
use crate::config::Description;
use crate::motion::contour::{ContourAxis, NAMES};

/// Each unit's names, and the mm or the degrees in it.
type Units = [(&'static [&'static str], f64)];

const LENGTHS: &Units = &[
    (&["mm", "millimetre", "millimeter"], 1.0),
    (&["cm", "centimetre", "centimeter"], 10.0),
    (&["m", "metre", "meter"], 1000.0),
    (
        &["um", "µm", "μm", "micron", "micrometre", "micrometer"],
        0.001,
    ),
    (&["in", "inch", "inche", "\""], INCH),
];
const ANGLES: &Units = &[
    (&["deg", "degree", "°"], 1.0),
    (&["turn", "rev", "revolution"], 360.0),
    (&["rad", "radian"], 180.0 / PI),
];

/// The axes that G-code can move, in the order of the machine.
pub fn lettered(machine: &Description) -> Vec<ContourAxis> {
    let all = machine.path_axes();
    let axis = |(slot, name)| {
        let index = machine.servo(name).ok()?;
        machine.axis_of_servo(index).check_takes_commands().ok()?;
        let axis = all[index].clone();
        let factor = size(slot, &axis.unit).unwrap_or(1.0).recip();
        Some(ContourAxis {
            index,
            slot,
            factor,
            axis,
        })
    };
    let mut axes: Vec<ContourAxis> = NAMES.into_iter().enumerate().filter_map(axis).collect();
    axes.sort_by_key(|axis| axis.index);
    axes
}

fn size(slot: usize, unit: &str) -> Option<f64> {
    let unit = unit.to_lowercase();
    let units = if slot < LINEAR_AXES { LENGTHS } else { ANGLES };
    let known = units
        .iter()
        .find(|(names, _)| names.contains(&unit.trim_end_matches('s')));
    known.map(|(_, size)| *size)
}

/// A warning, if the unit of an axis is not known to be a length or an angle.
pub fn doubt(axis: &ContourAxis) -> Option<String> {
    let (name, unit) = (&axis.axis.name, &axis.axis.unit);
    let taken = if axis.slot < LINEAR_AXES { "mm" } else { "deg" };
    size(axis.slot, unit).is_none().then(|| {
        format!("axis {name} counts in {unit}, which G-code takes for {taken}; give it unit = \"{taken}\" and its units_per_turn")
    })
}

/// Why a letter cannot be moved.
pub fn lacking(machine: &Description, slot: usize) -> Error {
    let name = NAMES[slot];
    let servo = machine.servo(name);
    let cause = (servo.and_then(|it| machine.axis_of_servo(it).check_takes_commands())).err();
    let cause = cause.unwrap_or_else(|| Error::input("it cannot be moved"));
    cause
        .within(name.to_uppercase())
        .with_cause(Cause::UnknownAxis)
}
