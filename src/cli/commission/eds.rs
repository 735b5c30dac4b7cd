//! `syncaxis eds`

use std::path::PathBuf;

use crate::base::Result;
use crate::canopen::NodeId;
use crate::canopen::eds::{Eds, Entry};
use serde_json::json;

use super::{arguments, values};
use crate::cli::output::Output;
use crate::text::counted;

/// The rest are in the JSON document.
const WARNINGS_PRINTED: usize = 20;

#[derive(clap::Args)]
pub struct Args {
    /// The EDS or DCF file
    file: PathBuf,
    /// List only the entries with all these words in their name or address
    search: Vec<String>,
    /// The node id that $NODEID stands for [default: the one in a DCF]
    #[arg(long, value_name = "N", value_parser = arguments::node_id)]
    node: Option<NodeId>,
    #[arg(from_global)]
    json: bool,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<()> {
        let eds = Eds::read(&self.file, self.node)?;
        let entries: Vec<_> = eds.search(&self.search.join(" ")).collect();
        if self.json {
            output.document(&document(&eds, &entries));
        } else {
            entries.iter().for_each(|e| output.say(row(&eds, e)));
        }
        output.say(summary(&eds, entries.len()));
        for warning in eds.warnings.iter().take(WARNINGS_PRINTED) {
            output.note(format_args!("warning: {}, {warning}", self.file.display()));
        }
        if let more @ 1.. = eds.warnings.len().saturating_sub(WARNINGS_PRINTED) {
            output.note(format_args!(
                "{}; --json lists all",
                counted(more, "more warning")
            ));
        }
        Ok(())
    }
}

fn summary(eds: &Eds, listed: usize) -> String {
    let names = [&eds.device.vendor_name, &eds.device.product_name];
    let names: Vec<_> = names.into_iter().flatten().map(String::as_str).collect();
    let device = match names[..] {
        [] => "Unnamed device".into(),
        _ => names.join(", "),
    };
    let (objects, entries) = (eds.object_count(), eds.entries().count());
    let (objects, entries) = (counted(objects, "object"), counted(entries, "entry"));
    format!("{device}: {objects}, {listed} of {entries} listed")
}

fn row(eds: &Eds, entry: &Entry) -> String {
    let (address, name) = (entry.address.to_string(), eds.full_name(entry));
    let (data_type, access) = (entry.data_type, entry.access);
    let pdo = if entry.pdo_mappable { "PDO" } else { "" };
    let mut row = format!("{address:<9} {data_type:<15} {access:<5} {pdo:<3}  {name}");
    if let Some(value) = entry.value() {
        row += &format!(" = {}", values::to_text(value, data_type));
    }
    if entry.low_limit.is_some() || entry.high_limit.is_some() {
        row += &format!("  {}", values::limits(entry));
    }
    row
}

fn document(eds: &Eds, entries: &[&Entry]) -> serde_json::Value {
    let entries = entries.iter().map(|entry| {
        json!({
            "index": entry.address.index,
            "sub": entry.address.sub,
            "name": eds.full_name(entry),
            "type": entry.data_type.to_string(),
            "access": entry.access.to_string(),
            "pdo_mappable": entry.pdo_mappable,
            "value": values::to_json(entry.value()),
            "default": values::to_json(entry.default.as_ref()),
            "low_limit": values::to_json(entry.low_limit.as_ref()),
            "high_limit": values::to_json(entry.high_limit.as_ref()),
        })
    });
    let warnings = eds.warnings.iter();
    let warnings = warnings.map(|w| json!({ "line": w.line, "message": w.message }));
    json!({
        "ok": true,
        "vendor_name": eds.device.vendor_name,
        "product_name": eds.device.product_name,
        "node": eds.node.map(NodeId::get),
        "objects": eds.object_count(),
        "entries": entries.collect::<Vec<_>>(),
        "warnings": warnings.collect::<Vec<_>>(),
    })
}
