//! A machine and a G-code file to try.

use std::fmt::Write;
use std::path::Path;

use syncaxis::Result;
use syncaxis::internal::gcode::{Action, Gcode, Reader};
use syncaxis::internal::machine::Description;
use syncaxis::internal::motion::contour::{Element, Point, Segment};
use syncaxis::internal::motion::{Counts, Cue, Curve};
use syncaxis::internal::text::Lines;
use tempfile::NamedTempFile;

use crate::judge::Place;

pub const PERIOD: f64 = 0.002;
/// In mm.
pub const PITCH: f64 = 10.0;

/// A machine file with the velocity, acceleration and jerk of each of x, y, z, a, b and c.
/// `keys` go into each axis, and `tail` after the last.
pub fn machine_file(limits: &[[f64; 3]], keys: &str, tail: &str) -> String {
    let mut file = "[[bus]]\nname = \"mm\"\ninterface = \"sim\"\n".to_owned();
    if limits.len() > 3 {
        file += "[[bus]]\nname = \"deg\"\ninterface = \"sim\"\n";
    }
    for (axis, ([velocity, acceleration, jerk], name)) in
        limits.iter().zip("xyzabc".chars()).enumerate()
    {
        let (node, unit) = (axis + 1, if axis < 3 { "mm" } else { "deg" });
        writeln!(
            file,
            "[[axis]]\nname = \"{name}\"\nbus = \"{unit}\"\nnode = {node}\nunit = \"{unit}\"\nunits_per_turn = {PITCH:?}\n\
             max_velocity = {velocity:?}\nmax_acceleration = {acceleration:?}\nmax_jerk = {jerk:?}\n{keys}"
        )
        .unwrap();
    }
    file + tail
}

/// Three axes as in the table.
pub fn mill(jerk: f64) -> [[f64; 3]; 3] {
    [[200.0, 2000.0, jerk]; 3]
}

pub fn describe(file: &str) -> Description {
    Description::parse(Path::new("machine.toml"), file).unwrap()
}

pub fn saved(code: impl AsRef<[u8]>) -> NamedTempFile {
    let file = NamedTempFile::with_suffix(".ngc").unwrap();
    std::fs::write(&file, code).unwrap();
    file
}

/// Checks a file from zero.
pub fn check(file: &NamedTempFile, machine: &Description) -> Result<Gcode> {
    Gcode::check(file.path(), machine, |_| Some(Counts(0)))
}

/// The planner's rows, in mm and degrees.
#[derive(Default)]
pub struct Planned {
    pub exact: Vec<Place>,
    pub counted: Vec<Place>,
    pub velocities: Vec<Place>,
    pub accelerations: Vec<Place>,
    pub cues: Vec<Cue>,
}

pub fn plan(code: &str, machine: &Description) -> Planned {
    let file = saved(code);
    let gcode = check(&file, machine).unwrap();
    let (axes, mut rows, mut planned) = (
        gcode.course().axes,
        gcode.course().rows().unwrap(),
        Planned::default(),
    );
    while let Some(row) = rows.next_row().unwrap() {
        let [mut exact, mut counted, mut velocity, mut acceleration] = [[0.0; 6]; 4];
        for (axis, point) in axes.iter().zip(row) {
            let count = PITCH / axis.axis.scale.counts_per_turn;
            counted[axis.slot] = point.position.0 as f64 * count;
            exact[axis.slot] = counted[axis.slot] + point.fraction * count;
            velocity[axis.slot] = point.velocity * PITCH;
            acceleration[axis.slot] = point.acceleration * PITCH;
        }
        planned.exact.push(exact);
        planned.counted.push(counted);
        planned.velocities.push(velocity);
        planned.accelerations.push(acceleration);
        planned.cues.push(rows.cue());
    }
    planned
}

/// What the reader makes of `code`, with the keys of `table` in `[gcode]`.
pub fn read(code: impl AsRef<[u8]>, table: &str) -> Result<Vec<Action>> {
    let settings = describe(&machine_file(&mill(4e4), "", &format!("[gcode]\n{table}"))).gcode;
    let name = Path::new("part.ngc");
    Reader::new(
        name,
        Lines::new(name, code.as_ref()),
        &settings,
        Point::default(),
        0.0,
    )
    .collect()
}

pub fn moves(code: impl AsRef<[u8]>, table: &str) -> Result<Vec<Segment>> {
    let moves = read(code, table)?
        .into_iter()
        .filter_map(|action| match action {
            Action::Go(Element::Move(segment)) => Some(segment),
            _ => None,
        });
    Ok(moves.collect())
}
