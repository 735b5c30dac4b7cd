//! A port as the protocols want it: opened on demand, turned round by RTS, and rid of its own echo.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::Duration;

use crate::stepper::config::{Config, Medium};
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::host::{Host, Port};
use crate::stepper::kind::Kind;
use crate::stepper::options::{Framing, Level};

/// A wait is counted in slices, so that a stall of this host uses up one slice and no more.
pub const SLICE: Duration = Duration::from_millis(10);
/// Longer than a USB adapter holds bytes back.
const QUIET: Duration = Duration::from_millis(30);
/// What Modbus fixes between frames at rates above 19200 baud.
const LEAST_GAP: Duration = Duration::from_micros(1750);
const MOST_DRAINED: usize = 512;

/// What a line without bias makes of a transmitter that is switched on or off.
pub fn is_stray(byte: u8) -> bool {
    matches!(byte, 0x00 | 0xFF)
}

pub struct Wire {
    name: String,
    pub medium: Medium,
    framing: Framing,
    rts: Option<Level>,
    connect_time: Duration,
    host: Arc<dyn Host>,
    port: Option<Box<dyn Port>>,
    /// Whether the adapter hears its own bytes, once that is known.
    pub echoes: Option<bool>,
    /// The drive may speak between the bytes that it is sent.
    is_full_duplex: bool,
    /// What has been sent and has yet to come back.
    own: VecDeque<u8>,
    /// What has been looked at and is to be read again.
    pub unread: VecDeque<u8>,
    /// The connection broke, which is never passed over by trying again.
    pub dropped: bool,
}

impl Wire {
    pub fn new(config: &Config, host: Arc<dyn Host>) -> Self {
        // An INDW echoes by itself, so an adapter's echo cannot be told from its first answer.
        let is_detected = config.medium() != Medium::ModbusTcp && config.kind != Kind::Indw;
        Self {
            name: config.options.port.clone(),
            medium: config.medium(),
            framing: config.framing(),
            rts: config.options.rts,
            connect_time: config.timeout(),
            host,
            port: None,
            echoes: config
                .options
                .local_echo
                .or((!is_detected).then_some(false)),
            is_full_duplex: config.kind == Kind::Indw,
            own: VecDeque::new(),
            unread: VecDeque::new(),
            dropped: false,
        }
    }

    pub fn close(&mut self) {
        self.port = None;
    }

    pub fn character_time(&self) -> Duration {
        match self.medium {
            Medium::ModbusTcp => Duration::ZERO,
            _ => Duration::from_secs(11) / self.framing.baud,
        }
    }

    /// Keeps the silence that leads a frame, and throws away what came before it.
    pub fn clear(&mut self) -> Attempt {
        if self.port()?.is_wire() && self.medium != Medium::ModbusTcp {
            self.host
                .sleep((self.character_time() * 7 / 2).max(LEAST_GAP));
        }
        self.read_until_quiet(Duration::ZERO).map(drop)
    }

    pub fn send(&mut self, bytes: &[u8]) -> Attempt {
        let (rts, port) = (self.rts, self.port()?);
        let sent = match rts {
            None => port.write_all(bytes),
            Some(sending) => {
                let sent = port
                    .set_rts(sending)
                    .and_then(|()| port.write_all(bytes))
                    .and_then(|()| port.finish_sending());
                // Whatever happened, or the adapter would jam the line.
                sent.and(port.set_rts(!sending))
            }
        };
        if self.echoes == Some(true) {
            self.own.extend(bytes);
        }
        sent.map_err(|error| self.lose(&error))
    }

