//! Decodes each line of a log, filters it, and prints it or keeps it for the JSON document.

use std::collections::BTreeMap;

use crate::base::{Error, Result};
use crate::can::{Frame, LogLine, Logged};
use crate::canopen::NodeId;
use crate::commission::{Decoded, Decoder};
use serde_json::{Value, json};

use super::arguments::Args;
use crate::cli::commission::values;
use crate::cli::output::Output;

const MOST_INTERFACES: usize = 32;
const MOST_JSON_FRAMES: usize = 200_000;

/// The classes of error frame in `linux/can/error.h`, by bit.
const ERROR_CLASSES: [&str; 9] = [
    "transmit time-out",
    "lost arbitration",
    "controller problem",
    "protocol violation",
    "transceiver problem",
    "no acknowledge",
    "bus-off",
    "bus error",
    "controller restarted",
];

pub struct Printer<'a> {
    args: &'a Args,
    output: &'a Output,
    /// What each interface starts from.
    fresh: Decoder,
    buses: BTreeMap<String, Bus>,
    frames: Vec<Value>,
}

struct Bus {
    decoder: Decoder,
    /// The last words under each identifier, apart for remote requests.
    last_words: BTreeMap<(u16, bool), String>,
}

impl<'a> Printer<'a> {
    pub fn new(fresh: Decoder, args: &'a Args, output: &'a Output) -> Self {
        let (buses, frames) = Default::default();
        Self {
            args,
            output,
            fresh,
            buses,
            frames,
        }
    }

    pub fn show(&mut self, line: &LogLine) -> Result<()> {
        let other = |service: &str, text| Decoded {
            service: service.into(),
            text,
            ..Decoded::default()
        };
        let (raw, decoded) = match line.content {
            Logged::Frame(frame) => match self.decode(line.interface, &frame)? {
                Some(decoded) => (frame.to_string(), decoded),
                None => return Ok(()),
            },
            Logged::ErrorFrame(classes) => (String::new(), other("ERROR", error_words(classes))),
            Logged::Foreign(id) => (
                format!("{id:X}"),
                other("", "CAN FD, or a 29-bit identifier".into()),
            ),
        };
        if !self.args.json {
            self.output.say(row(line, &raw, &decoded));
        } else if self.frames.len() < MOST_JSON_FRAMES {
            self.frames.push(to_json(line, &raw, &decoded));
        } else {
            return Err(Error::input(format_args!(
                "--json holds at most {MOST_JSON_FRAMES} frames; narrow them with --node or --changes"
            )));
        }
        Ok(())
    }

    /// `None` for a frame that the options hide.
    fn decode(&mut self, interface: &str, frame: &Frame) -> Result<Option<Decoded>> {
        if self.buses.len() == MOST_INTERFACES && !self.buses.contains_key(interface) {
            return Err(Error::input(format_args!(
                "a log may have at most {MOST_INTERFACES} interfaces"
            )));
        }
        let bus = self.buses.entry(interface.into()).or_insert_with(|| Bus {
            decoder: self.fresh.clone(),
            last_words: BTreeMap::new(),
        });
        let decoded = bus.decoder.decode(frame);
        let nodes = &self.args.node;
        if !nodes.is_empty() && decoded.node.is_some_and(|node| !nodes.contains(&node)) {
            return Ok(None);
        }
        if self.args.changes
            && let Some(words) = recurring_words(frame, &decoded)
        {
            let key = (frame.id(), frame.is_remote());
            if bus.last_words.insert(key, words.clone()) == Some(words) {
                return Ok(None);
            }
        }
        Ok(Some(decoded))
    }

    /// Whether standard output is a pipe that `head` or `less` has closed.
    pub fn has_lost_its_reader(&self) -> bool {
        !self.output.has_reader()
    }

    pub fn finish(self, skipped_lines: usize) {
        let mut document = json!({ "ok": true, "skipped_lines": skipped_lines });
        document["frames"] = Value::Array(self.frames);
        self.output.document(&document);
    }
}

/// What must differ for `--changes` to show a frame; `None` if it is shown every time.
fn recurring_words(frame: &Frame, decoded: &Decoded) -> Option<String> {
    match &*decoded.service {
        "NMT" | "EMCY" | "SDO" | "LSS" => None,
        "STATE" if frame.data() == [0] => None,
        "SYNC" => Some(frame.dlc().to_string()),
        "STATE" => Some(decoded.text.clone()),
        _ => Some(format!("{frame} {}", decoded.text)),
    }
}

fn error_words(classes: u32) -> String {
    let set = (0..)
        .zip(ERROR_CLASSES)
        .filter(|(bit, _)| classes >> bit & 1 == 1);
    set.map(|(_, words)| words).collect::<Vec<_>>().join(", ")
}

fn row(line: &LogLine, raw: &str, decoded: &Decoded) -> String {
    let node = decoded
        .node
        .map(|node| format!("node {node}"))
        .unwrap_or_default();
    let (service, text) = (&decoded.service, &decoded.text);
    let row = format!(
        "{} {} {raw:<20}  {node:<8} {service:<5}  {text}",
        line.time, line.interface
    );
    row.trim().to_owned()
}

fn to_json(line: &LogLine, raw: &str, decoded: &Decoded) -> Value {
    let values = decoded.values.iter().map(|(address, value)| {
        json!({ "index": address.index, "sub": address.sub, "value": values::to_json(Some(value)) })
    });
    json!({
        "time": line.time.parse::<f64>().ok(),
        "interface": line.interface,
        "frame": raw,
        "node": decoded.node.map(NodeId::get),
        "service": decoded.service,
        "text": decoded.text,
        "values": values.collect::<Vec<_>>(),
    })
}
