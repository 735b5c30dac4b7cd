//! The commands for commissioning any CANopen device.

mod arguments;
mod eds;
mod values;

use clap::Subcommand;
use syncaxis::Result;

use crate::output::Output;

#[derive(Subcommand)]
pub enum Command {
    /// List or search the objects in an EDS or DCF file
    Eds(eds::Args),
}

impl Command {
    pub fn run(self, output: &Output) -> Result<()> {
        match self {
            Self::Eds(args) => args.run(output),
        }
    }
}
