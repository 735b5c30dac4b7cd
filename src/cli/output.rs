//! Where text goes, with and without `--json`.
//!
//! A closed pipe or terminal is ignored: the axes still have to be stopped in good order.

use std::fmt::Display;
use std::io::{Write, stderr, stdout};
use std::sync::atomic::{AtomicBool, Ordering};

use crate::base::Error;
use serde_json::{Value, json};

pub struct Output {
    json: bool,
    document_written: AtomicBool,
}

impl Output {
    pub fn new(json: bool) -> Self {
        Self {
            json,
            document_written: AtomicBool::new(false),
        }
    }

    /// A line of the result for people: standard output, unless `--json` has claimed that.
    pub fn say(&self, text: impl Display) {
        if self.json {
            self.note(text);
        } else {
            let _ = writeln!(stdout(), "{text}");
        }
    }

    /// Progress or a warning: always standard error.
    pub fn note(&self, text: impl Display) {
        let _ = writeln!(stderr(), "{text}");
    }

    /// The result for programs. Only the first document of a run is printed, and only with `--json`.
    pub fn document(&self, document: &Value) {
        if self.json && !self.document_written.swap(true, Ordering::Relaxed) {
            let _ = writeln!(stdout(), "{document:#}");
        }
    }

    pub fn fail(&self, error: &Error) {
        self.note(format_args!("error: {error}"));
        self.document(&json!({ "ok": false, "error": error.to_string() }));
    }
}
