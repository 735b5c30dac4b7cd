//! `syncaxis jitter`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::base::{Error, Result};
use crate::qualify::{Load, Plan, Progress, Run, Session, micros_text};
use crate::report::jitter_page;
use crate::rt::{Options, write_histogram_log};
use crate::text::AtomicFile;
use clap::{Args, value_parser};
use indicatif::{ProgressBar, ProgressStyle};

use super::summary::summary;
use crate::cli::output::{Output, failure_fields};
use crate::cli::signals;

const LONGEST_RUN_S: f64 = 30.0 * 86_400.0;
const FEWEST_CYCLES: u32 = 10;
const MOST_PERIODS: usize = 16;
const MOST_COMPARED: usize = 16;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    measurement: Measurement,
    /// Write one self-contained HTML page
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Measure nothing: put these saved runs side by side in the report
    #[arg(long, value_name = "FILE.json", num_args = 1..=MOST_COMPARED)]
    #[arg(requires = "report", conflicts_with = "Measurement")]
    compare: Vec<PathBuf>,
}

#[derive(Args)]
struct Measurement {
    /// Send SYNC on this CAN interface and time it there [default: none, as with `sim`]
    #[arg(long, value_name = "IF")]
    interface: Option<String>,
    /// The SYNC period; several, with commas, are measured in turn
    #[arg(long, value_name = "N", default_value = "1000", value_delimiter = ',')]
    #[arg(value_parser = value_parser!(u64).range(100..=100_000))]
    period_us: Vec<u64>,
    /// How long to measure each period; Ctrl-C ends early and still gives the result
    #[arg(long, value_name = "S", default_value = "10", value_parser = seconds)]
    seconds: Duration,
    /// The period error that the drive tolerates
    #[arg(long, value_name = "N", default_value_t = 250)]
    #[arg(value_parser = value_parser!(u64).range(1..=19_000))]
    p183_us: u64,
    /// Load the PC meanwhile; several with commas
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    #[arg(value_parser = ["cpu", "memory", "disk", "loopback", "all"])]
    load: Vec<String>,
    /// Take turns with a plain-sleep loop, for as long again, and compare
    #[arg(long)]
    baseline: bool,
    /// The loop's core [default: an isolated one, else the last]
    #[arg(long, value_name = "N")]
    cpu: Option<usize>,
    /// The loop's SCHED_FIFO priority
    #[arg(long, value_name = "N", default_value_t = Options::default().priority)]
    #[arg(value_parser = value_parser!(u8).range(1..=99))]
    priority: u8,
    /// Burn the core's idle time, which steadies a virtual machine
    #[arg(long)]
    keep_core_awake: bool,
    /// Wake this long before each SYNC and spin; 0 only sleeps [default: what the PC needs]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(0..=90_000))]
    spin_us: Option<u64>,
    /// Give the adapter's interrupt threads this SCHED_FIFO priority meanwhile
    #[arg(long, value_name = "N", requires = "interface")]
    #[arg(value_parser = value_parser!(u8).range(1..=99))]
    irq_priority: Option<u8>,
    /// Send SYNC even if other frames are on the bus; an enabled drive may act on it
    #[arg(long)]
    force: bool,
    /// Save the run, for --compare
    #[arg(long, value_name = "FILE.json")]
    save: Option<PathBuf>,
    /// Write the histograms as an HdrHistogram interval log
    #[arg(long, value_name = "FILE.hlog")]
    hdr: Option<PathBuf>,
}

fn seconds(text: &str) -> Result<Duration, String> {
    let within = |seconds: &f64| *seconds > 0.0 && *seconds <= LONGEST_RUN_S;
    let seconds = text.parse().ok().filter(within);
    seconds.map(Duration::from_secs_f64).ok_or_else(|| {
        format!("give a number of seconds above 0 and up to {LONGEST_RUN_S}, such as 60 or 0.5")
    })
}

impl Measurement {
    fn plan(&self) -> Result<Plan> {
        let periods = self.period_us.iter().copied().map(Duration::from_micros);
        let periods: Vec<_> = periods.collect();
        if periods.len() > MOST_PERIODS {
            return Err(Error::input(format_args!(
                "--period-us takes at most {MOST_PERIODS} periods"
            )));
        }
        let least = periods.iter().max().copied().unwrap_or_default() * FEWEST_CYCLES;
        if self.seconds < least {
            return Err(Error::input(format_args!(
                "--seconds must cover {FEWEST_CYCLES} periods; give at least {}",
                least.as_secs_f64()
            )));
        }
        let wanted = |load: &Load| {
            self.load
                .iter()
                .any(|name| name == "all" || name == load.name())
        };
        Ok(Plan {
            interface: self.interface.clone().filter(|name| name != "sim"),
            force: self.force,
            periods,
            duration: self.seconds,
            p183: Duration::from_micros(self.p183_us),
            baseline: self.baseline,
            loads: Load::ALL.into_iter().filter(wanted).collect(),
            options: Options {
                priority: self.priority,
                cpu: self.cpu,
                keep_core_awake: self.keep_core_awake,
                spin: self.spin_us.map(Duration::from_micros),
                irq_priority: self.irq_priority,
            },
        })
    }
}

