//! `syncaxis decode`

mod printer;

use std::io::{IsTerminal, Read, stdin};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::base::Time;
use crate::base::{Error, Result};
use crate::can::{Frame, LogLine, Logged};
use crate::canopen::NodeId;
use crate::canopen::eds::Eds;
use crate::commission::{Decoder, Link, practice_traffic};
use crate::text::{self, Lines, excerpt};
use printer::Printer;

use super::arguments::node_id;
use crate::cli::output::Output;
use crate::cli::signals;

/// How often a live bus is left to look for Ctrl-C and a closed pipe.
const GLANCE: Duration = Duration::from_millis(100);
const SKIPPED_LINES_NAMED: usize = 5;

#[derive(clap::Args)]
pub struct Args {
    /// A log of candump or of `run --log` [default: standard input]
    #[arg(conflicts_with = "interface")]
    log: Option<PathBuf>,
    /// Listen to this CAN interface instead; `sim` plays a short simulated run
    #[arg(long, value_name = "IF")]
    interface: Option<String>,
    /// Stop listening after this long [default: at Ctrl-C]
    #[arg(long, value_name = "S", requires = "interface", value_parser = seconds)]
    seconds: Option<Duration>,
    /// Show only this node, and frames that belong to none; may be repeated
    #[arg(long, value_name = "N", value_parser = node_id)]
    node: Vec<NodeId>,
    /// Hide SYNCs, PDOs and states that say the same as the last time
    #[arg(long)]
    changes: bool,
    /// A node's EDS or DCF, for names, types and PDO mappings; may be repeated
    #[arg(long, value_name = "N=FILE", value_parser = node_and_file)]
    eds: Vec<(NodeId, PathBuf)>,
    /// Read this node as an OPEN DRIVE even if its PDO mapping is not seen; may be repeated
    #[arg(long, value_name = "N", value_parser = node_id)]
    opendrive: Vec<NodeId>,
    #[arg(from_global)]
    json: bool,
}

fn seconds(word: &str) -> Result<Duration, String> {
    let seconds = text::number(word).map_err(|why| why.to_string())?;
    Duration::try_from_secs_f64(seconds).map_err(|_| "that is no length of time".into())
}

fn node_and_file(word: &str) -> Result<(NodeId, PathBuf), &'static str> {
    let (node, file) = word
        .split_once('=')
        .ok_or("name the node too, as in 1=drive.eds")?;
    Ok((node_id(node)?, file.into()))
}

impl Args {
    pub fn run(self, output: &Output) -> Result<()> {
        let mut decoder = Decoder::default();
        for (node, file) in &self.eds {
            decoder.use_eds(*node, Eds::read(file, Some(*node))?);
        }
        self.opendrive
            .iter()
            .for_each(|node| decoder.assume_open_drive(*node));
        let mut printer = Printer::new(decoder, &self, output);
        let mut skipped_lines = 0;
        match (self.interface.as_deref(), self.log.as_deref()) {
            (Some("sim"), _) => {
                for (at, frame) in practice_traffic()? {
                    show_live(&mut printer, "sim", at.since(Time::ZERO), frame)?;
                }
            }
            (Some(interface), _) => listen(interface, self.seconds, &mut printer, output)?,
            (_, Some(file)) if file != "-" => {
                skipped_lines = read_log(file, Lines::open(file)?, &mut printer, output)?;
            }
            (_, None) if stdin().is_terminal() => {
                return Err(Error::input(
                    "name a log file or an --interface, or pipe candump in",
                ));
            }
            _ => {
                let name = Path::new("standard input");
                skipped_lines = read_log(name, Lines::new(name, stdin()), &mut printer, output)?;
            }
        }
        printer.finish(skipped_lines);
        Ok(())
    }
}

/// Returns the number of lines that held no frame.
fn read_log(
    name: &Path,
    lines: Lines<impl Read>,
    printer: &mut Printer,
    output: &Output,
) -> Result<usize> {
    let (mut frames, mut skipped) = (0_usize, 0);
    for line in lines {
        let (number, text) = line?;
        if let Some(line) = LogLine::parse(&text) {
            frames += 1;
            printer
                .show(&line)
                .map_err(|why| Error::at(name, number, why))?;
        } else if !text.trim().is_empty() && !text.trim_start().starts_with('#') {
            skipped += 1;
            if skipped <= SKIPPED_LINES_NAMED {
                let why = format!("`{}` is not a candump frame; skipped", excerpt(text.trim()));
                output.note(format_args!("warning: {}", Error::at(name, number, why)));
            }
        }
        if printer.has_lost_its_reader() {
            break;
        }
    }
    if frames == 0 {
        return Err(Error::in_file(
            name,
            "no line holds a frame; record the bus with `candump -L`",
        ));
    }
    if skipped > SKIPPED_LINES_NAMED {
        output.note(format_args!("warning: {skipped} lines were skipped in all"));
    }
    Ok(skipped)
}

fn listen(
    interface: &str,
    time: Option<Duration>,
    printer: &mut Printer,
    output: &Output,
) -> Result<()> {
    let mut link = Link::open(interface)?;
    let interrupted = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&interrupted);
    signals::watch(move |_| flag.store(true, Ordering::Relaxed))?;
    output.note(format_args!("listening on {interface}"));
    let start = link.now();
    let end = time.map_or(Time::NEVER, |time| start + time);
    while link.now() < end && !interrupted.load(Ordering::Relaxed) && !printer.has_lost_its_reader()
    {
        if let Some((at, frame)) = link.next(end.min(link.now() + GLANCE))? {
            show_live(printer, interface, at.since(start), frame)?;
        }
    }
    if link.overflows() > 0 {
        output.note(
            "warning: frames were lost; for a busy bus, record with `candump -L` and decode that",
        );
    }
    Ok(())
}

fn show_live(printer: &mut Printer, interface: &str, at: Duration, frame: Frame) -> Result<()> {
    let time = &format!("{:.6}", at.as_secs_f64());
    let content = Logged::Frame(frame);
    printer.show(&LogLine {
        time,
        interface,
        content,
    })
}
