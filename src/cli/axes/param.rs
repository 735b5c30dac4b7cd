//! `syncaxis param`

use std::path::PathBuf;

use crate::base::{Error, Result};
use crate::config::{Description, Role};
use crate::stepper::Access;
use crate::text::number;
use serde_json::{Map, json};

use super::session::Connection;
use super::settings::{Purpose, Servo, Settings, Stepper};
use crate::cli::output::Output;

/// What the application note names (1.1, 1.2, 1.5).
const OPEN_DRIVE: [&str; 15] = [
    "P38", "P65", "P180", "P181", "P182", "P183", "P184", "C90", "C91", "C92", "C93", "C94", "C95",
    "d50", "d51",
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The machine file
    machine: PathBuf,
    /// The axis; not needed if the machine has only one
    #[arg(long, value_name = "NAME")]
    axis: Option<String>,
    /// NAME reads a setting and NAME=VALUE writes it. With none, all are read
    #[arg(value_name = "NAME[=VALUE]")]
    settings: Vec<String>,
    /// Make the drive keep its settings when it is switched off
    #[arg(long)]
    store: bool,
    #[command(flatten)]
    connection: Connection,
}

pub fn run(arguments: &Arguments, output: &Output) -> Result<()> {
    let description = arguments.connection.load(&arguments.machine)?;
    let axis = description
        .axis_or_only(arguments.axis.as_deref())?
        .name
        .clone();
    let settings = match arguments.settings.is_empty() && !arguments.store {
        true => readable(&description, &axis)?
            .into_iter()
            .map(|name| (name, None))
            .collect(),
        false => arguments
            .settings
            .iter()
            .map(|word| setting(word))
            .collect::<Result<Vec<_>>>()?,
    };
    for &(name, value) in &settings {
        description.check_parameter(&axis, name, value)?;
    }
    let writes = arguments.store || settings.iter().any(|(_, value)| value.is_some());
    let mut drive: Box<dyn Settings> = match description.stepper(&axis) {
        Ok(stepper) => {
            let purpose = if writes {
                Purpose::Writing
            } else {
                Purpose::Reading
            };
            Box::new(Stepper::connect(
                description.steppers[stepper].clone(),
                purpose,
            )?)
        }
        Err(_) => Box::new(Servo::connect(
            description,
            &arguments.connection.options(),
            &axis,
        )?),
    };
    let mut values = Map::new();
    for (name, value) in settings {
        drive.check_interruption()?;
        value.map_or(Ok(()), |value| drive.write(name, value))?;
        let value = value.map_or_else(|| drive.read(name), |value| Ok(value.into()))?;
        output.say(format_args!(
            "{name} = {}",
            value
                .as_f64()
                .map_or(value.to_string(), |value| value.to_string())
        ));
        values.insert(name.to_owned(), value);
    }
    if arguments.store {
        drive.store()?;
        output.say("stored");
    }
    // An alarm is no failure here: reading d50 is how its cause is found.
    if let Err(error) = drive.close() {
        output.note(format_args!("warning: {error}"));
    }
    output.document(
        &json!({ "ok": true, "axis": axis, "values": values, "stored": arguments.store }),
    );
    Ok(())
}

fn setting(word: &str) -> Result<(&str, Option<f64>)> {
    let Some((name, value)) = word.split_once('=') else {
        return Ok((word, None));
    };
    Ok((
        name.trim(),
        Some(number(value).map_err(|cause| Error::input(cause).within(name))?),
    ))
}

fn readable(machine: &Description, axis: &str) -> Result<Vec<&'static str>> {
    Ok(match machine.axis(axis)?.role {
        Role::Servo(_) => OPEN_DRIVE.to_vec(),
        Role::Encoder(_) => return Err(machine.axis(axis)?.not_driven()),
        Role::Stepper(stepper) => {
            let all = machine.steppers[stepper].kind.parameters().iter();
            all.filter(|parameter| parameter.access != Access::WriteOnly)
                .map(|parameter| parameter.name)
                .collect()
        }
    })
}
