//! What `syncaxis check` says about G-code.

use serde_json::{Map, Value, json};

use crate::base::Result;
use crate::cli::output::Output;
use crate::gcode::Gcode;
use crate::text::counted;

/// Plans each file. The figures of several are taken together, and of none there is nothing.
pub fn show(files: &[Gcode], output: &Output) -> Result<Option<Value>> {
    let Some(first) = files.first() else {
        return Ok(None);
    };
    let (mut seconds, mut length, mut extent) = (0.0, 0.0, first.extent);
    let straight = first
        .lettered
        .iter()
        .filter(|axis| axis.slot < 3)
        .min_by_key(|axis| axis.slot);
    let (factor, unit) = straight.map_or((1.0, "mm"), |axis| (axis.factor, &axis.axis.unit));
    for gcode in files {
        gcode
            .warnings
            .iter()
            .for_each(|warning| output.note(format_args!("warning: {warning}")));
        let (time, way) = (gcode.seconds()?, gcode.feed_length * factor);
        output.say(format_args!(
            "{} is valid: {}, {time:.3} s, {way:.3} {unit} without the rapid moves, {}",
            gcode.file().display(),
            counted(gcode.last_line, "line"),
            counted(gcode.pauses.len(), "pause"),
        ));
        (seconds, length, extent) = (seconds + time, length + way, extent.join(gcode.extent));
    }
    let mut bounds = Map::new();
    for axis in &first.lettered {
        let [low, high] =
            [extent.low, extent.high].map(|end| rounded(end[axis.slot] * axis.factor));
        output.say(format_args!(
            "  {} from {low} to {high} {}",
            axis.axis.name, axis.axis.unit
        ));
        bounds.insert(axis.axis.name.clone(), json!([low, high]));
    }
    Ok(Some(
        json!({ "seconds": rounded(seconds), "feed_length": rounded(length), "bounds": bounds }),
    ))
}

fn rounded(value: f64) -> f64 {
    (value * 1e6).round() / 1e6 + 0.0
}
