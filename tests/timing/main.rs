//! `syncaxis jitter`, `syncaxis doctor` and the SocketCAN bus.
//!
//! The ignored tests need CAN interfaces and a steady clock: `tools/check-jitter` runs them in
//! the PREEMPT_RT guest.
#![cfg(feature = "cli")]

mod adapters;
#[path = "../common/binary.rs"]
mod binary;
mod commands;
#[path = "../common/listening.rs"]
mod listening;
mod on_a_bus;
mod socket;

use std::process::{Command, Output, Stdio};

use serde_json::Value;

/// `syncaxis --json` with these arguments, split at spaces.
fn syncaxis(arguments: &str) -> Command {
    let mut command = Command::new(binary::binary());
    command.arg("--json").args(arguments.split(' '));
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn document(output: &Output) -> Value {
    serde_json::from_slice(&output.stdout).unwrap_or_else(|error| panic!("{error}: {output:?}"))
}

#[track_caller]
fn assert_fails(output: &Output, status: i32, words: &str) {
    let errors = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{errors}");
    assert!(errors.contains(words), "{errors}");
}

#[track_caller]
fn shell(script: &str) {
    let status = Command::new("sh").args(["-ec", script]).status().unwrap();
    assert!(status.success(), "{script}");
}
