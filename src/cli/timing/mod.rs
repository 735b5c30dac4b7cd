//! The commands that qualify a PC.

mod doctor;
mod jitter;
mod summary;

use crate::base::Result;
use clap::Subcommand;

use crate::cli::output::Output;

#[derive(Subcommand)]
pub enum Command {
    /// Measure whether this PC holds a SYNC period within the drive's tolerance
    Jitter(Box<jitter::Arguments>),
    /// Audit the kernel, the limits and the CAN interfaces; changes nothing
    Doctor(doctor::Arguments),
}

impl Command {
    pub fn run(self, output: &Output) -> Result<()> {
        match self {
            Self::Jitter(arguments) => jitter::run(&arguments, output),
            Self::Doctor(arguments) => doctor::run(&arguments, output),
        }
    }
}
