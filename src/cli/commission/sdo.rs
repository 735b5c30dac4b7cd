//! `syncaxis sdo`

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use crate::base::{Error, Result};
use crate::canopen::eds::{DataType, Eds, Value};
use crate::canopen::{Address, NodeId, SdoErrorKind};
use crate::commission::{Catalog, Failure, Known, MAX_VALUE_BYTES};
use crate::text::{self, AtomicFile, counted, excerpt};
use serde_json::json;

use super::arguments::{Connection, Intent, node_id};
use super::values;
use crate::cli::output::Output;

const FALLING_BACK: &str = "warning: the node has no block transfer; using an ordinary one";

#[derive(clap::Args)]
pub struct Args {
    action: Action,
    /// An address such as 6041 or 1018:1 (hex index, decimal sub-index), or a name
    object: String,
    /// What to write
    #[arg(allow_negative_numbers = true, conflicts_with = "file")]
    value: Option<String>,
    /// The node to ask
    #[arg(long, value_name = "N", value_parser = node_id)]
    node: NodeId,
    #[command(flatten)]
    connection: Connection,
    /// The node's EDS or DCF, for names, types and limits
    #[arg(long, value_name = "FILE")]
    eds: Option<PathBuf>,
    /// u8, u16, u32, u64, i8, i16, i32, i64, f32, f64, bool, string or bytes
    #[arg(long = "type", value_name = "TYPE", value_parser = data_type)]
    data_type: Option<DataType>,
    /// Read into this file, or write what it holds
    #[arg(long, conflicts_with = "data_type")]
    file: Option<PathBuf>,
    /// Use block transfer, which is faster for long values
    #[arg(long)]
    block: bool,
    /// Write, or use block transfer, even while another master's SYNC runs
    #[arg(long)]
    force: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Action {
    Read,
    Write,
}

fn data_type(name: &str) -> Result<DataType, &'static str> {
    DataType::from_name(name).ok_or("not a CANopen type; --help lists the usual ones")
}

/// The entry in question.
struct Target {
    address: Address,
    name: Option<String>,
    data_type: Option<DataType>,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<()> {
        let eds = self
            .eds
            .as_ref()
            .map(|file| Eds::read(file, Some(self.node)));
        let catalog = Catalog {
            eds: eds.transpose()?,
        };
        let address = catalog.resolve(&self.object)?;
        let known = catalog.describe(address);
        let target = Target {
            address,
            data_type: self
                .data_type
                .or(known.as_ref().map(|known| known.data_type)),
            name: known.map(|Known { name, .. }| name),
        };
        let bytes = match self.action {
            Action::Read => self.read(address, output)?,
            Action::Write => {
                let bytes = self.bytes_to_write(&target, &catalog)?;
                self.write(address, &bytes, output)?;
                bytes
            }
        };
        self.report(&target, bytes, output);
        Ok(())
    }

    fn read(&self, address: Address, output: &Output) -> Result<Vec<u8>> {
        if self.value.is_some() {
            return Err(Error::input(
                "`sdo read` takes no value; put a name with spaces in quotes",
            ));
        }
        let file = self.file.as_deref().map(AtomicFile::create).transpose()?;
        let force = self.force;
        let intent = if self.block {
            Intent::Disturb { force }
        } else {
            Intent::Read
        };
        let mut link = self.connection.open(intent, output)?;
        let bytes = match self.block.then(|| link.block_upload(self.node, address)) {
            None => link.upload(self.node, address),
            Some(Err(Failure::NoBlockTransfer)) => {
                output.note(FALLING_BACK);
                link.upload(self.node, address)
            }
            Some(outcome) => outcome,
        }?;
        if let Some(mut file) = file {
            file.write_all(&bytes)
                .map_err(|cause| file.failure(&cause))?;
            file.commit()?;
        }
        Ok(bytes)
    }

