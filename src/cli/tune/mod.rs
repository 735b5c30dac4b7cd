//! `syncaxis tune`

mod terminal;

use std::path::{Path, PathBuf};

use crate::api::{EventKind, Machine};
use crate::base::{Error, ErrorKind, Result};
use crate::config::Description;
use crate::report::{failed_tune_page, tune_page};
use crate::text::{AtomicFile, number, write_atomically};
use crate::tune::{
    Course, DEFAULT_MARGIN, Keep, Method, Production, Start, Subject, Tuner, Tuning, Window,
};

use crate::cli::axes::session::{Connection, Files, Session, Style};
use crate::cli::output::Output;
use terminal::Terminal;

const WITH_MOTION: [&str; 11] = [
    "steps",
    "position_gain",
    "window",
    "around",
    "home",
    "apply",
    "store",
    "report",
    "log",
    "record",
    "black_box",
];

#[derive(clap::Args)]
#[command(mut_arg("report", |report| report.help("Write the measurements to this self-contained page")))]
pub struct Arguments {
    /// The machine file
    machine: PathBuf,
    /// The axis; not needed if the machine has only one
    #[arg(long, value_name = "NAME")]
    axis: Option<String>,
    /// Stay between these positions, in the axis's unit [default: its travel]
    #[arg(long, num_args = 2, value_names = ["LOW", "HIGH"], allow_negative_numbers = true, value_parser = number, action = clap::ArgAction::Set)]
    window: Option<Vec<f64>>,
    /// Stay within this distance of where the axis stands
    #[arg(long, value_name = "DISTANCE", conflicts_with = "window", value_parser = number)]
    around: Option<f64>,
    /// Home the axis first
    #[arg(long)]
    home: bool,
    /// Do not ask before a real axis moves
    #[arg(long)]
    yes: bool,
    /// Make the following-error limit at least this many times the worst error
    #[arg(long, value_name = "FACTOR", default_value_t = DEFAULT_MARGIN, value_parser = margin)]
    margin: f64,
    /// OPEN DRIVE: make no sweep, and raise the gain step by step
    #[arg(long)]
    steps: bool,
    /// CiA 402: the position gain that the drive has, in 1/s, so that its margins can be worked out
    #[arg(long, value_name = "GAIN", value_parser = position_gain)]
    position_gain: Option<f64>,
    /// Leave the new values in the drive, until it is switched off
    #[arg(long)]
    apply: bool,
    /// Leave the new values in the drive, and store them
    #[arg(long)]
    store: bool,
    /// Move nothing: take the limit from this file of `syncaxis run --record`
    #[arg(long, value_name = "FILE.csv", conflicts_with_all = WITH_MOTION)]
    from_recording: Option<PathBuf>,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    files: Files,
}

fn margin(word: &str) -> Result<f64, String> {
    let factor = number(word).map_err(|cause| cause.to_string())?;
    let allowed = Some(factor).filter(|factor| (1.1..=100.0).contains(factor));
    allowed.ok_or_else(|| "give a factor from 1.1 to 100".into())
}

fn position_gain(word: &str) -> Result<f64, String> {
    let gain = number(word).map_err(|cause| cause.to_string())?;
    let allowed = Some(gain).filter(|gain| (0.1..=10_000.0).contains(gain));
    allowed.ok_or_else(|| "give a gain from 0.1 to 10000".into())
}

impl Arguments {
    fn subject(&self, description: &Description) -> Result<Subject> {
        let mut subject = Subject::new(description, self.axis.as_deref())?;
        subject.stated_gain = self.position_gain;
        match subject.opendrive() {
            Some(_) if self.position_gain.is_some() => Err(subject
                .axis
                .error("is an OPEN DRIVE, whose gain is P38; leave --position-gain out")),
            None if self.steps => Err(subject.axis.error(
                "is a CiA 402 drive, whose gain cannot be raised from here; leave --steps out",
            )),
            _ => Ok(subject),
        }
    }

    fn tuner(&self, subject: &Subject) -> Tuner {
        let mut tuner = Tuner::new(subject.clone());
        tuner.margin = self.margin;
        tuner.keep = self.keep();
        tuner.method = if self.steps {
            Method::Steps
        } else {
            Method::Sweep
        };
        tuner
    }

    fn start(&self) -> Start {
        if self.home {
            Start::AfterHoming
        } else {
            Start::WhereItStands
        }
    }

    fn window(&self) -> Window {
        match (self.window.as_deref(), self.around) {
            (Some(&[low, high]), _) => Window::Between(low, high),
            (_, Some(distance)) => Window::Around(distance),
            _ => Window::Travel,
        }
    }

    fn keep(&self) -> Keep {
        match (self.store, self.apply) {
            (true, _) => Keep::Stored,
            (false, true) => Keep::UntilPowerOff,
            (false, false) => Keep::Nothing,
        }
    }
}