pub fn run(arguments: &Arguments, output: &Output) -> Result<()> {
    match &arguments.report {
        Some(report) if !arguments.compare.is_empty() => {
            compare(&arguments.compare, report, output)
        }
        report => measure(&arguments.measurement, report, output),
    }
}

fn measure(measurement: &Measurement, report: &Option<PathBuf>, output: &Output) -> Result<()> {
    let plan = measurement.plan()?;
    let stop = Arc::new(AtomicBool::new(false));
    let signalled = Arc::clone(&stop);
    signals::watch(move |_| signalled.store(true, Ordering::Relaxed))?;
    // A path that cannot be written is refused now, not after a day of measuring.
    let create = |path: &Option<PathBuf>| path.as_deref().map(AtomicFile::create).transpose();
    let (saved, log, page) = (
        create(&measurement.save)?,
        create(&measurement.hdr)?,
        create(report)?,
    );

    let listened_to = plan.interface.clone().filter(|_| !plan.force);
    let session = Session::open(plan, stop)?;
    for lack in session.lacks() {
        output.note(format_args!("note: {lack}"));
    }
    if let Some(name) = listened_to {
        output.note(format_args!("listening on {name} before sending SYNC"));
    }
    let outcome = session.run(progress_display(output));

    let run = outcome.run;
    if !run.periods.is_empty() {
        let mut document = serde_json::to_value(&run).map_err(Error::machine)?;
        if let (Some(fields), Some(failure)) = (document.as_object_mut(), &outcome.failure) {
            fields.extend(failure_fields(failure));
        }
        output.say(summary(&run));
        output.document(&document);
        let html = || jitter_page(&[(run.host.name.clone(), run.clone())]);
        let written = [
            fill(saved, |file| writeln!(file, "{document:#}")),
            fill(log, |file| write_histogram_log(file, &outcome.histograms)),
            fill(page, |file| file.write_all(html().as_bytes())),
        ];
        written.into_iter().collect::<Result<()>>()?;
    }
    match outcome.failure {
        Some(failure) => Err(failure),
        None if run.ok => Ok(()),
        None => Err(Error::machine(
            "this PC did not hold the period; `syncaxis doctor` lists what to mend",
        )),
    }
}

fn fill(
    file: Option<AtomicFile>,
    write: impl FnOnce(&mut AtomicFile) -> io::Result<()>,
) -> Result<()> {
    let Some(mut file) = file else {
        return Ok(());
    };
    write(&mut file).map_err(|cause| file.failure(&cause))?;
    file.commit()
}

/// A bar on a terminal, and otherwise a line at each tenth.
fn progress_display(output: &Output) -> impl FnMut(Progress) {
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {eta} left  {msg}");
    let bar = ProgressBar::new(10_000).with_style(style.expect("the template is a constant"));
    let mut tenths_told = 0;
    move |progress| {
        let state = format!(
            "period {} us, worst error {} us",
            progress.period.as_micros(),
            micros_text(progress.worst.as_secs_f64() * 1e6)
        );
        let tenths = (progress.done * 10.0) as u32;
        if !bar.is_hidden() {
            bar.set_position((progress.done * 10_000.0) as u64);
            bar.set_message(state);
        } else if tenths > tenths_told {
            tenths_told = tenths;
            output.note(format_args!("{:>3}%  {state}", tenths * 10));
        }
    }
}

fn compare(files: &[PathBuf], report: &Path, output: &Output) -> Result<()> {
    if files.len() > MOST_COMPARED {
        return Err(Error::input(format_args!(
            "--compare takes at most {MOST_COMPARED} runs"
        )));
    }
    let name = |path: &PathBuf| {
        let stem = path.file_stem().unwrap_or_default();
        let unique = files
            .iter()
            .filter(|file| file.file_stem() == Some(stem))
            .count()
            == 1;
        if unique { stem } else { path.as_os_str() }
            .to_string_lossy()
            .into_owned()
    };
    let page = AtomicFile::create(report)?;
    let runs = files.iter().map(|path| Ok((name(path), Run::read(path)?)));
    let runs = runs.collect::<Result<Vec<_>>>()?;
    fill(Some(page), |file| {
        file.write_all(jitter_page(&runs).as_bytes())
    })?;
    for (name, run) in &runs {
        for period in &run.periods {
            output.say(format_args!("{name}: {}", run.verdict(period)));
        }
    }
    let runs: Vec<_> = runs.into_iter().map(|(_, run)| run).collect();
    output.document(&serde_json::json!({ "ok": true, "runs": runs }));
    Ok(())
}
