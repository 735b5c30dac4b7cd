//! One drive as node 1 on a bus, and a master reduced to raw frames.

use std::time::Duration;

use syncaxis::internal::base::Time;
use syncaxis::internal::can::{Arrival, Bitrate, Bus, Frame, Inbox, Received};
use syncaxis::internal::sim::{Keypad, OpenDrive, Plant, SimBus};

pub const PERIOD_US: u64 = 2000;
pub const PERIOD: f64 = 0.002;
pub const TURN: f64 = 65_536.0;

/// A frame in the notation of `cansend`.
pub fn frame(text: &str) -> Frame {
    let (id, data) = text.split_once('#').unwrap();
    let id = u16::from_str_radix(id, 16).unwrap();
    if let Some(dlc) = data.strip_prefix('R') {
        return Frame::remote(id, dlc.parse().unwrap_or(0));
    }
    let byte = |i| u8::from_str_radix(&data[i..i + 2], 16).unwrap();
    let bytes: Vec<u8> = (0..data.len()).step_by(2).map(byte).collect();
    Frame::new(id, &bytes)
}

pub fn micros(micros: u64) -> Time {
    Time::ZERO + Duration::from_micros(micros)
}

/// Cubic position control by the control word, with P38=30.
pub fn keypad() -> Keypad {
    Keypad {
        p38: 30.0,
        c90: 1,
        c93: 1,
        c94: 1,
        ..Keypad::default()
    }
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}

pub struct Rig {
    pub bus: SimBus,
    pub now: Time,
    pub log: Vec<Received>,
}

impl Rig {
    pub fn on(mut bus: SimBus) -> Self {
        bus.advance(Time::ZERO);
        Self {
            bus,
            now: Time::ZERO,
            log: Vec::new(),
        }
    }

    pub fn with(drive: OpenDrive) -> Self {
        Self::on(SimBus::new(Bitrate::MEGABIT, vec![Box::new(drive)]))
    }

    pub fn new() -> Self {
        Self::with(OpenDrive::new(1, keypad(), &Plant::default(), false))
    }

    pub fn operational(keypad: Keypad, plant: &Plant) -> Self {
        let mut rig = Self::with(OpenDrive::new(1, keypad, plant, false));
        rig.start();
        rig
    }

    pub fn enabled(keypad: Keypad, plant: &Plant) -> Self {
        let mut rig = Self::operational(keypad, plant);
        rig.cycle(plant.start, 0.0);
        rig.control(0x0F);
        rig.cycle(plant.start, 0.0);
        rig
    }

    /// Sets 1006h and starts the node, with the PDOs that it comes with.
    pub fn start(&mut self) {
        self.write(0x1006, 0, &(PERIOD_US as u32).to_le_bytes())
            .unwrap();
        self.exchange("000#0101");
    }

    pub fn drive(&mut self) -> &mut OpenDrive {
        self.bus.node_mut(1).unwrap()
    }

    pub fn send(&mut self, frame: Frame) {
        assert_eq!(self.bus.send(&[frame], self.now), Ok(1));
    }

    pub fn wait(&mut self, micros: u64) {
        self.now += Duration::from_micros(micros);
        let mut inbox = Inbox::new();
        self.bus.receive(&mut inbox, self.now).unwrap();
        self.log.extend(inbox);
    }

    /// The frames of others since the log was last emptied.
    pub fn heard(&mut self) -> Vec<Frame> {
        let frames = self
            .log
            .drain(..)
            .filter_map(|received| match received.what {
                Arrival::Frame(frame) => Some(frame),
                _ => None,
            });
        frames.collect()
    }

    pub fn heard_from(&mut self, id: u16) -> Vec<Frame> {
        self.heard().into_iter().filter(|f| f.id() == id).collect()
    }

    /// Sends a frame, and returns what is heard within a millisecond.
    pub fn exchange(&mut self, text: &str) -> Vec<Frame> {
        self.log.clear();
        self.send(frame(text));
        self.wait(1000);
        self.heard()
    }

    #[track_caller]
    pub fn expect(&mut self, request: &str, answer: &str) {
        assert_eq!(self.exchange(request), [frame(answer)]);
    }

    fn sdo(&mut self, command: u8, index: u16, sub: u8, data: &[u8]) -> Result<u32, u32> {
        let mut request = [command, index as u8, (index >> 8) as u8, sub, 0, 0, 0, 0];
        request[4..][..data.len()].copy_from_slice(data);
        self.send(Frame::new(0x601, &request));
        self.wait(1000);
        let answer = self.heard_from(0x581).pop().unwrap();
        assert_eq!(answer.data()[1..4], request[1..4]);
        let value = u32::from_le_bytes(answer.data()[4..].try_into().unwrap());
        if answer.data()[0] == 0x80 {
            Err(value)
        } else {
            Ok(value)
        }
    }

    /// An expedited download; the error is the abort code.
    pub fn write(&mut self, index: u16, sub: u8, data: &[u8]) -> Result<(), u32> {
        self.sdo(0x23 | (4 - data.len() as u8) << 2, index, sub, data)
            .map(drop)
    }

    pub fn write32(&mut self, index: u16, sub: u8, value: u32) -> Result<(), u32> {
        self.write(index, sub, &value.to_le_bytes())
    }

    pub fn read(&mut self, index: u16, sub: u8) -> Result<u32, u32> {
        self.sdo(0x40, index, sub, &[])
    }

    /// Has the control word on the wire in the middle of the next cycle.
    pub fn control(&mut self, word: u16) {
        let at = self.now + Duration::from_micros(PERIOD_US / 2);
        assert!(self.bus.inject(Frame::new(0x201, &word.to_le_bytes()), at));
    }

    /// SYNC, then a reference in turns and turns a second, then the rest of the period.
    pub fn cycle(&mut self, position: f64, velocity: f64) {
        self.send(frame("080#"));
        let word = |value: f64| ((value * TURN).round() as i64 as i32).to_le_bytes();
        self.send(Frame::new(
            0x301,
            [word(position), word(velocity)].as_flattened(),
        ));
        self.wait(PERIOD_US);
    }

    pub fn hold(&mut self, position: f64, cycles: u32) {
        (0..cycles).for_each(|_| self.cycle(position, 0.0));
    }

    /// A cycle whose reference is the drive's own position.
    pub fn track(&mut self) {
        let position = f64::from(self.drive().position()) / TURN;
        self.cycle(position, 0.0);
    }

    /// Goes from rest at `from` up to `speed` in 0.1 s, and on at that speed; `cycles` in all.
    /// Returns the last reference and the largest following error.
    pub fn run_up(&mut self, from: f64, speed: f64, cycles: u32) -> (f64, f64) {
        let (mut position, mut velocity, mut worst) = (from, 0.0, 0.0f64);
        for n in 1..=cycles {
            let next = speed * (f64::from(n) / 50.0).min(1.0);
            position += (velocity + next) / 2.0 * PERIOD;
            velocity = next;
            self.cycle(position, velocity);
            worst = worst.max(self.drive().following_error().abs());
        }
        (position, worst)
    }
}
