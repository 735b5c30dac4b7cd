//! `syncaxis lss`

use crate::base::Result;
use crate::can::Bitrate;
use crate::canopen::eds::integer;
use crate::canopen::{LssAddress, NodeId};
use crate::commission::{LssSettings, Selection};
use serde_json::json;

use super::arguments::{Connection, Intent, node_id};
use crate::cli::output::Output;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    device: Device,
    /// The node id to store
    #[arg(long, value_name = "N", value_parser = node_id)]
    set_node: Option<NodeId>,
    /// The bit rate to store, in bit/s
    #[arg(long, value_name = "RATE", value_parser = bitrate)]
    set_bitrate: Option<Bitrate>,
    #[command(flatten)]
    connection: Connection,
    /// Go on even while another master's SYNC runs
    #[arg(long)]
    force: bool,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Device {
    /// Choose the device by its present node id
    #[arg(long, value_name = "N", value_parser = node_id)]
    node: Option<NodeId>,
    /// Choose it by the four numbers in its object 1018h
    #[arg(long, value_name = "VENDOR:PRODUCT:REVISION:SERIAL", value_parser = identity)]
    identity: Option<LssAddress>,
    /// Search for a device that has no node id
    #[arg(long)]
    unconfigured: bool,
    /// Take the only device on the bus
    #[arg(long)]
    only_device: bool,
}

fn bitrate(word: &str) -> Result<Bitrate, String> {
    let rate = integer(&word.replace('_', "")).and_then(|rate| rate.try_into().ok());
    let wrong = || format!("the bit rates of CANopen are {:?}", Bitrate::STANDARD);
    rate.and_then(Bitrate::new).ok_or_else(wrong)
}

fn identity(word: &str) -> Result<LssAddress, &'static str> {
    let parts = word
        .split(':')
        .map(|part| u32::try_from(integer(part)?).ok());
    let parts = parts
        .collect::<Option<Vec<_>>>()
        .and_then(|parts| parts.try_into().ok());
    parts
        .map(LssAddress)
        .ok_or("give four numbers, such as 0x1A2:0x10:1:4711")
}

impl Args {
    pub fn run(self, output: &Output) -> Result<()> {
        let selection = match self.device {
            Device {
                node: Some(node), ..
            } => Selection::Node(node),
            Device {
                identity: Some(address),
                ..
            } => Selection::Address(address),
            Device {
                unconfigured: true, ..
            } => Selection::Unconfigured,
            Device { .. } => Selection::OnlyDevice,
        };
        let (node, bitrate, force) = (self.set_node, self.set_bitrate, self.force);
        let mut link = self.connection.open(Intent::Disturb { force }, output)?;
        let device = link.configure(selection, LssSettings { node, bitrate })?;
        let had = device
            .node
            .map_or("no node id".into(), |id| format!("node id {id}"));
        output.say(format_args!("found device {} with {had}", device.address));
        if let Some(node) = node {
            let when = match device.node {
                Some(_) => "after `syncaxis nmt reset-communication --all` or a power cycle",
                None => "now",
            };
            output.say(format_args!("stored node id {node}; it applies {when}"));
        }
        let rate = bitrate.map(Bitrate::bits_per_second);
        if let Some(rate) = rate {
            output.say(format_args!(
                "stored {rate} bit/s; it applies after a power cycle"
            ));
        }
        let [vendor_id, product_code, revision, serial_number] = device.address.0;
        output.document(&json!({
            "ok": true,
            "node": device.node.map(NodeId::get),
            "vendor_id": vendor_id,
            "product_code": product_code,
            "revision": revision,
            "serial_number": serial_number,
            "stored_node": node.map(NodeId::get),
            "stored_bitrate": rate,
        }));
        Ok(())
    }
}
