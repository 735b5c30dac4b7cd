//! Takes commands from standard input, and answers each.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, select};
use serde_json::{Map, Value};

use super::interruption::{Interruption, Reason};
use super::operator::{INPUT, Line, answer, read_lines};
use super::printer::Printer;
use crate::api::Machine;
use crate::base::{Error, Result};
use crate::cli::output::{Output, failure_fields};
use crate::program::{Loops, Step};

const POLL_INTERVAL: Duration = Duration::from_millis(10);
/// A client that is done may close the pipe of the answers a moment before the other.
const PARTING_TIME: Duration = Duration::from_secs(1);
const MOST_REPEATED_ANSWERS: usize = 10_000;

/// Lines that may wait behind a command for the `resume` that ends its pause.
const MOST_HELD: usize = 1024;

/// Serves until the input ends, or nobody is left to read the answers.
pub fn serve(
    machine: &mut Machine,
    interruption: &Interruption,
    printer: &Printer,
    output: &Output,
) -> Result<()> {
    let lines = read_lines()?;
    let client = Client {
        held: hear_resume(machine, lines.clone()),
        lines,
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

/// While a command waits at a pause of G-code, the lines behind it are read for a `resume` or a
/// `stop`. All of them are carried out and answered later, in their order.
fn hear_resume(machine: &mut Machine, lines: Receiver<Line>) -> Receiver<Line> {
    let (remote, period) = (machine.remote(), machine.period());
    let (hold, held) = crossbeam_channel::bounded(MOST_HELD);
    machine.attend(move |pause| {
        let Some((number, text)) = answer(&lines, period, pause)? else {
            return Ok(());
        };
        match text
            .split(['#', ' ', '\t'])
            .find(|word| !word.is_empty())
            .map(str::to_lowercase)
            .as_deref()
        {
            _ if text.trim_start().starts_with('#') => {}
            Some("resume") => remote.resume(),
            Some("stop" | "halt" | "quickstop" | "disable") => remote.stop(),
            _ => {}
        }
        let full = |_| {
            Error::input(format_args!(
                "{pause}, and none of the next {MOST_HELD} lines is `resume`"
            ))
        };
        hold.try_send(Ok((number, text))).map_err(full)
    });
    held
}

struct Client<'a> {
    /// Lines that were read during a pause. They come first.
    held: Receiver<Line>,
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

    /// An `end` answers for the later rounds of its loop, with what their lines have to say.
    fn perform(
        &self,
        loops: &mut Loops,
        (line, step): (usize, &Step),
        machine: &mut Machine,
    ) -> Result<Map<String, Value>> {
        let (mut answer, mut repeated) = (Map::new(), Vec::new());
        loops.take(line, step, &mut |own, step| {
            if own == line {
                return step.execute(machine).map(|fields| answer = fields);
            }
            let fields = self
                .interruption
                .check()
                .and_then(|()| step.execute(machine));
            let mut fields = fields.map_err(|error| error.within(format_args!("line {own}")))?;
            if !fields.is_empty() && repeated.len() < MOST_REPEATED_ANSWERS {
                fields.insert("line".into(), own.into());
                repeated.push(Value::Object(fields));
            }
            Ok(())
        })?;
        if !repeated.is_empty() {
            answer.insert("answers".into(), repeated.into());
        }
        Ok(answer)
    }

    /// A line that fails stops every axis, for the lines behind it were written as if it had
    /// worked. Motion then takes a `reset`.
    fn serve(&self, machine: &mut Machine, printer: &Printer) -> Result<()> {
        let mut outcome = Ok(());
        let mut loops = Loops::default();
        loop {
            let next = self
                .held
                .try_recv()
                .or_else(|_| self.lines.recv_timeout(POLL_INTERVAL));
            if next.is_ok() && !self.output.has_reader() {
                self.interruption.raise(Reason::NoReader);
            }
            self.interruption.check()?;
            let (line, text) = match next {
                Ok(line) => line?,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => {
                    let unclosed = loops
                        .unclosed()
                        .map(|(line, error)| error.within(format_args!("{INPUT}, line {line}")));
                    return outcome.and(unclosed.map_or(Ok(()), Err));
                }
            };
            let step = Step::parse(&text, machine).transpose();
            let Some(step) = step else {
                continue;
            };
            loops.weigh(&text);
            let resets = matches!(step, Ok(Step::Reset));
            self.is_served.store(true, Ordering::SeqCst);
            let answer = step.and_then(|step| self.perform(&mut loops, (line, &step), machine));
            self.is_served.store(false, Ordering::SeqCst);
            match answer {
                Ok(fields) => {
                    if resets {
                        outcome = Ok(());
                    }
                    printer.answer(line, true, fields);
                }
                Err(error) => {
                    loops.note_failure(line);
                    machine.remote().stop();
                    // It reports the stop that was just asked for, once the axes are at rest.
                    let _ = machine.wait(&[]);
                    printer.answer(line, false, failure_fields(&error));
                    outcome = outcome.and(Err(error.within(format_args!("{INPUT}, line {line}"))));
                }
            }
        }
    }
}
