//! The arguments of `syncaxis decode`.

use std::path::PathBuf;
use std::time::Duration;

use crate::canopen::NodeId;
use crate::cli::commission::arguments::node_id;
use crate::text;

#[derive(clap::Args)]
pub struct Args {
    /// A log of candump or of `run --log` [default: standard input]
    #[arg(conflicts_with = "interface")]
    pub log: Option<PathBuf>,
    /// Listen to this CAN interface instead; `sim` plays a short simulated run
    #[arg(long, value_name = "IF")]
    pub interface: Option<String>,
    /// Stop listening after this long [default: at Ctrl-C]
    #[arg(long, value_name = "S", requires = "interface", value_parser = seconds)]
    pub seconds: Option<Duration>,
    /// Show only this node, and frames that belong to none; may be repeated
    #[arg(long, value_name = "N", value_parser = node_id)]
    pub node: Vec<NodeId>,
    /// Hide SYNCs, PDOs and states that say the same as the last time
    #[arg(long)]
    pub changes: bool,
    /// A node's EDS or DCF, for names, types and PDO mappings; may be repeated
    #[arg(long, value_name = "N=FILE", value_parser = node_and_file)]
    pub eds: Vec<(NodeId, PathBuf)>,
    /// Read this node as an OPEN DRIVE even if its PDO mapping is not seen; may be repeated
    #[arg(long, value_name = "N", value_parser = node_id)]
    pub opendrive: Vec<NodeId>,
    #[arg(from_global)]
    pub json: bool,
}

fn seconds(word: &str) -> Result<Duration, String> {
    let seconds = text::number(word).map_err(|why| why.to_string())?;
    Duration::try_from_secs_f64(seconds).map_err(|_| "that is no length of time".into())
}

fn node_and_file(word: &str) -> Result<(NodeId, PathBuf), &'static str> {
    let (node, file) = word
        .split_once('=')
        .ok_or("name the node too, as in 1=drive.eds")?;
    Ok((node_id(node)?, file.into()))
}
