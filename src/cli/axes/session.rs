//! What the commands that run a machine share: their flags, signals, events and summary.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crate::api::Ending;
use crate::api::{Machine, Options, Remote};
use crate::base::lock;
use crate::base::{Cause, Error, ErrorKind, Result};
use crate::config::Description;
use crate::report::{Run, RunTrace, unstarted_page};
use crate::runtime::{BlackBox, Observer};
use crate::text::{AtomicFile, OutputClaim};

pub use super::interruption::Interruption;
use super::printer::Printer;
pub use super::printer::Style;
use super::summary;
pub use super::transcript::Transcript;
use crate::cli::output::Output;

/// How a machine is reached.
#[derive(clap::Args, Clone, Default)]
pub struct Connection {
    /// Use this CAN interface in place of the file's; once for each bus, in order
    #[arg(long, value_name = "IF")]
    pub interface: Vec<String>,
    /// Run the simulator as fast as it goes
    #[arg(long)]
    pub virtual_time: bool,
    /// Go on with a real bus although the loop lacks priority, pinning or locked memory
    #[arg(long)]
    pub without_realtime: bool,
    /// Set by `run`.
    #[arg(skip)]
    pub no_pauses: bool,
}

impl Connection {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.interfaces.clone_from(&self.interface);
        options.virtual_time = self.virtual_time;
        options.no_pauses = self.no_pauses;
        options.without_realtime = self.without_realtime;
        options
    }

    /// The machine file, with the interfaces that will be used.
    pub fn load(&self, path: &Path) -> Result<Description> {
        let mut description = Description::load_with(path, self.options().reach())?;
        description
            .use_interfaces(&self.interface)
            .map(|()| description)
    }
}

/// What is kept of a run.
#[derive(clap::Args, Default)]
pub struct Files {
    /// Write every frame to this file, in the format of `candump -L`
    #[arg(long, value_name = "FILE")]
    pub log: Option<PathBuf>,
    /// Write each cycle's references and feedback to this CSV file
    #[arg(long, value_name = "FILE.csv")]
    pub record: Option<PathBuf>,
    /// Write the run's charts and events to this self-contained page, even if the run fails
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// After a fault, write the seconds around it into this folder
    #[arg(long, value_name = "FOLDER")]
    pub black_box: Option<PathBuf>,
}

impl Files {
    /// Refuses now what could not be written later: a file that has been read, or is named twice.
    pub fn check(&self) -> Result<()> {
        let named = [&self.log, &self.record, &self.report]
            .into_iter()
            .flatten()
            .cloned();
        let black_box = self
            .black_box
            .iter()
            .flat_map(|folder| BlackBox::files(folder));
        let claims = named.chain(black_box).map(|path| OutputClaim::take(&path));
        claims.collect::<Result<Vec<_>>>().map(drop)
    }
}

/// What SIGTERM makes of a run whose axes it has stopped in good order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Termination {
    Failure,
    Success,
}

pub struct Session<'a> {
    pub connection: &'a Connection,
    pub files: &'a Files,
    pub style: Style,
    pub output: &'a Output,
}

/// What a session holds from the start of its machine until it has summed up.
pub struct Started {
    pub remote: Remote,
    pub interruption: Interruption,
    termination: Termination,
    report: Option<(AtomicFile, Arc<Mutex<RunTrace>>)>,
}

impl Started {
    pub fn bring_up(&self, machine: &mut Machine) -> Result<()> {
        machine.bring_up()?;
        if let Some((_, trace)) = &self.report {
            lock(trace).watch(self.remote.clone());
        }
        Ok(())
    }
}

