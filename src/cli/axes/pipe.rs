//! Takes commands from standard input, and answers each.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, select};

use super::interruption::{Interruption, Reason};
use super::printer::Printer;
use crate::api::Machine;
use crate::base::{Error, Result};
use crate::cli::output::{Output, failure_fields};
use crate::program::Step;
use crate::text::Lines;

const NAME: &str = "standard input";
const POLL_INTERVAL: Duration = Duration::from_millis(10);
/// A client that is done may close the pipe of the answers a moment before the other.
const PARTING_TIME: Duration = Duration::from_secs(1);

type Line = Result<(usize, String)>;

/// A read cannot be interrupted, so it has a thread that is left behind at the end.
fn read_lines() -> Result<Receiver<Line>> {
    let (sender, lines) = crossbeam_channel::bounded(16);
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

/// Serves until the input ends, or nobody is left to read the answers.
pub fn serve(
    machine: &mut Machine,
    interruption: &Interruption,
    printer: &Printer,
    output: &Output,
) -> Result<()> {
    let client = Client {
        lines: read_lines()?,
        interruption,
        output,
        is_served: AtomicBool::new(false),
    };
    std::thread::scope(|scope| {
        let (_serving, over) = crossbeam_channel::bounded(0);
        let client = &client;
        scope.spawn(move || client.watch(&over));
        client.serve(machine, printer)
    })
}

struct Client<'a> {
    lines: Receiver<Line>,
    interruption: &'a Interruption,
    output: &'a Output,
    /// Whether one of its lines is being carried out.
    is_served: AtomicBool,
}

impl Client<'_> {
    /// Ends the run once the client has gone, unless it has left nothing undone.
    fn watch(&self, over: &Receiver<()>) {
        let mut patience = PARTING_TIME;
        loop {
            select! {
                recv(over) -> _ => return,
                default(POLL_INTERVAL) => {}
            }
            if self.output.has_reader() {
                continue;
            }
            patience = patience.saturating_sub(POLL_INTERVAL);
            let is_at_work =
                self.is_served.load(Ordering::SeqCst) || self.interruption.would_stop_motion();
            if is_at_work || patience.is_zero() {
                return self.interruption.raise(Reason::NoReader);
            }
        }
    }

    /// A line that fails stops every axis, for the lines behind it were written as if it had
    /// worked. Motion then takes a `reset`.
    fn serve(&self, machine: &mut Machine, printer: &Printer) -> Result<()> {
        let mut outcome = Ok(());
        loop {
            let next = self.lines.recv_timeout(POLL_INTERVAL);
            if next.is_ok() && !self.output.has_reader() {
                self.interruption.raise(Reason::NoReader);
            }
            self.interruption.check()?;
            let (line, text) = match next {
                Ok(line) => line?,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return outcome,
            };
            let step = Step::parse(&text, machine).transpose();
            let Some(step) = step else {
                continue;
            };
            let resets = matches!(step, Ok(Step::Reset));
            self.is_served.store(true, Ordering::SeqCst);
            let answer = step.and_then(|step| step.execute(machine));
            self.is_served.store(false, Ordering::SeqCst);
            match answer {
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
                    printer.answer(line, false, failure_fields(&error));
                    outcome = outcome.and(Err(error.within(format_args!("{NAME}, line {line}"))));
                }
            }
        }
    }
}
