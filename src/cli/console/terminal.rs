//! The terminal in raw mode, and the way back.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Mutex;
use std::time::Duration;

use crate::base::lock;
use crate::base::{Error, Result};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::termios::{FlushArg, SetArg, Termios, cfmakeraw, tcflush, tcgetattr, tcsetattr};

/// The second screen, cleared; pastes in brackets; and no arrow keys from the mouse wheel.
const ENTER: &[u8] = b"\x1b[?1049h\x1b[2J\x1b[?2004h\x1b[?1007s\x1b[?1007l";
const LEAVE: &[u8] = b"\x1b[?1007r\x1b[?2004l\x1b[0m\x1b[?1049l\x1b[?25h";

pub struct Terminal {
    keyboard: File,
    screen: File,
    /// The modes to go back to, while the console has the terminal.
    usual: Mutex<Option<Termios>>,
}

pub fn failure(cause: impl Into<io::Error>) -> Error {
    Error::machine(format_args!(
        "the terminal is gone ({}); the axes were stopped and disabled",
        cause.into()
    ))
}

impl Terminal {
    /// That of standard input. Standard error is drawn on if standard output goes elsewhere.
    pub fn find() -> Result<Self> {
        let (input, output, errors) = (io::stdin(), io::stdout(), io::stderr());
        let screens = [output.as_fd(), errors.as_fd()];
        match screens.into_iter().find(IsTerminal::is_terminal) {
            Some(screen) if input.is_terminal() => {
                Self::new(input.as_fd(), screen).map_err(failure)
            }
            _ => Err(Error::input(
                "the console needs a terminal; over ssh give -t, and from a program use `syncaxis run MACHINE -`",
            )),
        }
    }

    pub fn new(keyboard: BorrowedFd<'_>, screen: BorrowedFd<'_>) -> io::Result<Self> {
        Ok(Self {
            keyboard: keyboard.try_clone_to_owned()?.into(),
            screen: screen.try_clone_to_owned()?.into(),
            usual: Mutex::default(),
        })
    }

    /// Throws away all that has been typed so far.
    pub fn take_over(&self) -> io::Result<()> {
        let mut usual = lock(&self.usual);
        let mut raw = usual.insert(tcgetattr(&self.keyboard)?).clone();
        cfmakeraw(&mut raw);
        tcsetattr(&self.keyboard, SetArg::TCSANOW, &raw)?;
        tcflush(&self.keyboard, FlushArg::TCIFLUSH)?;
        (&self.screen).write_all(ENTER)
    }

    /// A terminal that fails here is past mending.
    pub fn restore(&self) {
        if let Some(usual) = lock(&self.usual).take() {
            let _ = tcflush(&self.keyboard, FlushArg::TCIFLUSH);
            let _ = tcsetattr(&self.keyboard, SetArg::TCSANOW, &usual);
            let _ = (&self.screen).write_all(LEAVE);
        }
    }

    /// Shows nothing once the terminal is restored.
    pub fn show(&self, bytes: &[u8]) -> io::Result<()> {
        match *lock(&self.usual) {
            Some(_) => (&self.screen).write_all(bytes),
            None => Ok(()),
        }
    }

    /// Whether there is something to read within `patience`, the end of input included.
    pub fn await_input(&self, patience: Duration) -> io::Result<bool> {
        let patience = PollTimeout::try_from(patience).unwrap_or(PollTimeout::MAX);
        loop {
            match poll(
                &mut [PollFd::new(self.keyboard.as_fd(), PollFlags::POLLIN)],
                patience,
            ) {
                Err(Errno::EINTR) => {}
                ready => return Ok(ready? > 0),
            }
        }
    }

    pub fn read<'a>(&self, room: &'a mut [u8]) -> io::Result<&'a [u8]> {
        match (&self.keyboard).read(room)? {
            0 => Err(io::Error::other("end of input")),
            length => Ok(&room[..length]),
        }
    }
}
