//! `syncaxis nmt`

use crate::base::Result;
use crate::canopen::{NmtCommand, NodeId};
use serde_json::json;

use super::arguments::{Connection, Intent, node_id};
use crate::cli::output::Output;

#[derive(clap::Args)]
pub struct Args {
    command: Command,
    /// The node to command
    #[arg(long, value_name = "N", value_parser = node_id, required_unless_present = "all")]
    node: Option<NodeId>,
    /// Command every node
    #[arg(long, conflicts_with = "node")]
    all: bool,
    #[command(flatten)]
    connection: Connection,
    /// Send it even while another master's SYNC runs
    #[arg(long)]
    force: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Command {
    Start,
    Stop,
    PreOperational,
    ResetNode,
    ResetCommunication,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<()> {
        let command = match self.command {
            Command::Start => NmtCommand::Start,
            Command::Stop => NmtCommand::Stop,
            Command::PreOperational => NmtCommand::PreOperational,
            Command::ResetNode => NmtCommand::ResetNode,
            Command::ResetCommunication => NmtCommand::ResetCommunication,
        };
        let force = self.force;
        let mut link = self.connection.open(Intent::Disturb { force }, output)?;
        let state = link.command(command, self.node)?;
        output.say(match (self.node, state) {
            (Some(node), Some(state)) => format!("node {node} reports {state}"),
            (Some(node), None) => {
                format!("`{command}` was sent to node {node}; its state is not known")
            }
            (None, _) => format!("`{command}` was sent to all nodes"),
        });
        output.document(&json!({
            "ok": true,
            "node": self.node.map(NodeId::get),
            "state": state.map(|state| state.to_string()),
        }));
        Ok(())
    }
}
