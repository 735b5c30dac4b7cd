//! Where text goes, with and without `--json`.
//!
//! A closed pipe or terminal is no error here: the axes still have to be stopped in good order.

use std::fmt::Display;
use std::io::{BufWriter, Write, stderr, stdout};
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, Ordering};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::base::{Error, ErrorKind};

pub struct Output {
    json: bool,
    document_written: AtomicBool,
    write_failed: AtomicBool,
}

impl Output {
    pub fn new(json: bool) -> Self {
        Self {
            json,
            document_written: AtomicBool::new(false),
            write_failed: AtomicBool::new(false),
        }
    }

    /// A line of the result for people: standard output, unless `--json` has claimed that.
    pub fn say(&self, text: impl Display) {
        if self.json {
            self.note(text);
        } else if writeln!(stdout(), "{text}").is_err() {
            self.write_failed.store(true, Ordering::Relaxed);
        }
    }

    /// Progress or a warning: always standard error.
    pub fn note(&self, text: impl Display) {
        let _ = stderr().write_all(format!("{text}\n").as_bytes());
    }

    /// Whether standard output still leads anywhere.
    pub fn has_reader(&self) -> bool {
        let stdout = stdout();
        let mut closed = [PollFd::new(stdout.as_fd(), PollFlags::empty())];
        !self.write_failed.load(Ordering::Relaxed) && poll(&mut closed, PollTimeout::ZERO) != Ok(1)
    }

    pub fn wants_document(&self) -> bool {
        self.json
    }

    /// The result for programs. Only the first document of a run is printed, and only with `--json`.
    pub fn document(&self, document: &impl Serialize) {
        if self.json && !self.document_written.swap(true, Ordering::Relaxed) {
            let mut out = BufWriter::new(stdout());
            let _ = serde_json::to_writer_pretty(&mut out, document);
            let _ = writeln!(out);
        }
    }

    pub fn fail(&self, error: &Error) {
        self.note(format_args!("error: {error}"));
        let mut document = Map::from_iter([("ok".to_owned(), false.into())]);
        document.extend(failure_fields(error));
        self.document(&document);
    }
}

/// An error as the JSON lines and documents give it.
pub fn failure_fields(error: &Error) -> Map<String, Value> {
    let kind = match error.kind() {
        ErrorKind::Input => "input",
        ErrorKind::Stopped => "stopped",
        _ => "machine",
    };
    let object = error.object();
    let fields: [(&str, Option<Value>); 7] = [
        ("kind", Some(kind.into())),
        ("error", Some(error.to_string().into())),
        ("code", Some(error.cause().code().into())),
        ("axis", error.axis().map(Value::from)),
        ("node", error.node().map(Value::from)),
        ("index", object.map(|(index, _)| index.into())),
        ("sub", object.map(|(_, sub)| sub.into())),
    ];
    let known = fields.into_iter();
    known
        .filter_map(|(key, value)| Some((key.to_owned(), value?)))
        .collect()
}

/// A machine's inputs and its outputs in words, from their fields in JSON.
pub fn io_lines(fields: &Map<String, Value>) -> Vec<String> {
    let line = |(kind, values): (&String, &Value)| {
        let values = values.as_object().filter(|values| !values.is_empty())?;
        let values = values.iter().map(|(name, value)| format!("{name}={value}"));
        Some(format!("{kind}: {}", Vec::from_iter(values).join(" ")))
    };
    fields.iter().filter_map(line).collect()
}