pub fn run(arguments: &Arguments, output: &Output) -> Result<()> {
    let description = arguments.connection.load(&arguments.machine)?;
    let subject = arguments.subject(&description)?;
    let name = subject.axis.name.clone();
    let advice = Advice {
        output,
        machine: &arguments.machine,
        axis: &name,
    };
    if let Some(path) = &arguments.from_recording {
        let found = Production::read(subject, path, arguments.margin)?;
        advice.print(&found.findings(), &found.warnings(), &found.file_lines());
        output.document(&found.to_json());
        return Ok(());
    }
    arguments.window().check(&subject, arguments.start())?;
    Terminal::check(&subject, arguments.yes)?;
    let report = arguments.files.report.as_deref();
    arguments.files.check()?;
    // A page that cannot be written is refused before anything moves.
    report.map(AtomicFile::create).transpose()?;

    let write_page =
        |page: String| report.map_or(Ok(()), |path| write_atomically(path, page.as_bytes()));
    let tuning = tune(arguments, &description, &subject, output).inspect_err(|error| {
        if let Err(also) = write_page(failed_tune_page(&name, error)) {
            output.note(format_args!("warning: {also}"));
        }
    })?;
    let mut findings = tuning.findings();
    findings.push(tuning.fate().to_owned());
    advice.print(&findings, &tuning.warnings(), &tuning.file_lines());
    write_page(tune_page(&tuning))?;
    output.document(&tuning.to_json());
    Ok(())
}

/// A simulated axis does not depend on how well this PC keeps time.
fn tune(
    arguments: &Arguments,
    description: &Description,
    subject: &Subject,
    output: &Output,
) -> Result<Tuning> {
    let attempt = |connection: &Connection| {
        on_the_machine(
            arguments,
            connection,
            description.clone(),
            &arguments.tuner(subject),
            output,
        )
    };
    if arguments.connection.virtual_time || !description.is_simulated() {
        return attempt(&arguments.connection);
    }
    output.note("This takes a few minutes on the real clock, and a moment with --virtual-time.");
    match attempt(&arguments.connection) {
        Err(error) if error.kind() == ErrorKind::Machine => {
            output.note(format_args!(
                "{error}\nThe drive is simulated, so the tuning starts again in virtual time."
            ));
            attempt(&Connection {
                virtual_time: true,
                ..arguments.connection.clone()
            })
        }
        outcome => outcome,
    }
}

fn on_the_machine(
    arguments: &Arguments,
    connection: &Connection,
    description: Description,
    tuner: &Tuner,
    output: &Output,
) -> Result<Tuning> {
    let Files {
        log,
        record,
        black_box,
        ..
    } = &arguments.files;
    let session = Session {
        connection,
        files: &Files {
            log: log.clone(),
            record: record.clone(),
            black_box: black_box.clone(),
            report: None,
        },
        style: Style::Words,
        output,
    };
    let (mut machine, started) = session.start(description, vec![tuner.observer()])?;
    let mut terminal = Terminal::new(output, started.interruption.clone());
    let outcome = ask_and_tune(arguments, &mut machine, tuner, &mut terminal);
    let closed = session
        .close(
            machine,
            &started,
            outcome.as_ref().map(drop).map_err(Error::clone),
        )
        .outcome;
    let tuning = outcome.map_err(|error| closed.clone().err().unwrap_or(error))?;
    // The values may be in the drive by now, so they are told whatever follows.
    if let Err(error) = closed {
        output.note(format_args!("warning: {error}"));
    }
    Ok(tuning)
}

fn ask_and_tune(
    arguments: &Arguments,
    machine: &mut Machine,
    tuner: &Tuner,
    terminal: &mut Terminal<'_>,
) -> Result<Tuning> {
    let subject = &tuner.subject;
    // No bring-up: the gain and the limit in the machine file need not be the drive's yet.
    machine.connect()?;
    machine.remote().fault().map_or(Ok(()), Err)?;
    let position = subject
        .axis
        .distance(machine.axis(&subject.axis.name)?.position)?;
    let course = Course::new(subject, arguments.window(), position, arguments.start())?;
    let warnings = machine
        .take_events()
        .into_iter()
        .filter(|event| event.kind == EventKind::Warning);
    warnings.for_each(|event| terminal.note(format_args!("warning: {}", event.message)));
    course
        .statement(subject)
        .iter()
        .for_each(|line| terminal.note(line));
    if !(arguments.yes || subject.is_simulated || terminal.confirm()?) {
        return Err(Error::new(
            crate::base::Cause::Stopped,
            "the answer was not yes; nothing has moved or changed",
        ));
    }
    tuner.run(machine, course, terminal)
}

struct Advice<'a> {
    output: &'a Output,
    machine: &'a Path,
    axis: &'a str,
}

impl Advice<'_> {
    fn print(&self, findings: &[String], warnings: &[String], file_lines: &[String]) {
        let Self {
            output,
            machine,
            axis,
        } = self;
        findings.iter().for_each(|finding| output.say(finding));
        for warning in warnings {
            output.note(format_args!("warning: {warning}"));
        }
        output.say(format_args!(
            "\n# For the table of axis {axis} in {}, in place of any lines with these keys:",
            machine.display()
        ));
        file_lines.iter().for_each(|line| output.say(line));
    }
}
