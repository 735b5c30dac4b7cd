//! A bus to wait on, before the loop runs.

use std::time::Duration;

use crate::base::Time;
use crate::can::{Arrival, Bus, Frame, Inbox, SocketBus};
use crate::master::SYNC;
use crate::rt;
use crate::sim::SimBus;

/// Longer than the longest period of another master's SYNC.
const LISTEN_TIME: Duration = Duration::from_millis(120);
const VIRTUAL_STEP: Duration = Duration::from_micros(200);

enum Wire {
    Socket(Box<SocketBus>),
    Simulated(Box<SimBus>, Time),
}

/// A bus to wait on. Its methods give nothing once it fails.
pub struct Line {
    wire: Wire,
    /// Frames that nobody has acknowledged yet.
    pub(super) queued: usize,
}

impl Line {
    pub fn real(socket: SocketBus) -> Self {
        let wire = Wire::Socket(Box::new(socket));
        Self { wire, queued: 0 }
    }

    pub fn in_virtual_time(bus: SimBus) -> Self {
        let wire = Wire::Simulated(Box::new(bus), Time::ZERO);
        Self { wire, queued: 0 }
    }

    /// Listens for SYNC, and sends nothing.
    pub fn has_master(&mut self) -> Option<bool> {
        self.wait(LISTEN_TIME, |frame| frame.id() == SYNC)
    }

    fn bus(&mut self) -> (&mut dyn Bus, Time) {
        match &mut self.wire {
            Wire::Socket(socket) => (socket.as_mut(), rt::now()),
            Wire::Simulated(bus, now) => (bus.as_mut(), *now),
        }
    }

    pub(super) fn send(&mut self, frame: Frame) -> Option<()> {
        self.queued += 1;
        let (bus, now) = self.bus();
        bus.send(&[frame], now).ok().map(drop)
    }

    /// Whether a frame that is `wanted` came within `time`.
    pub(super) fn wait(
        &mut self,
        time: Duration,
        mut wanted: impl FnMut(&Frame) -> bool,
    ) -> Option<bool> {
        let until = self.bus().1 + time;
        loop {
            let mut inbox = Inbox::new();
            let (bus, now) = self.bus();
            bus.receive(&mut inbox, now).ok()?;
            let mut has_come = false;
            for received in inbox {
                match received.what {
                    Arrival::Frame(frame) => has_come |= wanted(&frame),
                    Arrival::Echo(_) => self.queued = self.queued.saturating_sub(1),
                    _ => {}
                }
            }
            if has_come || now >= until {
                return Some(has_come);
            }
            match &mut self.wire {
                Wire::Socket(socket) => _ = socket.wait(until.since(now)),
                Wire::Simulated(_, now) => *now += VIRTUAL_STEP,
            }
        }
    }
}
