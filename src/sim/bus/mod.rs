//! One CAN wire, with the master's controller and the simulated nodes on it.

mod bits;
mod controller;
mod faults;
mod traffic;
mod wire;

use std::time::Duration;

pub use bits::frame_bits;
pub use controller::AdapterHabits;
use controller::Controller;
pub use traffic::{Fate, Sender, WireFrame};

use super::Node;
use crate::base::Time;
use crate::can::{Bitrate, Bus, BusError, Echo, Frame, Inbox};

const STRAY_FRAMES: usize = 256;
/// Of a longer gap between two calls, the rest is skipped.
const LONGEST_GAP: Duration = Duration::from_secs(600);

/// An injected, doubled or delayed frame that waits for the wire.
#[derive(Clone, Copy)]
struct Stray {
    frame: Frame,
    sender: Sender,
    ready: Time,
    /// It is sent again and again, at this interval.
    interval: Option<Duration>,
}

/// The queue that a frame comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Master,
    Node { place: usize, mailbox: usize },
    Stray(usize),
}

#[derive(Clone, Copy)]
struct Flight {
    wire: WireFrame,
    source: Source,
}

/// A simulated bus, seen from the master. Its time begins with the first `now` that it is given.
pub struct SimBus {
    bit_nanos: u64,
    nodes: Vec<Box<dyn Node>>,
    has_wires: bool,
    master: Controller,
    strays: Vec<Stray>,
    flight: Option<Flight>,
    /// No frame can start before this.
    free_at: Time,
    /// The end of the last frame's intermission.
    busy_until: Time,
    now: Time,
    started: bool,
    cable_cut: bool,
    stuffs_fully: bool,
    tamper: Option<traffic::Tamper>,
    tap: Option<traffic::Tap>,
    busy_bits: u64,
    worst_sync_delay: Duration,
}

impl SimBus {
    pub fn new(bitrate: Bitrate, nodes: Vec<Box<dyn Node>>) -> Self {
        Self {
            bit_nanos: bitrate.time_of(1).subsec_nanos().into(),
            has_wires: super::io::has_wires(&nodes),
            nodes,
            master: Controller::new(),
            strays: Vec::with_capacity(STRAY_FRAMES),
            flight: None,
            free_at: Time::ZERO,
            busy_until: Time::ZERO,
            now: Time::ZERO,
            started: false,
            cable_cut: false,
            stuffs_fully: false,
            tamper: None,
            tap: None,
            busy_bits: 0,
            worst_sync_delay: Duration::ZERO,
        }
    }

    /// Sets the length of the master's transmit queue, 512 at first. This may allocate.
    pub fn set_queue_length(&mut self, frames: usize) {
        self.master.set_transmit_limit(frames);
    }

    /// From now on every frame is as long as stuffing can make one of its size.
    pub fn stuff_fully(&mut self) {
        self.stuffs_fully = true;
    }

    /// The master's frames that have not been acknowledged yet.
    pub fn queued(&self) -> usize {
        self.master.queued()
    }

    pub fn node<T: Node>(&self, node_id: u8) -> Option<&T> {
        super::node::find(&self.nodes, node_id)
    }

    pub fn node_mut<T: Node>(&mut self, node_id: u8) -> Option<&mut T> {
        super::node::find_mut(&mut self.nodes, node_id)
    }

    /// The time up to which the world has been simulated.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The longest that a SYNC of the master has waited behind other frames.
    pub fn worst_sync_delay(&self) -> Duration {
        self.worst_sync_delay
    }

    /// The time that frames and their intermissions have taken so far.
    pub fn busy_time(&self) -> Duration {
        Duration::from_nanos(self.busy_bits.saturating_mul(self.bit_nanos))
    }

    /// Simulates the wire and the nodes up to `now`.
    pub fn advance(&mut self, now: Time) {
        if self.started {
            if now <= self.now {
                return;
            }
            self.run_until(now.min(self.now + LONGEST_GAP));
        }
        if !self.started || self.now < now {
            self.nodes.iter_mut().for_each(|node| node.skip_to(now));
            (self.now, self.free_at, self.started) = (now, now, true);
        }
        if self.has_wires {
            super::io::couple(&mut self.nodes, now);
        }
    }
}

impl Bus for SimBus {
    fn echo(&self) -> Echo {
        self.master.habits.echo
    }

    fn send(&mut self, frames: &[Frame], now: Time) -> Result<usize, BusError> {
        self.advance(now);
        self.master.queue(frames, self.now)
    }

    fn receive(&mut self, inbox: &mut Inbox, now: Time) -> Result<(), BusError> {
        self.advance(now);
        self.master.drain(inbox, self.now)
    }
}
