//! The commands for commissioning any CANopen device.

mod arguments;
mod decode;
mod eds;
mod lss;
mod nmt;
mod scale;
mod scan;
mod sdo;
mod values;

use crate::base::Result;
use clap::Subcommand;

use crate::cli::output::Output;

#[derive(Subcommand)]
pub enum Command {
    /// List or search the objects in an EDS or DCF file
    Eds(eds::Args),
    /// List the nodes on a bus with their identity and state
    Scan(scan::Args),
    /// Read or write one entry of a node's object dictionary
    Sdo(sdo::Args),
    /// Start, stop or reset a node
    Nmt(nmt::Args),
    /// Give a device its node id and bit rate
    Lss(lss::Args),
    /// Measure a CiA 402 drive's counts per turn, by turning its shaft by hand
    Scale(scale::Args),
    /// Show a candump log or a live bus as readable CANopen
    Decode(decode::Args),
}

impl Command {
    pub fn run(self, output: &Output) -> Result<()> {
        match self {
            Self::Eds(args) => args.run(output),
            Self::Scan(args) => args.run(output),
            Self::Sdo(args) => args.run(output),
            Self::Nmt(args) => args.run(output),
            Self::Lss(args) => args.run(output),
            Self::Scale(args) => args.run(output),
            Self::Decode(args) => args.run(output),
        }
    }
}
