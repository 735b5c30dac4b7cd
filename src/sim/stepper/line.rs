//! The drives on one wire, and their clock.

use std::fs::File;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::device::Device;
use super::faults::{self, Station};
use super::motor::TICK;
use super::socket::Socket;

pub struct Line {
    pub socket: Socket,
    pub stations: Vec<Station>,
    pub closed: bool,
    clock: Instant,
}

/// Above this speed, in steps/s, a terminal that is not paced loses characters.
const BUSY_SPEED: f64 = 10_000.0;
const KEPT_WHEN_BUSY: usize = 4;

impl Line {
    pub fn new(socket: Socket, devices: impl Iterator<Item = Box<dyn Device>>) -> Self {
        let stations = devices
            .map(|device| Station {
                device,
                injection: None,
            })
            .collect();
        Self {
            socket,
            stations,
            closed: false,
            clock: Instant::now(),
        }
    }

    /// Answers what has arrived. Gives the files to wait on, or None once the line is closed.
    pub fn serve(&mut self) -> Option<Vec<Arc<File>>> {
        for (peer, burst) in self.socket.receive() {
            self.catch_up();
            let answer = self.answer(&burst);
            self.socket.send(&peer, &answer);
        }
        self.catch_up();
        (!self.closed).then(|| self.socket.files())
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
        let now = Instant::now();
        while self.clock + TICK <= now {
            self.clock += TICK;
            for station in &mut self.stations {
                station.device.plant().unheard += TICK;
            }
            self.skip(TICK);
        }
    }

    pub fn skip(&mut self, time: Duration) {
        for _ in 0..time.as_millis() {
            for station in &mut self.stations {
                let said = station.device.tick();
                if !said.is_empty() && !faults::is_mute(station) {
                    self.socket.announce(&said);
                }
            }
        }
    }
}
