//! The `syncaxis` command: argument parsing and printing.

mod axes;
mod commission;
mod confirm;
mod console;
mod manual;
mod output;
mod prompt;
mod signals;
mod timing;
mod tune;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use crate::base::{ErrorKind, Result};
use crate::text::{Inputs, note_input};
use clap::{CommandFactory, Parser, Subcommand};

use output::Output;

/// Real-time CANopen master for interpolated motion
#[derive(Parser)]
#[command(version, after_help = EXIT_STATUS)]
struct Cli {
    /// Print one JSON document on standard output, and all else on standard error
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

const EXIT_STATUS: &str = "Exit status: 0 done, 1 the machine or the PC failed, 2 bad input.";

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Axes(axes::Command),
    /// Watch the axes in the terminal, and enable, home and jog them with keys
    Console(console::Arguments),
    /// Measure a servo axis, and recommend its position gain and following-error limit
    Tune(tune::Arguments),
    /// Try each assumption about an OPEN DRIVE, on a motor that is off its load
    Confirm(confirm::Arguments),
    #[command(flatten)]
    Timing(timing::Command),
    #[command(flatten)]
    Commission(commission::Command),
    #[command(flatten)]
    Manual(manual::Command),
}

impl Command {
    fn run(self, output: &Output) -> Result<()> {
        match self {
            Self::Axes(command) => command.run(output),
            Self::Console(arguments) => console::run(&arguments, output),
            Self::Tune(arguments) => tune::run(&arguments, output),
            Self::Confirm(arguments) => confirm::run(&arguments, output),
            Self::Manual(command) => command.run(Cli::command(), output),
            Self::Timing(command) => command.run(output),
            Self::Commission(command) => command.run(output),
        }
    }
}

/// Runs the `syncaxis` command with these arguments, the first of which is its name.
pub fn run_command_line(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let cli = Cli::parse_from(arguments);
    let output = Output::new(cli.json);
    let _inputs = Inputs::begin();
    // Standard input may be a file. Nothing is being written yet, so this cannot fail.
    let _ = note_input(Path::new("/dev/stdin"));
    let Err(error) = cli.command.run(&output) else {
        return ExitCode::SUCCESS;
    };
    output.fail(&error);
    ExitCode::from(match error.kind() {
        ErrorKind::Input => 2,
        _ => 1,
    })
}