    /// The next byte from a drive, or nothing if `patience` passes without one.
    pub fn byte_within(&mut self, patience: Duration) -> Attempt<Option<u8>> {
        let mut strays = 0;
        while let Some(&own) = self.own.front() {
            match self.any_byte_within(patience)? {
                None => return Ok(None),
                Some(byte) if byte == own => drop(self.own.pop_front()),
                Some(byte) if is_stray(byte) && strays < MOST_DRAINED => strays += 1,
                Some(byte) if self.is_full_duplex => return Ok(Some(byte)),
                Some(_) => {
                    self.own.clear();
                    return Err(self.garbled("the adapter's echo is not what was sent"));
                }
            }
        }
        self.any_byte_within(patience)
    }

    fn any_byte_within(&mut self, patience: Duration) -> Attempt<Option<u8>> {
        if let Some(byte) = self.unread.pop_front() {
            return Ok(Some(byte));
        }
        let mut left = patience;
        loop {
            let slice = left.min(SLICE);
            left -= slice;
            match self.port()?.read_byte(slice) {
                Err(error) => return Err(self.lose(&error)),
                Ok(None) if !left.is_zero() => {}
                Ok(byte) => return Ok(byte),
            }
        }
    }

    /// Takes what arrives until the line has been quiet for a moment, an echo included.
    pub fn drain(&mut self) -> Attempt<Vec<u8>> {
        self.read_until_quiet(QUIET + self.character_time() * 2)
    }

    fn read_until_quiet(&mut self, quiet: Duration) -> Attempt<Vec<u8>> {
        self.own.clear();
        let mut bytes = Vec::new();
        while bytes.len() < MOST_DRAINED
            && let Some(byte) = self.any_byte_within(quiet)?
        {
            bytes.push(byte);
        }
        Ok(bytes)
    }

    /// Gets rid of an answer that may still be on its way.
    pub fn resynchronise(&mut self) {
        if self.medium == Medium::ModbusTcp {
            self.close();
        } else if self.port.is_some() {
            // A port that fails here is closed, and `dropped` says so.
            let _ = self.drain();
        }
    }

    pub fn silence(&self, timeout: Duration) -> Failure {
        let settings = match self.medium {
            Medium::Serial => format!(", and that it is set to {}", self.framing),
            Medium::Gateway => format!(", and that it and the gateway are set to {}", self.framing),
            Medium::ModbusTcp => String::new(),
        };
        Failure::Link(format!(
            "no answer on {} within {} ms; check the drive's power, cable and address{settings}",
            self.name,
            timeout.as_millis(),
        ))
    }

    pub fn garbled(&self, how: impl std::fmt::Display) -> Failure {
        Failure::Link(format!(
            "a garbled answer on {} ({how}); check the cable, its shield and termination, and that no two drives share an address",
            self.name
        ))
    }

    fn lose(&mut self, error: &io::Error) -> Failure {
        self.close();
        self.dropped = true;
        Failure::Link(format!(
            "the connection to {} dropped ({error}); check the cable and the drive's power",
            self.name
        ))
    }

    fn port(&mut self) -> Attempt<&mut Box<dyn Port>> {
        let port = match self.port.take() {
            Some(port) => port,
            None => self.open().inspect_err(|_| self.dropped = true)?,
        };
        Ok(self.port.insert(port))
    }

    fn open(&self) -> Attempt<Box<dyn Port>> {
        let (name, is_serial) = (&self.name, self.medium == Medium::Serial);
        let opened = self
            .host
            .open(name, is_serial.then_some(self.framing), self.connect_time);
        let mut port = opened.map_err(|error| {
            let mend = match error.kind() {
                ErrorKind::PermissionDenied => "join the group that owns the device, often dialout",
                ErrorKind::ResourceBusy => "end the other program",
                _ => "check the port, the cable and the drive's power",
            };
            Failure::Link(format!("cannot open {name} ({error}); {mend}"))
        })?;
        if let Some(sending) = self.rts {
            port.set_rts(!sending).map_err(|error| {
                Failure::Link(format!(
                    "{name} has no RTS line to set ({error}); remove the key `rts`"
                ))
            })?;
        }
        Ok(port)
    }
}
