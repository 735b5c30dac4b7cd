//! `syncaxis decode`

mod arguments;
mod printer;

use std::io::{IsTerminal, Read, stdin};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::base::Time;
use crate::base::{Error, Result};
use crate::can::{Frame, LogLine, Logged};
use crate::canopen::eds::Eds;
use crate::commission::{Decoder, Link, practice_traffic};
use crate::text::{Lines, excerpt};
pub use arguments::Args;
use printer::Printer;

use crate::cli::output::Output;
use crate::cli::signals;

/// How often a live bus is left to look for Ctrl-C and a closed pipe.
const GLANCE: Duration = Duration::from_millis(100);
const SKIPPED_LINES_NAMED: usize = 5;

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
