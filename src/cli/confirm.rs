//! `syncaxis confirm`

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::axes::session::Connection;
use super::output::Output;
use super::{prompt, signals};
use crate::api::Remote;
use crate::base::{Cause, Error, Result, lock};
use crate::confirm::{Operator, Subject, confirm};
use crate::text::{AtomicFile, write_atomically};

#[derive(clap::Args)]
pub struct Arguments {
    /// The machine file
    machine: PathBuf,
    /// The axis; not needed if the machine has only one
    #[arg(long, value_name = "NAME")]
    axis: Option<String>,
    /// Do not ask before each trial
    #[arg(long)]
    yes: bool,
    /// Write the report to this file too
    #[arg(long, value_name = "FILE.txt")]
    report: Option<PathBuf>,
    #[command(flatten)]
    connection: Connection,
}

pub fn run(arguments: &Arguments, output: &Output) -> Result<()> {
    let description = arguments.connection.load(&arguments.machine)?;
    let options = arguments.connection.options();
    let subject = Subject::new(&description, arguments.axis.as_deref(), options)?;
    let file = arguments.report.as_deref();
    // A file that cannot be written is refused before anything moves.
    file.map(AtomicFile::create).transpose()?;

    let report = confirm(&subject, &mut Terminal::new(output, arguments.yes)?)?;
    let text = report.to_string();
    output.say(text.trim_end());
    let written = file.map_or(Ok(()), |path| write_atomically(path, text.as_bytes()));
    let outcome = report.outcome().and(written);
    let mut document = report.to_json();
    document.insert("ok".to_owned(), outcome.is_ok().into());
    if let Err(error) = &outcome {
        document.extend(super::output::failure_fields(error));
    }
    output.document(&document);
    outcome
}

#[derive(Default)]
struct Watch {
    is_interrupted: AtomicBool,
    /// The machine of the trial that runs.
    remote: Mutex<Option<Remote>>,
}

struct Terminal<'a> {
    output: &'a Output,
    yes: bool,
    watch: Arc<Watch>,
}

impl<'a> Terminal<'a> {
    /// The first signal ramps the motor down, and the second quick-stops it.
    fn new(output: &'a Output, yes: bool) -> Result<Self> {
        let watch = Arc::new(Watch::default());
        let watched = Arc::clone(&watch);
        signals::watch(move |count| {
            watched.is_interrupted.store(true, Ordering::SeqCst);
            match (&*lock(&watched.remote), count) {
                (None, _) => {}
                (Some(remote), 1) => remote.stop(),
                (Some(remote), _) => remote.quick_stop(),
            }
        })?;
        Ok(Self { output, yes, watch })
    }
}

impl Operator for Terminal<'_> {
    fn agrees(&mut self, plan: &str) -> Result<bool> {
        self.output.note(format_args!("\n{plan}"));
        if self.yes {
            return self.check().map(|()| true);
        }
        let question = "Type yes to do this, or no to leave it out.";
        let answer = prompt::ask(self.output, question, || self.check())?;
        let answer = answer.ok_or_else(|| {
            Error::input("there is no answer to read; run this in a terminal, or give --yes")
        })?;
        Ok(prompt::is_yes(&answer))
    }

    fn attend(&mut self, remote: Option<Remote>) {
        *lock(&self.watch.remote) = remote;
    }

    fn check(&self) -> Result<()> {
        match self.watch.is_interrupted.load(Ordering::SeqCst) {
            true => Err(Error::new(Cause::Stopped, "interrupted by a signal")),
            false => Ok(()),
        }
    }
}