    fn write(&self, address: Address, bytes: &[u8], output: &Output) -> Result<()> {
        let (node, force) = (self.node, self.force);
        let mut link = self.connection.open(Intent::Disturb { force }, output)?;
        link.require(node)?;
        let outcome = match self
            .block
            .then(|| link.block_download(node, address, bytes))
        {
            None => link.download(node, address, bytes),
            Some(Err(Failure::NoBlockTransfer)) => {
                output.note(FALLING_BACK);
                link.download(node, address, bytes)
            }
            Some(outcome) => outcome,
        };
        outcome.map_err(|failure| match failure {
            Failure::Sdo(error) if error.kind == SdoErrorKind::TimedOut => Error::from(error)
                .followed_by(
                    "; the value may have been written. A slow write needs a longer --timeout-ms",
                ),
            other => other.into(),
        })
    }

    fn bytes_to_write(&self, target: &Target, catalog: &Catalog) -> Result<Vec<u8>> {
        let address = target.address;
        let word = match (&self.file, &self.value) {
            (Some(file), _) => return contents(file),
            (_, Some(word)) => word,
            _ => return Err(Error::input("`sdo write` needs a value, or --file")),
        };
        let Some(data_type) = target.data_type else {
            return Err(Error::input(format_args!(
                "the type of {address} is not known; give --type or --eds"
            )));
        };
        let wrong = |why: &dyn std::fmt::Display| {
            Error::input(format_args!("{address}: `{}` {why}", excerpt(word)))
        };
        let value = data_type.parse(word).map_err(|why| wrong(&why))?;
        let bytes = data_type.encode(&value).map_err(|why| wrong(&why))?;
        let entry = catalog.eds.as_ref().and_then(|eds| eds.entry(address));
        match entry.filter(|entry| self.data_type.is_none() && !entry.within_limits(&value)) {
            Some(entry) => Err(wrong(&format_args!(
                "is outside the limits in the EDS, {}; with --type they are not checked",
                values::limits(entry)
            ))),
            None => Ok(bytes),
        }
    }

    fn report(&self, target: &Target, bytes: Vec<u8>, output: &Output) {
        let address = target.address;
        let data_type = target.data_type.filter(|_| self.file.is_none());
        let value = data_type.and_then(|data_type| {
            let warn = |why: &_| output.note(format_args!("warning: {address} {why}"));
            data_type.decode(&bytes).inspect_err(warn).ok()
        });
        let words = match (&self.file, value.as_ref().zip(data_type)) {
            (Some(file), _) => {
                format!("{}, as in {}", counted(bytes.len(), "byte"), file.display())
            }
            (_, Some((value, data_type))) => values::to_text(value, data_type),
            _ => untyped(&bytes),
        };
        let name = target.name.as_ref().map(|name| format!(" {name}"));
        let done = match self.action {
            Action::Read => "",
            Action::Write => "wrote ",
        };
        output.say(format_args!(
            "{done}{address}{} = {words}",
            name.unwrap_or_default()
        ));
        output.document(&json!({
            "ok": true,
            "node": self.node.get(),
            "index": address.index,
            "sub": address.sub,
            "name": target.name,
            "type": data_type.map(|data_type| data_type.to_string()),
            "value": values::to_json(value.as_ref()),
            "size": bytes.len(),
            "bytes": self.file.is_none().then(|| Value::Bytes(bytes).to_string()),
        }));
    }
}

fn untyped(bytes: &[u8]) -> String {
    let hex = Value::Bytes(bytes.into());
    let unsigned = matches!(bytes.len(), 1..=4).then(|| DataType::Unsigned(bytes.len() as u8));
    match unsigned.and_then(|data_type| data_type.decode(bytes).ok()) {
        Some(number) => format!("bytes {hex} ({number} if unsigned)"),
        None => format!("bytes {hex}"),
    }
}

fn contents(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut read = |file: File| {
        file.take(MAX_VALUE_BYTES as u64 + 1)
            .read_to_end(&mut bytes)
    };
    match read(text::open(path)?) {
        Ok(..=MAX_VALUE_BYTES) => Ok(bytes),
        Ok(_) => Err(Error::in_file(
            path,
            format_args!("the file is larger than the limit of {MAX_VALUE_BYTES} bytes"),
        )),
        Err(cause) => Err(Error::in_file(
            path,
            format_args!("cannot read the file: {cause}"),
        )),
    }
}
