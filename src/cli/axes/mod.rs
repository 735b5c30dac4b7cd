//! The commands that work on a machine file.

mod answer;
mod check;
mod check_bus;
mod check_gcode;
mod demo;
mod devices;
mod encoders;
mod init;
mod interruption;
mod operator;
mod param;
mod pipe;
mod printer;
mod run;
pub mod session;
mod settings;
mod sim;
mod summary;
mod transcript;

use crate::base::Result;

use crate::cli::output::Output;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Move two simulated axes along a path on the real-time loop; needs no file and no privilege
    Demo(demo::Arguments),
    /// Write a commented machine file and program to start from
    Init(init::Arguments),
    /// Validate a machine file, and print the bus budget and the settings that each drive needs
    Check(check::Arguments),
    /// Run a program on a machine
    Run(run::Arguments),
    /// Play a machine's drives on a CAN interface
    Sim(sim::Arguments),
    /// Read, write and store a drive's settings
    Param(param::Arguments),
}

impl Command {
    pub fn run(self, output: &Output) -> Result<()> {
        match self {
            Self::Demo(arguments) => demo::run(&arguments, output),
            Self::Init(arguments) => init::run(&arguments, output),
            Self::Check(arguments) => check::run(&arguments, output),
            Self::Run(arguments) => run::run(&arguments, output),
            Self::Sim(arguments) => sim::run(&arguments, output),
            Self::Param(arguments) => param::run(&arguments, output),
        }
    }
}
