//! Whoever ends the pauses of a G-code program.

use std::io::IsTerminal;
use std::path::Path;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};

use crate::api::Machine;
use crate::base::{Cause, Error, Result};
use crate::gcode::Pause;
use crate::text::Lines;

pub const INPUT: &str = "standard input";

pub type Line = Result<(usize, String)>;

/// A read cannot be interrupted, so it has a thread that is left behind at the end.
pub fn read_lines() -> Result<Receiver<Line>> {
    let (sender, lines) = crossbeam_channel::bounded(16);
    let read = move || {
        Lines::new(Path::new(INPUT), std::io::stdin())
            .try_for_each(|line| sender.send(line).map_err(drop))
    };
    let spawned = std::thread::Builder::new()
        .name("syncaxis-input".to_owned())
        .spawn(read);
    spawned
        .map(|_| lines)
        .map_err(|cause| Error::machine(format_args!("cannot read {INPUT}: {cause}")))
}

/// The next line, if one comes within `patience`.
pub fn answer(
    lines: &Receiver<Line>,
    patience: Duration,
    pause: &Pause,
) -> Result<Option<(usize, String)>> {
    match lines.recv_timeout(patience) {
        Ok(line) => line.map(Some),
        Err(RecvTimeoutError::Timeout) => Ok(None),
        Err(RecvTimeoutError::Disconnected) => Err(Error::new(
            Cause::BadInput,
            format_args!(
                "{pause}, but {INPUT} has ended, so nobody can say when to go on; --no-pauses does not wait"
            ),
        )),
    }
}

/// Lets Enter end a pause. Standard input is not touched before the first.
pub fn wait_for_enter(machine: &mut Machine) {
    let (remote, period) = (machine.remote(), machine.period());
    let (mut lines, mut asked) = (None, false);
    machine.attend(move |pause| {
        let lines = match &lines {
            Some(lines) => lines,
            None => lines.insert(read_lines()?),
        };
        if !std::mem::replace(&mut asked, true) && std::io::stdin().is_terminal() {
            // A key that was pressed earlier must not start the spindle in somebody's hand.
            let _ =
                nix::sys::termios::tcflush(std::io::stdin(), nix::sys::termios::FlushArg::TCIFLUSH);
            std::thread::sleep(Duration::from_millis(50));
            lines.try_iter().for_each(drop);
            eprintln!("Press Enter to go on.");
        }
        if answer(lines, period, pause)?.is_some() {
            asked = false;
            remote.resume();
        }
        Ok(())
    });
}