impl Session<'_> {
    /// Brings the machine up, hands it to `work`, closes it whatever happens, and sums up.
    pub fn run(
        &self,
        description: Description,
        work: impl FnOnce(&mut Machine, &Interruption, &Printer) -> Result<()>,
    ) -> Result<()> {
        self.run_until(Termination::Failure, description, work)
    }

    pub fn run_until(
        &self,
        termination: Termination,
        description: Description,
        work: impl FnOnce(&mut Machine, &Interruption, &Printer) -> Result<()>,
    ) -> Result<()> {
        let (mut machine, mut started) = self.start(description, Vec::new())?;
        started.termination = termination;
        let (ending, transcript) = Printer::during(
            &started.remote,
            &started.interruption,
            self.style,
            self.output,
            |printer| {
                let outcome = started
                    .bring_up(&mut machine)
                    .and_then(|()| work(&mut machine, &started.interruption, printer));
                self.close(machine, &started, outcome)
            },
        );
        self.sum_up(started, &ending, &transcript)
    }

    /// The first step of [`run`](Self::run), for a command that shows the events itself.
    pub fn start(
        &self,
        description: Description,
        mut observers: Vec<Box<dyn Observer>>,
    ) -> Result<(Machine, Started)> {
        self.files.check()?;
        let mut options = self.connection.options();
        options.log.clone_from(&self.files.log);
        options.record.clone_from(&self.files.record);
        let file = self
            .files
            .report
            .as_deref()
            .map(AtomicFile::create)
            .transpose()?;
        let report = file.map(|file| (file, Arc::new(Mutex::new(RunTrace::new(&description)))));
        if let Some((_, trace)) = &report {
            observers.push(Box::new(Arc::clone(trace)));
        }
        let path = description.path.clone();
        let (machine, report) = match (Machine::start(description, &options, observers), report) {
            (Ok(machine), report) => (machine, report),
            // Or the page of an earlier run would pass for this one's.
            (Err(error), Some((file, _))) if error.kind() != ErrorKind::Input => {
                self.warn_of(write_page(file, &unstarted_page(&path, &error)));
                return Err(error);
            }
            (Err(error), _) => return Err(error),
        };
        let started = Started {
            remote: machine.remote(),
            interruption: Interruption::watch(&machine.remote())?,
            termination: Termination::Failure,
            report,
        };
        Ok((machine, started))
    }

    /// The ending's outcome takes in that of the work.
    pub fn close(&self, machine: Machine, started: &Started, outcome: Result<()>) -> Ending {
        let io = started.remote.io_fields();
        if outcome.is_err() {
            // Nothing may run on while the black box is written.
            started.remote.stop();
        }
        let black_box = self.files.black_box.as_ref();
        let black_box = black_box.filter(|_| started.remote.fault().is_some());
        let saved = black_box.map_or(Ok(()), |folder| machine.save_black_box(folder));
        let ending = machine.finish();
        self.warn_of(saved);
        let is_wanted_stop = |error: &Error| {
            error.kind() == ErrorKind::Stopped
                && started.termination == Termination::Success
                && started.interruption.is_by_sigterm()
        };
        let outcome = match started.interruption.explain(outcome) {
            Err(error) if is_wanted_stop(&error) => Ok(()),
            outcome => outcome,
        };
        // Nothing may claim that the axes were stopped and disabled if closing has shown otherwise.
        let is_graver = |closing: &Error, earlier: &Error| {
            let is_stepper = |name| started.remote.description().stepper(name).is_ok();
            (closing.cause() == Cause::DoesNotStop && closing.axis().is_some_and(is_stepper))
                || (earlier.kind() == ErrorKind::Stopped && closing.kind() == ErrorKind::Machine)
        };
        let outcome = match (outcome, ending.outcome) {
            (Err(earlier), Err(closing)) if is_graver(&closing, &earlier) => Err(closing),
            (outcome, closing) => outcome.and(closing),
        };
        Ending {
            outcome,
            io,
            ..ending
        }
    }

    pub fn sum_up(&self, started: Started, ending: &Ending, transcript: &Transcript) -> Result<()> {
        let (description, virtual_time) =
            (started.remote.description(), self.connection.virtual_time);
        let written = started.report.map_or(Ok(()), |(file, trace)| {
            let run = Run {
                machine: description,
                trace: &lock(&trace),
                ending,
                events: &transcript.events,
                events_left_out: transcript.events_left_out,
                virtual_time,
            };
            write_page(file, &run.page())
        });
        if ending.outcome.is_err() {
            self.warn_of(written.clone());
        }
        let outcome = ending.outcome.clone().and(written);
        for line in summary::lines(description, ending, transcript, virtual_time) {
            match self.style {
                Style::Words => self.output.say(line),
                Style::JsonLines => self.output.note(line),
            }
        }
        self.output.document(&summary::document(
            description,
            ending,
            transcript,
            &outcome,
        ));
        outcome
    }

    /// For a failure that a graver one would hide.
    fn warn_of(&self, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.output.note(format_args!("warning: {error}"));
        }
    }
}

fn write_page(mut file: AtomicFile, page: &str) -> Result<()> {
    file.write_all(page.as_bytes())
        .map_err(|cause| file.failure(&cause))?;
    file.commit()
}
