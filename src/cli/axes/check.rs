//! `syncaxis check`

use std::path::PathBuf;

use super::check_bus::{self, micros};
use super::check_gcode;
use crate::base::Result;
use crate::config::{AxisDescription, Description, Reach, Role};
use crate::drive::opendrive::Setting;
use crate::gcode::{Gcode, is_gcode};
use crate::master::{BusIndex, DeviceIndex};
use crate::motion::{AxisIndex, Direction};
use crate::program::Program;
use serde_json::{Map, Value, json};

use crate::cli::output::Output;
use crate::text::counted;

#[derive(clap::Args)]
pub struct Arguments {
    /// The machine file
    machine: PathBuf,
    /// A program to check too, with the files that it names; or a G-code file
    program: Option<PathBuf>,
    /// Ask the CiA 402 drives on a real bus for their units and modes, as a run does
    #[arg(long)]
    ask: bool,
}

pub fn run(arguments: &Arguments, output: &Output) -> Result<()> {
    let reach = match arguments.ask {
        true => Reach::All(&[]),
        false => Reach::Simulated(&[]),
    };
    let machine = Description::load_with(&arguments.machine, reach)?;
    machine.check_units()?;
    let gcode = arguments.program.as_ref().filter(|path| is_gcode(path));
    // On its own, G-code is taken to start from zero where the travel has a zero.
    let zero = |servo| machine.axis_of_servo(servo).target(0.0).ok();
    let gcode = gcode
        .map(|path| Gcode::check(path, &machine, zero))
        .transpose()?;
    let program = arguments
        .program
        .as_ref()
        .filter(|_| gcode.is_none())
        .map(|path| Program::load(path, &machine))
        .transpose()?;
    let buses: Vec<Value> = BusIndex::below(machine.buses.len())
        .map(|bus| check_bus::show(&machine, bus, output))
        .collect();
    let axes: Map<_, _> = machine
        .axes
        .iter()
        .map(|axis| (axis.name.clone(), show_axis(&machine, axis, output)))
        .collect();
    let devices: Map<_, _> = DeviceIndex::below(machine.io.modules().len())
        .map(|device| super::devices::show(&machine, device, output))
        .collect();
    output.say(format_args!("{} is valid", arguments.machine.display()));
    if let Some((path, program)) = arguments.program.as_ref().zip(program.as_ref()) {
        output.say(format_args!(
            "{} is valid: {}",
            path.display(),
            counted(program.commands(), "command")
        ));
    }
    let mut document = json!({ "ok": true, "period_us": micros(machine.plan.period), "buses": buses, "axes": axes, "devices": devices });
    let files = program
        .as_ref()
        .map_or(gcode.as_slice(), |program| &program.gcodes);
    if let Some(figures) = check_gcode::show(files, output)? {
        document["gcode"] = figures;
    }
    output.document(&document);
    Ok(())
}

fn show_axis(machine: &Description, axis: &AxisDescription, output: &Output) -> Value {
    let (drive, mut lines) = match axis.role {
        Role::Servo(servo) => servo_settings(machine, servo),
        Role::Encoder(encoder) => ("cia406", super::encoders::settings(machine, encoder)),
        Role::Stepper(stepper) => {
            let config = &machine.steppers[stepper];
            (
                config.kind.name(),
                vec![
                    format!("on {}", config.options.port),
                    config.required_settings(),
                ],
            )
        }
    };
    lines.splice(1..1, shape(machine, axis));
    output.say(format_args!(
        "axis {}: {drive} {}\n",
        axis.name,
        lines.join("\n  ")
    ));
    json!({ "drive": drive, "unit": axis.unit, "settings": lines[1..] })
}

/// What `invert`, `modulo` and `gantry` make of an axis.
fn shape(machine: &Description, axis: &AxisDescription) -> impl Iterator<Item = String> {
    let (unit, mut gantries) = (&axis.unit, machine.plan.gantries.iter());
    let inverted = (axis.direction == Direction::Negative)
        .then(|| "inverted: it goes forwards when its drive counts down".to_owned());
    let rotary = (axis.modulo.zip(axis.round_counts())).map(|(modulo, counts)| {
        format!("rotary: a round is {modulo} {unit}, or {counts:.3} counts")
    });
    let gantry = gantries.find(|it| Some(it.second) == axis.role.servo()).map(|it| {
        format!(
            "second motor of the gantry {}: up to {} {unit}/s, with a skew of {} {unit} at most",
            machine.axis_of_servo(it.first).name,
            axis.max_velocity,
            axis.rounded(it.max_skew)
        )
    });
    [inverted, rotary, gantry].into_iter().flatten()
}

/// The kind of drive; then where it is, and what it needs.
fn servo_settings(machine: &Description, index: AxisIndex) -> (&'static str, Vec<String>) {
    let servo = &machine.servos[index];
    let mut lines = vec![format!(
        "at node {} of bus {}",
        servo.node, machine.buses[servo.bus].name
    )];
    if let Some(settings) = servo.opendrive() {
        let of_the_bus = Setting::of_the_bus(servo.node, machine.plan.buses[servo.bus].bitrate);
        lines.extend(
            of_the_bus
                .iter()
                .chain(&settings.keypad())
                .map(Setting::to_string),
        );
        if !settings.velocity_only && settings.p38.is_none_or(|p38| p38 == 0.0) {
            lines.push("P38 above 0   a new drive has 0, and so no position loop; `syncaxis tune` finds the value".to_owned());
        }
    }
    let node = machine
        .plan
        .nodes
        .iter()
        .find(|node| node.axes.contains(&index));
    if let Some(settings) = servo.cia402() {
        lines.extend(settings.describe());
        let own_node = node.filter(|node| node.axes[0] == index);
        lines.extend(
            own_node
                .iter()
                .flat_map(|node| settings.describe_node(&node.plan)),
        );
    }
    lines.push(
        match node.and_then(|node| node.plan.supervision.life_time()) {
            Some(life_time) if servo.cia402().is_some_and(|axis| !axis.stops_without_master()) => format!(
                "warning: it misses the master after {} ms, but no standard value of 6007h says that it \
                 then stops. Try it: kill -9 a slow jog",
                life_time.as_millis()
            ),
            Some(life_time) => format!(
                "it stops itself {} ms after the master falls silent",
                life_time.as_millis()
            ),
            None => "warning: nothing stops this drive if the master dies".to_owned(),
        },
    );
    (servo.cia402().map_or("opendrive", |_| "cia402"), lines)
}
