//! Takes commands from standard input, and answers each.

use std::path::Path;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use crate::api::Machine;
use crate::base::{Error, ErrorKind, Result};
use crate::program::Step;
use crate::text::Lines;
use serde_json::{Map, Value};

use super::printer::Printer;
use super::session::Interruption;

const NAME: &str = "standard input";
const SIGNAL_POLL: Duration = Duration::from_millis(25);

/// A read cannot be interrupted, so it has a thread that is left behind at the end.
fn read_lines() -> Result<Receiver<Result<(usize, String)>>> {
    let (sender, lines) = mpsc::sync_channel(16);
    let read = move || {
        Lines::new(Path::new(NAME), std::io::stdin())
            .try_for_each(|line| sender.send(line).map_err(drop))
    };
    let spawned = std::thread::Builder::new()
        .name("syncaxis-input".to_owned())
        .spawn(read);
    spawned
        .map(|_| lines)
        .map_err(|cause| Error::machine(format_args!("cannot read {NAME}: {cause}")))
}

/// A line that fails stops every axis, for the lines behind it were written as if it had worked.
/// Motion then takes a `reset`.
pub fn serve(machine: &mut Machine, interruption: &Interruption, printer: &Printer) -> Result<()> {
    let lines = read_lines()?;
    let mut outcome = Ok(());
    loop {
        let next = lines.recv_timeout(SIGNAL_POLL);
        interruption.check()?;
        let (line, text) = match next {
            Ok(line) => line?,
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => return outcome,
        };
        let step = Step::parse(&text, machine.description()).transpose();
        let Some(step) = step else {
            continue;
        };
        let resets = matches!(step, Ok(Step::Reset));
        match step.and_then(|step| step.execute(machine)) {
            Ok(fields) => {
                if resets {
                    outcome = Ok(());
                }
                printer.answer(line, true, fields);
            }
            Err(error) => {
                machine.remote().stop();
                // It reports the stop that was just asked for, once the axes are at rest.
                let _ = machine.wait(&[]);
                printer.answer(line, false, failure(&error));
                outcome = outcome.and(Err(error.within(format_args!("{NAME}, line {line}"))));
            }
        }
    }
}

fn failure(error: &Error) -> Map<String, Value> {
    let kind = match error.kind() {
        ErrorKind::Input => "input",
        ErrorKind::Stopped => "stopped",
        _ => "machine",
    };
    Map::from_iter([
        ("kind".to_owned(), kind.into()),
        ("error".to_owned(), error.to_string().into()),
    ])
}
