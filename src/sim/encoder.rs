//! An absolute encoder (CiA 406) on a shaft that something else turns.

use std::time::Duration;

use super::{Abort, Address, Application, Node, NodeStatus, Slave, SlaveEvent, cia402};
use crate::base::Time;
use crate::can::Frame;
use crate::canopen::eds::Eds;

const TICK_NANOS: i64 = 500_000;
const BOOT_TIME: Duration = Duration::from_millis(300);

/// In turns and seconds.
#[derive(Clone, Copy, Debug)]
pub struct EncoderSetup {
    pub counts_per_turn: u32,
    /// The counts after which its value starts again, up to 2^32.
    pub range: u64,
    pub position: f64,
    pub velocity: f64,
    /// With this it starts from rest.
    pub acceleration: Option<f64>,
}

/// From `since` on, the shaft ramps to its velocity and keeps that.
#[derive(Clone, Copy, Debug)]
struct Ramp {
    since: Time,
    position: f64,
    from: f64,
    to: f64,
    seconds: f64,
}

impl Ramp {
    fn new(since: Time, position: f64, (from, to): (f64, f64), acceleration: Option<f64>) -> Self {
        Self {
            since,
            position,
            from,
            to,
            seconds: acceleration.map_or(0.0, |it| ((to - from) / it).abs()),
        }
    }

    fn at(&self, now: Time) -> (f64, f64) {
        let time = now.since(self.since).as_secs_f64();
        let (ramping, velocity) = match time < self.seconds {
            true => (
                time,
                self.from + (self.to - self.from) * time / self.seconds,
            ),
            false => (self.seconds, self.to),
        };
        let way = f64::midpoint(self.from, velocity) * ramping + self.to * (time - ramping);
        (self.position + way, velocity)
    }
}

struct Disc {
    setup: EncoderSetup,
    ramp: Ramp,
    clock: Time,
}

impl Application for Disc {
    fn read(&self, address: Address) -> Option<u32> {
        let (turn, range) = (self.setup.counts_per_turn, self.setup.range);
        let (turns, left) = (range / u64::from(turn), range % u64::from(turn));
        Some(match address {
            // A range of no whole turns takes the scaling function.
            (0x6000, 0) => u32::from(left != 0) << 2,
            (0x6001 | 0x6501, 0) => turn,
            (0x6002, 0) => range as u32,
            (0x6502, 0) => u16::try_from(turns).unwrap_or(0).into(),
            (0x6004, 0) => {
                let counts = (self.ramp.at(self.clock).0 * f64::from(turn)).floor();
                (counts as i64).rem_euclid(range as i64) as u32
            }
            _ => return None,
        })
    }

    fn write(&mut self, _: Address, _: u32) -> Result<(), Abort> {
        Ok(())
    }

    fn sync(&mut self, _: Time, _: Duration) {}

    fn notice(&mut self, _: SlaveEvent, _: Time) {}
}

pub struct Encoder {
    slave: Slave,
    disc: Disc,
    has_started: bool,
}

impl Encoder {
    /// One that is pre-operational, with the objects of `eds`.
    pub fn new(node_id: u8, eds: &Eds, setup: EncoderSetup) -> Self {
        let mut slave = Slave::new(node_id, cia402::dictionary_of(eds, &[]));
        slave.boot_time = BOOT_TIME;
        let speeds = (0.0, setup.velocity);
        let disc = Disc {
            setup,
            ramp: Ramp::new(Time::ZERO, setup.position, speeds, setup.acceleration),
            clock: Time::ZERO,
        };
        Self {
            slave,
            disc,
            has_started: false,
        }
    }

    /// In turns, and never wrapped.
    pub fn shaft_position(&self) -> f64 {
        self.shaft_at(self.disc.clock)
    }

    /// As long as its velocity is not changed before.
    pub fn shaft_at(&self, time: Time) -> f64 {
        self.disc.ramp.at(time).0
    }

    /// In turns a second.
    pub fn speed_at(&self, time: Time) -> f64 {
        self.disc.ramp.at(time).1
    }

    /// With no acceleration the change is a step.
    pub fn set_velocity(&mut self, velocity: f64, acceleration: Option<f64>) {
        let now = self.disc.clock;
        let (position, from) = self.disc.ramp.at(now);
        self.disc.ramp = Ramp::new(now, position, (from, velocity), acceleration);
    }

    /// As a wheel that slips, or a fault of the encoder, would.
    pub fn jump(&mut self, turns: f64) {
        self.disc.ramp.position += turns;
    }

    /// As if another encoder had been fitted.
    pub fn set_scale(&mut self, counts_per_turn: u32, range: u64) {
        self.disc.setup.counts_per_turn = counts_per_turn;
        self.disc.setup.range = range;
    }

    fn step(&mut self, until: Time) {
        self.disc.clock = until;
        self.slave.poll(until, &mut self.disc);
    }
}

impl Node for Encoder {
    fn slave(&self) -> &Slave {
        &self.slave
    }

    fn slave_mut(&mut self) -> &mut Slave {
        &mut self.slave
    }

    fn skip_to(&mut self, now: Time) {
        self.disc.clock = now;
        if !std::mem::replace(&mut self.has_started, true) {
            self.disc.ramp.since = now;
        }
    }

    fn advance(&mut self, now: Time) {
        while now > self.disc.clock {
            let tick = self.disc.clock.nanos() + TICK_NANOS;
            self.step(now.min(Time::from_nanos(tick)));
        }
    }

    fn receive(&mut self, frame: &Frame, at: Time) {
        self.advance(at);
        self.slave.receive(frame, at, &mut self.disc);
    }

    fn set_supply(&mut self, on: bool) {
        self.slave.set_supply(on, self.disc.clock, &mut self.disc);
    }

    fn status(&self) -> NodeStatus {
        NodeStatus {
            node: self.slave.id(),
            nmt: self.slave.state(),
            drive: "encoder",
            alarm: None,
            fault: None,
        }
    }
}
