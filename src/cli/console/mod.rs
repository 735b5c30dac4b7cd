//! `syncaxis console`
//!
//! Three threads, so that neither a call that blocks nor a screen that hangs can hold up a stop:
//! one reads keys, one draws, and the first one works the machine.

mod axes;
mod desk;
mod keys;
mod operator;
mod readings;
mod terminal;
#[cfg(test)]
mod tests;
mod view;

use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{panic, thread};

use crate::base::{Error, Result};
use crate::config::Description;
use crate::rt::Histogram;
use ratatui::backend::CrosstermBackend;

use crate::cli::axes::session::{Connection, Files, Session, Style};
use crate::cli::output::Output;
use desk::Desk;
use keys::Keyboard;
use operator::{Operator, Stamped};
use readings::{Jitter, Readings};
use terminal::Terminal;

const FRAME_TIME: Duration = Duration::from_millis(80);
/// The silence that tells the Esc key from the start of an arrow key.
const KEY_SILENCE: Duration = Duration::from_millis(20);

#[derive(clap::Args)]
#[command(mut_arg("virtual_time", |flag| flag.hide(true)))]
pub struct Arguments {
    /// The machine file
    machine: PathBuf,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    files: Files,
}

pub fn run(arguments: &Arguments, output: &Output) -> Result<()> {
    let Arguments {
        machine,
        connection,
        files,
    } = arguments;
    if connection.virtual_time {
        return Err(Error::input(
            "the console runs on the real clock; leave out --virtual-time",
        ));
    }
    let description = connection.load(machine)?;
    if description.axes.is_empty() {
        return Err(Error::in_file(
            machine,
            "it has no axis for the console to show",
        ));
    }
    files.check()?;
    let terminal = Terminal::find()?;
    output.note("Bringing the machine up. Ctrl-C gives up.");
    let session = Session {
        connection,
        files,
        style: Style::Words,
        output,
    };
    attend(&session, description, Arc::new(terminal))
}

fn attend(session: &Session<'_>, description: Description, terminal: Arc<Terminal>) -> Result<()> {
    let jitter = Arc::new(Mutex::new(Jitter(Histogram::new())));
    let (mut machine, started) = session.start(description, vec![Box::new(Arc::clone(&jitter))])?;
    let desk = Arc::new(Desk::new(started.remote.clone()));
    let mut readings = Readings::new(started.remote.clone(), jitter);
    leave_on_panic(Arc::clone(&desk), Arc::clone(&terminal));
    let ready = started
        .bring_up(&mut machine)
        .and_then(|()| terminal.take_over().map_err(terminal::failure));
    let ending = thread::scope(|scope| {
        let (sender, orders) = mpsc::channel();
        let outcome = ready.and_then(|()| {
            let lost = |cause| desk.leave(Err(terminal::failure(cause)));
            let (desk, terminal, readings, sender) =
                (&desk, &terminal, &mut readings, sender.clone());
            scope.spawn(move || listen(desk, terminal, &sender).unwrap_or_else(lost));
            scope.spawn(move || show(desk, terminal, readings).unwrap_or_else(lost));
            Operator::new(&mut machine, desk).serve(&orders, || started.interruption.check())
        });
        desk.leave(outcome.clone());
        let ending = session.close(machine, &started, outcome);
        desk.close();
        ending
    });
    terminal.restore();
    session.sum_up(started, &ending, &readings.into_transcript())
}

/// Whichever thread panics, the axes stop first, and the message lands on the usual screen.
fn leave_on_panic(desk: Arc<Desk>, terminal: Arc<Terminal>) {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        desk.leave(Err(Error::machine(
            "the console has failed; the axes were stopped and disabled",
        )));
        desk.close();
        terminal.restore();
        report(panic);
    }));
}

fn listen(desk: &Desk, terminal: &Terminal, orders: &Sender<Stamped>) -> io::Result<()> {
    let (mut keyboard, mut room) = (Keyboard::default(), [0; 4096]);
    // A key is dated from when there was last none, so one that lay waiting shows its age.
    let mut none_at = Instant::now();
    while !desk.is_closed() {
        let (typed, asked) = (none_at, Instant::now());
        let bytes = if terminal.await_input(KEY_SILENCE)? {
            none_at = Instant::now();
            terminal.read(&mut room)?
        } else {
            none_at = asked + KEY_SILENCE;
            &[]
        };
        let keys = keyboard.hear(bytes, Instant::now());
        for order in keys.into_iter().filter_map(|key| desk.press(key)) {
            let _ = orders.send((typed, order));
        }
    }
    Ok(())
}

fn show(desk: &Desk, terminal: &Terminal, readings: &mut Readings) -> io::Result<()> {
    let backend = CrosstermBackend::new(Frames(terminal, Vec::new()));
    // Dropping it would draw on a terminal that may be gone, and panic over the failure.
    let mut screen = ManuallyDrop::new(ratatui::Terminal::new(backend)?);
    while !desk.is_closed() {
        readings.refresh();
        screen.draw(|frame| view::draw(frame, desk, readings))?;
        thread::sleep(FRAME_TIME);
    }
    Ok(())
}

/// Hands the terminal whole frames.
struct Frames<'a>(&'a Terminal, Vec<u8>);

impl Write for Frames<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.show(&std::mem::take(&mut self.1))
    }
}
