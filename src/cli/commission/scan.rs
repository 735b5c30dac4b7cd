//! `syncaxis scan`

use crate::base::Result;
use crate::commission::Found;
use crate::text::excerpt;
use serde_json::{Value, json};

use super::arguments::{Connection, Intent};
use crate::cli::output::Output;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    connection: Connection,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<()> {
        let nodes = self.connection.open(Intent::Read, output)?.scan()?;
        output.say(match nodes[..] {
            [] => "no node answers",
            _ => "node  state            profile  vendor    product   revision  serial    name",
        });
        nodes.iter().for_each(|found| output.say(row(found)));
        for found in nodes.iter().filter(|found| found.answered_twice) {
            let node = found.node;
            output.note(format_args!(
                "warning: node {node} answered twice; two devices may have that id"
            ));
        }
        let nodes: Vec<_> = nodes.iter().map(to_json).collect();
        output.document(&json!({ "ok": true, "nodes": nodes }));
        Ok(())
    }
}

fn row(found: &Found) -> String {
    let or_dash = |text: Option<String>| text.unwrap_or_else(|| "-".into());
    let state = or_dash(found.state.map(|state| state.to_string()));
    let profile = or_dash(found.device_type.map(|word| (word & 0xFFFF).to_string()));
    let identity = found
        .identity
        .map(|part| or_dash(part.map(|part| format!("{part:08X}"))));
    let identity = identity.map(|part| format!("{part:<10}")).concat();
    let name = or_dash(found.name.as_deref().map(excerpt));
    format!("{:>4}  {state:<17}{profile:<9}{identity}{name}", found.node)
}

fn to_json(found: &Found) -> Value {
    let [vendor_id, product_code, revision, serial_number] = found.identity;
    json!({
        "node": found.node.get(),
        "state": found.state.map(|state| state.to_string()),
        "device_type": found.device_type,
        "name": found.name,
        "vendor_id": vendor_id,
        "product_code": product_code,
        "revision": revision,
        "serial_number": serial_number,
        "answered_twice": found.answered_twice,
    })
}
