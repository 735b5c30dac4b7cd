//! The wire between the virtual PC and simulated drives.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::rc::{Rc, Weak};
use std::time::Duration;

use syncaxis::internal::sim::stepper::Simulator;
use syncaxis::internal::stepper::{Config, Framing, Kind, Level, Parity};

pub const TICK: Duration = Duration::from_millis(1);

pub struct Cable {
    pub port: String,
    simulator: Weak<Simulator>,
    drives: usize,
    /// An INDW takes each character as it comes, and has a pair of wires for each direction.
    is_terminal: bool,
    character: Duration,
    /// Each burst with the time that it is on the wire.
    outgoing: VecDeque<(Range<Duration>, Vec<u8>)>,
    incoming: VecDeque<(Duration, u8)>,
    /// When the last answer is on the wire.
    answer: Range<Duration>,
    /// When the last bit from the PC has left.
    pub sent_at: Duration,
    /// The adapter hears its own bytes.
    pub echoes: bool,
    /// The adapter sends while RTS is at this level, and hears nothing meanwhile.
    pub turned_by: Option<Level>,
    rts: Level,
    /// The connection is broken until the port is opened again.
    pub is_broken: bool,
}

impl Cable {
    pub fn new(simulator: &Rc<Simulator>, configs: &[Config]) -> Self {
        Self {
            port: simulator.port().into(),
            simulator: Rc::downgrade(simulator),
            drives: configs.len(),
            is_terminal: configs[0].kind == Kind::Indw,
            character: Duration::ZERO,
            outgoing: VecDeque::new(),
            incoming: VecDeque::new(),
            answer: Range::default(),
            sent_at: Duration::ZERO,
            echoes: false,
            turned_by: None,
            rts: Level::High,
            is_broken: false,
        }
    }

    pub fn is_in_use(&self) -> bool {
        self.simulator.strong_count() > 0
    }

    pub fn open(&mut self, framing: Option<Framing>) {
        self.character = framing.map_or(Duration::ZERO, |framing| {
            let bits = 9 + framing.stop_bits + u8::from(framing.parity != Parity::None);
            Duration::from_secs(bits.into()) / framing.baud
        });
        self.outgoing.clear();
        self.incoming.clear();
        self.is_broken = false;
    }

    fn check(&self) -> io::Result<()> {
        match self.is_broken {
            true => Err(io::ErrorKind::ConnectionReset.into()),
            false => Ok(()),
        }
    }

    pub fn write(&mut self, now: Duration, bytes: &[u8]) -> io::Result<()> {
        self.check()?;
        if self.turned_by.is_some_and(|level| level != self.rts) {
            return Ok(());
        }
        for burst in bytes.chunks(if self.is_terminal { 1 } else { usize::MAX }) {
            let start = self.sent_at.max(now);
            self.sent_at = start + self.character * burst.len() as u32;
            self.outgoing.push_back((start..self.sent_at, burst.into()));
            if self.echoes {
                self.queue(start, burst);
            }
        }
        Ok(())
    }

    /// What has not left when the adapter is turned round is lost.
    pub fn set_rts(&mut self, now: Duration, level: Level) {
        self.rts = level;
        if self.turned_by.is_some_and(|sending| sending != level) {
            self.outgoing.retain(|(span, _)| span.end <= now);
        }
    }

    pub fn read(&mut self, now: Duration) -> io::Result<Option<u8>> {
        self.check()?;
        let byte = self.incoming.pop_front_if(|(time, _)| *time <= now);
        Ok(byte.map(|(_, byte)| byte))
    }

    /// No byte comes before this time.
    pub fn next_news(&self, now: Duration) -> Duration {
        let next = self.incoming.front().map(|(time, _)| *time);
        let heard = self.outgoing.front().map(|(span, _)| span.end + TICK);
        next.or(heard).unwrap_or(now + 10 * TICK)
    }

    fn queue(&mut self, from: Duration, bytes: &[u8]) -> Range<Duration> {
        let start = self.incoming.back().map_or(from, |last| last.0.max(from));
        let mut time = start;
        for &byte in bytes {
            time += self.character;
            self.incoming.push_back((time, byte));
        }
        start..time
    }

    /// Lets a millisecond pass, up to `now`. Gives false once the drives are gone.
    pub fn tick(&mut self, now: Duration) -> bool {
        let Some(simulator) = self.simulator.upgrade() else {
            return false;
        };
        self.queue(now, &simulator.tick());
        while let Some((span, burst)) = self.outgoing.pop_front_if(|(span, _)| span.end <= now) {
            let collides = span.start < self.answer.end && self.answer.start < span.end;
            if collides && !self.is_terminal {
                self.incoming.iter_mut().for_each(|(_, byte)| *byte ^= 0x55);
                continue;
            }
            let answer = simulator.hear(&burst);
            if !answer.is_empty() && self.turned_by != Some(self.rts) {
                let delay = |drive| simulator.plant(drive, |plant| plant.reply_delay);
                let delay = (0..self.drives).map(delay).fold(TICK, Duration::max);
                self.answer = self.queue(now + delay, &answer);
            }
        }
        true
    }
}
