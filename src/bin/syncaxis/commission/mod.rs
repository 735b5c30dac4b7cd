//! The commission commands.

use clap::Subcommand;
use syncaxis::Result;

use crate::output::Output;

#[derive(Subcommand)]
pub enum Command {}

impl Command {
    pub fn run(self, _output: &Output) -> Result<()> {
        match self {}
    }
}
