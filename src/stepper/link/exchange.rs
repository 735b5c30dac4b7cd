//! Requests and answers on one line: how long they wait, when they are repeated, and how they
//! give way to a stop.

use std::sync::Arc;
use std::time::Duration;

use super::wire::{SLICE, Wire, is_stray};
use crate::base::Time;
use crate::stepper::config::{Config, Medium};
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::shared::{Mailbox, Shared};

/// A stop waits this long for an answer, and twice as long as the line's answers have taken.
const GRACE: Duration = Duration::from_millis(40);
const MOST_STRAYS: usize = 8;
const LONGEST_TEXT: usize = 128;

/// Whether a request is sent a second time when its answer is missing or broken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repeat {
    Once,
    /// It starts motion, so it is never repeated, and not sent at all once a stop is waiting.
    Never,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pace {
    /// An answer that is late is given up if a stop is waiting.
    Usual,
    /// Stops are going out, and none waits for a drive that is late.
    Hurried,
    /// The drive is writing its flash, and has this much longer.
    Patient(Duration),
}

pub struct Link {
    pub wire: Wire,
    timeout: Duration,
    shared: Arc<Shared>,
    /// The indices of the axes on this line.
    pub axes: Vec<usize>,
    pace: Pace,
    /// How long the bytes take to leave that have been sent since a byte was last awaited.
    sending: Option<Duration>,
    /// How long the slowest of the recent answers took to begin.
    slowest: Duration,
    /// An INDW may hold half a command, which the next end of line would carry out.
    pub half_a_command: bool,
    /// How often every drive of the line has been stopped dead.
    pub dead_stops: u64,
    /// When a stop last went out that drives other than its own may have obeyed.
    pub soft_stop_at: Option<Time>,
}

impl Link {
    pub(in crate::stepper) fn new(config: &Config, shared: Arc<Shared>) -> Self {
        Self {
            wire: Wire::new(config, shared.host.clone()),
            timeout: config.timeout(),
            shared,
            axes: Vec::new(),
            pace: Pace::Usual,
            sending: None,
            slowest: Duration::ZERO,
            half_a_command: false,
            dead_stops: 0,
            soft_stop_at: None,
        }
    }

    pub fn now(&self) -> Time {
        self.shared.host.now()
    }

    pub fn sleep(&self, span: Duration) {
        self.shared.host.sleep(span);
    }

    pub fn timeout(&self) -> Duration {
        match self.pace {
            Pace::Patient(extra) => self.timeout + extra,
            _ => self.timeout,
        }
    }

    /// Runs `work` with `extra` added to the time-out, for a drive that is writing its flash.
    pub fn patiently<T>(&mut self, extra: Duration, work: impl FnOnce(&mut Self) -> T) -> T {
        self.at_pace(Pace::Patient(extra), work)
    }

