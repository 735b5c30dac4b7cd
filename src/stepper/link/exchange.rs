//! The bytes of one line: a serial port or a TCP connection.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::Duration;

use super::port::Port;
use crate::stepper::config::Config;
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::kind::Kind;
use crate::stepper::options::Framing;
use crate::stepper::shared::{Shared, Stops};

/// A wait is counted in slices, so that a stall of this host uses up one slice and no more.
const SLICE: Duration = Duration::from_millis(10);
/// Longer than a USB adapter holds bytes back.
const QUIET: Duration = Duration::from_millis(30);

/// Whether a request is sent a second time when its answer is missing or broken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repeat {
    Once,
    /// It starts motion, so it is never repeated, and not sent at all once a stop is waiting.
    Never,
}

pub struct Link {
    name: String,
    /// None for TCP.
    framing: Option<Framing>,
    port: Option<Port>,
    timeout: Duration,
    shared: Arc<Shared>,
    /// The stops that have been passed on to the drives of this line.
    pub stops_served: Stops,
    /// An INDW may hold half a command, which the next end of line would carry out.
    pub half_a_command: bool,
    /// The connection broke, which is never passed over by trying again.
    dropped: bool,
}

impl Link {
    pub fn new(config: &Config, shared: Arc<Shared>) -> Self {
        Self {
            name: config.options.port.clone(),
            framing: (config.kind != Kind::XPlus).then(|| config.framing()),
            port: None,
            timeout: config.timeout(),
            stops_served: shared.stops(),
            shared,
            half_a_command: false,
            dropped: false,
        }
    }

    pub fn timeout(&self) -> Duration {
        self.timeout
    }

    /// Runs `work` with `extra` added to the time-out, for a drive that is writing its flash.
    pub fn patiently<T>(&mut self, extra: Duration, work: impl FnOnce(&mut Self) -> T) -> T {
        self.timeout += extra;
        let result = work(self);
        self.timeout -= extra;
        result
    }

    pub fn check_no_stop_waits(&self) -> Attempt {
        if self.shared.stops() == self.stops_served {
            Ok(())
        } else {
            Err(Failure::Stopped)
        }
    }

    /// Runs one exchange, and again after a missing or broken answer if `repeat` allows.
    pub fn exchange<T>(
        &mut self,
        repeat: Repeat,
        mut attempt: impl FnMut(&mut Self) -> Attempt<T>,
    ) -> Attempt<T> {
        if repeat == Repeat::Never {
            self.check_no_stop_waits()?;
        }
        self.dropped = false;
        let first = attempt(self);
        let Err(Failure::Link(cause)) = &first else {
            return first;
        };
        self.resynchronise();
        if repeat == Repeat::Never {
            return Err(Failure::Link(format!(
                "{cause}. The command to move may or may not have arrived, and was not repeated"
            )));
        }
        if self.dropped {
            return first;
        }
        let second = attempt(self);
        // Even after success: that may have been the late answer to the first attempt.
        if self.framing.is_some() || second.is_err() {
            self.resynchronise();
        }
        second
    }

    fn resynchronise(&mut self) {
        if self.framing.is_none() {
            self.port = None;
        } else if self.port.is_some() {
            // A port that fails here is closed, and the next request reports it.
            let _ = self.drain();
        }
    }

    /// Sends a request on a line that has been cleared of whatever came before.
    pub fn send_afresh(&mut self, bytes: &[u8]) -> Attempt {
        let gap = self.port()?.frame_gap();
        std::thread::sleep(gap);
        self.read_until_quiet(Duration::ZERO)?;
        self.send(bytes)
    }

    pub fn send(&mut self, bytes: &[u8]) -> Attempt {
        let sent = self.port()?.write_all(bytes);
        sent.map_err(|error| self.lose(&error))
    }

    /// The next byte, or None if `patience` passes without one.
    pub fn byte_within(&mut self, patience: Duration) -> Attempt<Option<u8>> {
        let mut left = patience;
        loop {
            let slice = left.min(SLICE);
            left -= slice;
            match self.port()?.read_byte(slice) {
                Ok(byte) => return Ok(Some(byte)),
                Err(error) if !is_wait(&error) => return Err(self.lose(&error)),
                Err(_) if slice.is_zero() => return Ok(None),
                Err(_) => {}
            }
        }
    }

    pub fn byte(&mut self) -> Attempt<u8> {
        self.byte_within(self.timeout)?
            .ok_or_else(|| self.silence())
    }

    /// Reads on until `answer` has `length` bytes.
    pub fn fill(&mut self, answer: &mut Vec<u8>, length: usize) -> Attempt {
        while answer.len() < length {
            match self.byte_within(self.timeout)? {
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
        for _ in 0..128 {
            match self.byte()? {
                b'\r' | b'\n' if !line.trim().is_empty() => return Ok(line.trim().into()),
                b'\r' | b'\n' => {}
                byte @ (b' '..=b'~' | b'\t') => line.push(byte.into()),
                _ => return Err(self.garbled("it is not text")),
            }
        }
        Err(self.garbled("its line does not end"))
    }

    /// Takes what arrives until the line has been quiet for a moment.
    pub fn drain(&mut self) -> Attempt<Vec<u8>> {
        self.read_until_quiet(QUIET + self.character_time() * 2)
    }

    fn read_until_quiet(&mut self, quiet: Duration) -> Attempt<Vec<u8>> {
        let mut bytes = Vec::new();
        while bytes.len() < 512
            && let Some(byte) = self.byte_within(quiet)?
        {
            bytes.push(byte);
        }
        Ok(bytes)
    }

    pub fn character_time(&self) -> Duration {
        self.framing.map_or(Duration::ZERO, |framing| {
            Duration::from_secs(11) / framing.baud
        })
    }

    pub fn silence(&self) -> Failure {
        let settings = self
            .framing
            .map(|framing| format!(", and that it is set to {framing}"));
        Failure::Link(format!(
            "no answer on {} within {} ms; check the drive's power, cable and address{}",
            self.name,
            self.timeout.as_millis(),
            settings.unwrap_or_default()
        ))
    }

    pub fn garbled(&self, how: impl std::fmt::Display) -> Failure {
        Failure::Link(format!(
            "a garbled answer on {} ({how}); check the cable, its shield and termination, and that no two drives share an address",
            self.name
        ))
    }

    fn lose(&mut self, error: &io::Error) -> Failure {
        self.port = None;
        self.dropped = true;
        Failure::Link(format!(
            "the connection to {} dropped ({error}); check the cable and the drive's power",
            self.name
        ))
    }

    fn port(&mut self) -> Attempt<&mut Port> {
        let port = match self.port.take() {
            Some(port) => port,
            None => Port::open(&self.name, self.framing, self.timeout).map_err(|error| {
                self.dropped = true;
                let mend = match error.kind() {
                    ErrorKind::PermissionDenied => {
                        "join the group that owns the device, often dialout"
                    }
                    ErrorKind::ResourceBusy => "end the other program",
                    _ => "check the port, the cable and the drive's power",
                };
                Failure::Link(format!("cannot open {} ({error}); {mend}", self.name))
            })?,
        };
        Ok(self.port.insert(port))
    }
}

fn is_wait(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted
    )
}
