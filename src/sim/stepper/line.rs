//! The drives on one wire, and their clock.

use std::fs::File;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::device::Device;
use super::faults::{self, Station};
use super::modbus;
use super::motor::TICK;
use super::socket::Socket;

pub struct Line {
    /// Without it the line lives in virtual time, and its owner carries the bytes.
    pub socket: Option<Socket>,
    pub stations: Vec<Station>,
    pub closed: bool,
    /// A gateway turns Modbus TCP into RTU.
    pub translated: bool,
    /// The host's adapter hears its own bytes.
    pub echoes: bool,
    clock: Instant,
}

/// Above this speed, in steps/s, a terminal that is not paced loses characters.
const BUSY_SPEED: f64 = 10_000.0;
const KEPT_WHEN_BUSY: usize = 4;

impl Line {
    pub fn new(socket: Option<Socket>, devices: impl Iterator<Item = Box<dyn Device>>) -> Self {
        let stations = devices
            .map(|device| Station {
                device,
                injection: None,
                outage: Duration::ZERO,
            })
            .collect();
        Self {
            socket,
            stations,
            closed: false,
            translated: false,
            echoes: false,
            clock: Instant::now(),
        }
    }

    /// Answers what has arrived. Gives the files to wait on, or None once the line is closed.
    pub fn serve(&mut self) -> Option<Vec<Arc<File>>> {
        for (peer, burst) in self.socket.as_mut()?.receive() {
            self.catch_up();
            let echo = if self.echoes { &burst[..] } else { &[] };
            let answer = [echo, &self.hear(&burst)].concat();
            self.socket.as_ref()?.send(&peer, &answer);
        }
        self.catch_up();
        self.socket
            .as_ref()
            .filter(|_| !self.closed)
            .map(Socket::files)
    }

    /// Carries bytes that came with no pause between them to the drives, and gives the answer.
    pub fn hear(&mut self, burst: &[u8]) -> Vec<u8> {
        if self.translated {
            modbus::translate(burst, |frame| self.answer(frame))
        } else {
            self.answer(burst)
        }
    }

    fn answer(&mut self, burst: &[u8]) -> Vec<u8> {
        if !self
            .stations
            .iter()
            .any(|station| station.device.is_terminal())
        {
            // Only Collect lets several answer, and then the lowest address has the first slot.
            let answers = self
                .stations
                .iter_mut()
                .map(|station| faults::pass(station, burst));
            return answers
                .filter(|answer| !answer.is_empty())
                .min()
                .unwrap_or_default();
        }
        let mut answer = Vec::new();
        for (index, &character) in burst.iter().enumerate() {
            for station in &mut self.stations {
                if index < KEPT_WHEN_BUSY || station.device.plant().velocity().abs() <= BUSY_SPEED {
                    answer.extend(faults::pass(station, &[character]));
                }
            }
        }
        answer
    }

    pub fn catch_up(&mut self) {
        while self.socket.is_some() && self.clock.elapsed() >= TICK {
            self.clock += TICK;
            let said = self.tick();
            self.announce(&said);
        }
    }

    /// Lets a millisecond pass. Gives what the drives say by themselves.
    pub fn tick(&mut self) -> Vec<u8> {
        for station in &mut self.stations {
            station.device.plant().unheard += TICK;
        }
        self.turn_motors()
    }

    pub fn skip(&mut self, time: Duration) {
        for _ in 0..time.as_millis() {
            let said = self.turn_motors();
            self.announce(&said);
        }
    }

    fn turn_motors(&mut self) -> Vec<u8> {
        let mut all = Vec::new();
        for station in &mut self.stations {
            station.outage = station.outage.saturating_sub(TICK);
            let said = station.device.tick();
            if !said.is_empty() && !faults::is_mute(station) {
                all.extend(said);
            }
        }
        all
    }

    fn announce(&self, said: &[u8]) {
        if let (Some(socket), [_, ..]) = (&self.socket, said) {
            socket.announce(said);
        }
    }
}