    /// Runs `work` so that an answer which is late or broken only interrupts it.
    pub fn hurriedly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.at_pace(Pace::Hurried, work)
    }

    fn at_pace<T>(&mut self, pace: Pace, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(&mut self.pace, pace);
        let result = work(self);
        self.pace = before;
        result
    }

    fn any_axis(&self, holds: impl Fn(&Mailbox) -> bool) -> bool {
        self.axes.iter().any(|&axis| holds(&self.shared.axes[axis]))
    }

    pub fn stop_waits(&self) -> bool {
        self.any_axis(Mailbox::stop_waits)
    }

    fn must_give_way(&self) -> bool {
        self.pace != Pace::Hurried && self.any_axis(|axis| axis.stop_waits() && axis.is_busy())
    }

    /// Runs one exchange, and again after a missing or broken answer if `repeat` allows.
    pub fn exchange<T>(
        &mut self,
        repeat: Repeat,
        mut attempt: impl FnMut(&mut Self) -> Attempt<T>,
    ) -> Attempt<T> {
        if self.must_give_way() || (repeat == Repeat::Never && self.stop_waits()) {
            return Err(Failure::Interrupted);
        }
        self.wire.dropped = false;
        let cause = match self.try_once(&mut attempt) {
            Err(Failure::Link(cause)) => cause,
            other => return other,
        };
        if repeat == Repeat::Never {
            return Err(Failure::Link(format!(
                "{cause}. The command to move may or may not have arrived, and was not repeated"
            )));
        }
        if self.wire.dropped {
            return Err(Failure::Link(cause));
        }
        if self.pace == Pace::Hurried || self.must_give_way() {
            return Err(Failure::Interrupted);
        }
        let second = self.try_once(&mut attempt);
        // That may have been the late answer to the first attempt.
        if second.is_ok() && self.wire.medium != Medium::ModbusTcp {
            self.wire.resynchronise();
        }
        second
    }

    fn try_once<T>(&mut self, attempt: impl FnOnce(&mut Self) -> Attempt<T>) -> Attempt<T> {
        let result = attempt(self);
        match result {
            Ok(_) => drop(self.wire.echoes.get_or_insert(false)),
            Err(Failure::Link(_)) => self.wire.resynchronise(),
            Err(Failure::Interrupted) if self.wire.medium == Medium::ModbusTcp => self.wire.close(),
            Err(_) => {}
        }
        result
    }

    /// Sends a request on a line that has been cleared of whatever came before.
    ///
    /// The first on a line must be one that differs from its answer, as a read does: if it comes
    /// back whole, the adapter is known to hear its own bytes.
    pub fn send_afresh(&mut self, request: &[u8]) -> Attempt {
        self.wire.clear()?;
        self.send(request)?;
        if self.wire.echoes.is_some() {
            return Ok(());
        }
        let mut heard = vec![self.first_byte(request[0])?];
        while heard.len() < request.len()
            && request.starts_with(&heard)
            && let Some(byte) = self.awaited_byte()?
        {
            heard.push(byte);
        }
        if heard == request {
            self.wire.echoes = Some(true);
        } else {
            self.wire.unread.extend(heard);
        }
        Ok(())
    }

    pub fn send(&mut self, bytes: &[u8]) -> Attempt {
        self.sending = Some(self.wire.character_time() * bytes.len() as u32);
        self.wire.send(bytes)
    }

    /// The next byte, or nothing after the time-out.
    pub fn awaited_byte(&mut self) -> Attempt<Option<u8>> {
        let sending = self.sending.take();
        let lead = sending.unwrap_or_default();
        // Half a command can only be cleared by a dead stop, so it is given up less readily.
        let grace = (GRACE + 2 * self.slowest) * if self.half_a_command { 3 } else { 1 };
        let is_patient = matches!(self.pace, Pace::Patient(_));
        let mut waited = Duration::ZERO;
        while waited < lead + self.timeout() {
            if let Some(byte) = self.wire.byte_within(SLICE)? {
                if sending.is_some() && !is_patient {
                    self.slowest = waited.saturating_sub(lead).max(self.slowest * 49 / 50);
                }
                return Ok(Some(byte));
            }
            waited += SLICE;
            let is_late = waited > lead + grace && !is_patient;
            if is_late && (self.pace == Pace::Hurried || self.must_give_way()) {
                return Err(Failure::Interrupted);
            }
        }
        Ok(None)
    }

    /// The first byte of an answer that should begin with `expected`, after any stray ones.
    pub fn first_byte(&mut self, expected: u8) -> Attempt<u8> {
        for _ in 0..MOST_STRAYS {
            match self.awaited_byte()? {
                None => return Err(self.silence()),
                Some(byte) if byte == expected || !is_stray(byte) => return Ok(byte),
                Some(_) => {}
            }
        }
        Err(self.garbled("nothing but stray bytes"))
    }

    /// The next character of a text that may have stray bytes before it.
    pub fn character(&mut self) -> Attempt<u8> {
        self.first_byte(b' ')
    }

    /// Reads on until `answer` has `length` bytes.
    pub fn fill(&mut self, answer: &mut Vec<u8>, length: usize) -> Attempt {
        while answer.len() < length {
            match self.awaited_byte()? {
                Some(byte) => answer.push(byte),
                None if answer.is_empty() => return Err(self.silence()),
                None => return Err(self.garbled("it broke off")),
            }
        }
        Ok(())
    }

    /// The next line that is not blank, trimmed. CR or LF ends it.
    pub fn line(&mut self) -> Attempt<String> {
        let mut line = String::new();
        for _ in 0..LONGEST_TEXT {
            // Within a line, a stray byte may stand for a digit.
            let byte = match line.trim() {
                "" => self.character()?,
                _ => self.awaited_byte()?.ok_or_else(|| self.silence())?,
            };
            match byte {
                b'\r' | b'\n' if !line.trim().is_empty() => return Ok(line.trim().into()),
                b'\r' | b'\n' => {}
                b' '..=b'~' | b'\t' => line.push(byte.into()),
                _ => return Err(self.garbled("it is not text")),
            }
        }
        Err(self.garbled("its line does not end"))
    }

    pub fn silence(&self) -> Failure {
        self.wire.silence(self.timeout())
    }

    pub fn garbled(&self, how: impl std::fmt::Display) -> Failure {
        self.wire.garbled(how)
    }
}
