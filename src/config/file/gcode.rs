//! The `[gcode]` table.

use std::collections::BTreeMap;

use super::section::Section;
use crate::base::Result;
use crate::config::gcode::{GcodeSettings, Switch};
use crate::motion::contour::{NAMES, Point};

const WORK_OFFSETS: [&str; 9] = [
    "g54", "g55", "g56", "g57", "g58", "g59", "g59_1", "g59_2", "g59_3",
];
const HOMES: [&str; 2] = ["g28", "g30"];
const SWITCHES: [(&str, Switch); 4] = [
    ("spindle", Switch::Spindle),
    ("reverse", Switch::Reverse),
    ("mist", Switch::Mist),
    ("flood", Switch::Flood),
];
const MOST_NUMBERED: usize = 32;
const FARTHEST: f64 = 1e9;

pub(super) fn read(root: &Section<'_>) -> Result<GcodeSettings> {
    let mut settings = GcodeSettings::default();
    let Some(section) = root.table("gcode")? else {
        return Ok(settings);
    };
    let others = ["tolerance", "feed", "tools", "outputs"];
    section.allow(&[
        &others,
        &SWITCHES.map(|(key, _)| key),
        &WORK_OFFSETS,
        &HOMES,
    ])?;
    settings.tolerance = section
        .number("tolerance", GcodeSettings::TOLERANCES)?
        .unwrap_or(settings.tolerance);
    settings.feed = section.number("feed", 1e-3..=FARTHEST)?;
    let offsets = WORK_OFFSETS.iter().zip(&mut settings.work_offsets);
    for (key, place) in offsets.chain(HOMES.iter().zip(&mut settings.homes)) {
        *place = point(&section, key)?;
    }
    settings.tools = tools(&section)?;
    for (key, switch) in SWITCHES {
        if let Some(name) = section.text(key)? {
            settings.assign(switch, &name);
        }
    }
    let numbered: Vec<String> = section
        .get("outputs", "a list of names in quotes")?
        .unwrap_or_default();
    if numbered.len() > MOST_NUMBERED {
        return Err(section.error(
            "outputs",
            format_args!("there can be at most {MOST_NUMBERED}"),
        ));
    }
    for (number, name) in (0..).zip(numbered) {
        settings.assign(Switch::Numbered(number), name.trim());
    }
    Ok(settings)
}

fn point(section: &Section<'_>, key: &str) -> Result<Point> {
    let mut point = Point::default();
    if let Some(table) = section.table(key)? {
        table.allow(&[&NAMES])?;
        for (axis, name) in NAMES.iter().enumerate() {
            point[axis] = table.number(name, -FARTHEST..=FARTHEST)?.unwrap_or(0.0);
        }
    }
    Ok(point)
}

fn tools(section: &Section<'_>) -> Result<BTreeMap<u32, f64>> {
    let kind = "a table of tool numbers and lengths, such as { 1 = 52.5 }";
    let given: BTreeMap<String, f64> = section.get("tools", kind)?.unwrap_or_default();
    let mut tools = BTreeMap::new();
    for (key, length) in given {
        let number = key
            .parse()
            .ok()
            .filter(|number| *number > 0 && length.abs() <= FARTHEST);
        if number.is_none_or(|number| tools.insert(number, length).is_some()) {
            return Err(section.error(
                "tools",
                "give each tool once, by a number from 1, with a finite length",
            ));
        }
    }
    Ok(tools)
}

/// The key that names the output behind a switch.
pub(super) fn key_of(switch: Switch) -> &'static str {
    let named = SWITCHES.iter().find(|(_, own)| *own == switch);
    named.map_or("outputs", |(key, _)| key)
}
