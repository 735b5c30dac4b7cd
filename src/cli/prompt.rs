//! Asking the person at the terminal, without going deaf to signals.

use std::fmt::Display;
use std::io::stdin;
use std::os::fd::AsFd;

use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::termios::{FlushArg, tcflush};

use super::output::Output;
use crate::base::Result;

/// How often a wait for an answer calls `check`.
const POLL_MS: u8 = 50;
const LONGEST_ANSWER: usize = 256;

/// The next line of standard input, or nothing at its end.
pub fn ask(
    output: &Output,
    question: impl Display,
    check: impl Fn() -> Result<()>,
) -> Result<Option<String>> {
    let input = stdin();
    // A key that was pressed too early must not start a move.
    let _ = tcflush(&input, FlushArg::TCIFLUSH);
    output.note(question);
    let mut answer = Vec::new();
    while answer.last() != Some(&b'\n') && answer.len() < LONGEST_ANSWER {
        let ready = poll(
            &mut [PollFd::new(input.as_fd(), PollFlags::POLLIN)],
            POLL_MS,
        );
        check()?;
        // Byte by byte: `poll` would not see the next answer in a buffer.
        let mut byte = [0];
        if ready.is_ok_and(|count| count > 0) {
            match nix::unistd::read(&input, &mut byte) {
                Ok(1) => answer.extend(byte),
                _ if answer.is_empty() => return Ok(None),
                _ => break,
            }
        }
    }
    Ok(Some(String::from_utf8_lossy(&answer).into_owned()))
}

pub fn is_yes(answer: &str) -> bool {
    matches!(answer.trim().to_lowercase().as_str(), "y" | "yes")
}
