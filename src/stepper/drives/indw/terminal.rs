//! The INDW's line discipline: each character waits for its echo, because the drive has no
//! checksum and drops characters while it is stepping fast.

use std::time::Duration;

use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::{Link, Repeat};

/// Ends all motion and programs at once, on every drive of the line, and clears the command line.
pub const ESCAPE: u8 = 0x1B;
const BACKSPACE: u8 = 0x08;
const LONGEST_LINE: usize = 12;
/// What may be left over from an earlier command when the next begins.
const LEFTOVERS: &[u8] = b"\r\n #@\x08";
/// The drive's machine cycle, which paces characters that have no echo.
const CYCLE: Duration = Duration::from_millis(7);

#[derive(Clone, Copy)]
pub struct Terminal {
    /// The name of the drive on a party line.
    pub name: Option<char>,
}

/// Silence is left for the next command to report.
fn pass_over_all_up_to(link: &mut Link, end: u8) -> Attempt {
    for _ in 0..4 * LONGEST_LINE {
        if link.awaited_byte()?.is_none_or(|byte| byte == end) {
            break;
        }
    }
    Ok(())
}

impl Terminal {
    fn end_of_line(self) -> u8 {
        if self.name.is_some() { b'\n' } else { b'\r' }
    }

    /// A drive that is alone on its line says nothing after power-up until it gets a space.
    /// Gives what came back, which then holds its version.
    pub fn wake(self, link: &mut Link) -> Attempt<Vec<u8>> {
        self.clear_line(link)?;
        self.send_blind(link, &[b' ', BACKSPACE])?;
        link.wire.drain()
    }

    /// Brings the drive to its prompt from any state, and gives what came back. In program mode
    /// it would store what follows.
    pub fn sign_on(self, link: &mut Link) -> Attempt<Vec<u8>> {
        let mut heard = Vec::new();
        if self.name.is_none() {
            self.send_blind(link, &[ESCAPE, b' '])?;
            heard = link.wire.drain()?;
        }
        heard.extend(self.escape(link)?);
        Ok(heard)
    }

    /// Gives what came back after the prompt.
    pub fn escape(self, link: &mut Link) -> Attempt<Vec<u8>> {
        link.dead_stops += 1;
        link.send_afresh(&[ESCAPE])?;
        link.half_a_command = false;
        if self.name.is_none() {
            pass_over_all_up_to(link, b'#')?;
        }
        link.wire.drain()
    }

    /// The echo is waited for only so that it is not taken for that of the next command.
    pub fn soft_stop(self, link: &mut Link) -> Attempt {
        self.interject(link, '@')?;
        link.soft_stop_at = Some(link.now());
        pass_over_all_up_to(link, b'\n')
    }

    /// Sends a command that the drive takes even while it holds all others back, so with no echo
    /// to wait for.
    pub fn interject(self, link: &mut Link, command: char) -> Attempt {
        self.clear_line(link)?;
        let start = self
            .name
            .map(|name| format!("\n{name}"))
            .unwrap_or_default();
        let line = format!("{start}{command}{}", char::from(self.end_of_line()));
        self.send_blind(link, line.as_bytes())
    }

    fn send_blind(self, link: &mut Link, bytes: &[u8]) -> Attempt {
        bytes.iter().try_for_each(|&byte| {
            link.send(&[byte])?;
            link.sleep(CYCLE + link.wire.character_time());
            Ok(())
        })
    }

    /// Half a command must never be ended: `R12` is not `R1234`.
    fn clear_line(self, link: &mut Link) -> Attempt {
        match self.name {
            _ if !link.half_a_command => Ok(()),
            // A party line has no editing.
            Some(_) => self.escape(link).map(drop),
            None => {
                // It may not hear them, so only a command that goes through shows the line clear.
                self.send_blind(link, &[BACKSPACE; LONGEST_LINE])?;
                link.wire.drain().map(drop)
            }
        }
    }

    /// Types a command, and ends the line only if every character came back right.
    pub fn enter(self, link: &mut Link, command: &str) -> Attempt {
        self.clear_line(link)?;
        link.send_afresh(if self.name.is_some() { b"\n" } else { b"" })?;
        for (index, byte) in self
            .name
            .into_iter()
            .chain(command.chars())
            .map(|character| character as u8)
            .enumerate()
        {
            // A name alone is no command.
            link.half_a_command = index > 0 || self.name.is_none();
            link.send(&[byte])?;
            let mut echo = link.character()?;
            for _ in 0..4 * LONGEST_LINE {
                if index == 0 && LEFTOVERS.contains(&echo) {
                    echo = link.character()?;
                }
            }
            if echo != byte {
                return Err(link.garbled(format_args!(
                    "{:?} came back as {:?}",
                    char::from(byte),
                    char::from(echo)
                )));
            }
        }
        link.send(&[self.end_of_line()])?;
        link.half_a_command = false;
        Ok(())
    }

    /// Gives a command that has no result.
    pub fn order(self, link: &mut Link, repeat: Repeat, command: &str) -> Attempt {
        self.exchange(link, repeat, |link| {
            self.enter(link, command)?;
            self.acknowledgement(link)
        })
    }

    pub fn acknowledgement(self, link: &mut Link) -> Attempt {
        for _ in 0..LONGEST_LINE {
            match link.character()? {
                b'\n' => return Ok(()),
                b'\r' | b' ' | b'#' => {}
                _ => break,
            }
        }
        Err(link.garbled("it is no acknowledgement"))
    }

    pub fn ask<T>(
        self,
        link: &mut Link,
        command: &str,
        understand: impl Fn(&str) -> Option<T>,
    ) -> Attempt<T> {
        self.exchange(link, Repeat::Once, |link| {
            self.enter(link, command)?;
            let answer = link.line()?;
            understand(&answer).ok_or_else(|| link.garbled(format_args!("{answer:?} to {command}")))
        })
    }

    pub fn number(self, link: &mut Link, command: &str) -> Attempt<i64> {
        self.ask(link, command, |answer| {
            answer.replace(' ', "").parse::<i32>().ok().map(i64::from)
        })
    }

    /// On a party line a broken echo is not tried again: clearing the line stops every drive on it.
    fn exchange<T>(
        self,
        link: &mut Link,
        repeat: Repeat,
        attempt: impl Fn(&mut Link) -> Attempt<T>,
    ) -> Attempt<T> {
        let mut broken_echo = None;
        link.exchange(repeat, |link| {
            if let Some(cause) = broken_echo.take() {
                return Err(Failure::Link(cause));
            }
            let outcome = attempt(link);
            if let (Err(Failure::Link(cause)), Some(_), true) =
                (&outcome, self.name, link.half_a_command)
            {
                broken_echo = Some(cause.clone());
            }
            // The end of the line may be what was lost.
            link.half_a_command |= outcome.is_err() && self.name.is_none();
            outcome
        })
    }
}
