//! What the commands that run a machine share: their flags, signals, events and summary.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use syncaxis::internal::machine::Description;
use syncaxis::{Error, ErrorKind, Machine, Options, Result};

use super::printer::{Printer, Style};
use super::summary;
use crate::output::Output;
use crate::signals;

/// How a machine is reached.
#[derive(clap::Args, Default)]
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
}

impl Connection {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.interfaces.clone_from(&self.interface);
        options.virtual_time = self.virtual_time;
        options.without_realtime = self.without_realtime;
        options
    }

    /// The machine file, with the interfaces that will be used.
    pub fn load(&self, path: &Path) -> Result<Description> {
        let mut description = Description::load(path)?;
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
    /// After a fault, write the seconds around it into this folder
    #[arg(long, value_name = "FOLDER")]
    pub black_box: Option<PathBuf>,
}

impl Files {
    /// Refuses to write over a file that is read, or to write two things to one file.
    pub fn check_apart_from(&self, inputs: &[&Path]) -> Result<()> {
        let real = |path: &Path| {
            path.canonicalize()
                .or_else(|_| std::path::absolute(path))
                .ok()
        };
        let mut taken: Vec<_> = inputs.iter().map(|path| real(path)).collect();
        for path in [&self.log, &self.record].into_iter().flatten() {
            if taken.contains(&real(path)) && !path.starts_with("/dev") {
                return Err(Error::in_file(
                    path,
                    "this run uses the file for something else; choose another name",
                ));
            }
            taken.push(real(path));
        }
        Ok(())
    }
}

/// Whether a signal has asked the process to end.
#[derive(Clone, Default)]
pub struct Interruption(Arc<AtomicBool>);

impl Interruption {
    /// The first signal ramps the axes down, and the second quick-stops them.
    pub fn watch(machine: &Machine) -> Result<Self> {
        let (interruption, remote) = (Self::default(), machine.remote());
        let flag = Arc::clone(&interruption.0);
        signals::watch(move |count| {
            flag.store(true, Ordering::SeqCst);
            if count == 1 {
                remote.stop()
            } else {
                remote.quick_stop()
            }
        })?;
        Ok(interruption)
    }

    pub fn check(&self) -> Result<()> {
        match self.0.load(Ordering::SeqCst) {
            true => Err(Error::new(
                ErrorKind::Stopped,
                "interrupted by a signal; the axes were stopped and disabled",
            )),
            false => Ok(()),
        }
    }

    /// Names the signal where it is the reason for a stop.
    pub fn explain(&self, outcome: Result<()>) -> Result<()> {
        match outcome {
            Err(error) if error.kind() != ErrorKind::Stopped => Err(error),
            outcome => self.check().and(outcome),
        }
    }
}

pub struct Session<'a> {
    pub connection: &'a Connection,
    pub files: &'a Files,
    pub style: Style,
    pub output: &'a Output,
}

impl Session<'_> {
    /// Brings the machine up, hands it to `work`, closes it whatever happens, and sums up.
    pub fn run(
        &self,
        description: Description,
        work: impl FnOnce(&mut Machine, &Interruption, &Printer) -> Result<()>,
    ) -> Result<()> {
        let mut options = self.connection.options();
        options.log.clone_from(&self.files.log);
        options.record.clone_from(&self.files.record);
        let mut machine = Machine::start(description, &options, Vec::new())?;
        let (remote, interruption) = (machine.remote(), Interruption::watch(&machine)?);
        let ((ending, outcome), transcript) =
            Printer::during(&remote, self.style, self.output, |printer| {
                let outcome = machine
                    .bring_up()
                    .and_then(|()| work(&mut machine, &interruption, printer));
                if outcome.is_err() {
                    // Nothing may run on while the black box is written.
                    remote.stop();
                }
                let black_box = self
                    .files
                    .black_box
                    .as_ref()
                    .filter(|_| remote.fault().is_some());
                let saved = black_box.map_or(Ok(()), |folder| machine.save_black_box(folder));
                let ending = machine.finish();
                let outcome = interruption.explain(outcome).and(ending.outcome.clone());
                if let Err(error) = saved {
                    self.output.note(format_args!("warning: {error}"));
                }
                (ending, outcome)
            });
        let description = remote.description();
        for line in summary::lines(description, &ending, &transcript, options.virtual_time) {
            match self.style {
                Style::Words => self.output.say(line),
                Style::JsonLines => self.output.note(line),
            }
        }
        self.output.document(&summary::document(
            description,
            &ending,
            &transcript,
            &outcome,
        ));
        outcome
    }
}
