//! The master's side of error control: node guarding, or a heartbeat consumer.

use std::time::Duration;

use super::NodeId;
use crate::can::Frame;

/// The base identifier of boot-up, guarding and heartbeat frames.
pub const ERROR_CONTROL: u16 = 0x700;
const OPERATIONAL: u8 = 0x05;

/// How master and node watch each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Supervision {
    None,
    /// The master asks once in each `interval`.
    Guarding {
        interval: Duration,
    },
    /// Both sides speak once in each `interval`.
    Heartbeat {
        interval: Duration,
    },
}

impl Supervision {
    /// Intervals of silence after which the other side counts as dead.
    pub const LIFE_FACTOR: u32 = 4;

    pub fn life_time(self) -> Option<Duration> {
        match self {
            Self::None => None,
            Self::Guarding { interval } | Self::Heartbeat { interval } => {
                Some(interval * Self::LIFE_FACTOR)
            }
        }
    }
}

/// The heartbeat of an operational master.
pub fn heartbeat(master: NodeId) -> Frame {
    Frame::new(master.cob_id(ERROR_CONTROL), &[OPERATIONAL])
}

/// Watches one node's signs of life.
#[derive(Clone, Copy, Debug)]
pub struct Guard {
    supervision: Supervision,
    life_time: Duration,
    until_request: Duration,
    silent_for: Duration,
    last_toggle: Option<bool>,
    last_state: u8,
}

impl Guard {
    pub fn new(supervision: Supervision) -> Self {
        Self {
            supervision,
            life_time: supervision.life_time().unwrap_or(Duration::MAX),
            until_request: Duration::ZERO,
            silent_for: Duration::ZERO,
            last_toggle: None,
            last_state: 0,
        }
    }

    pub fn pass(&mut self, time: Duration) {
        self.until_request = self.until_request.saturating_sub(time);
        self.silent_for += time;
    }

    /// For a silence that is not the node's fault.
    pub fn excuse_silence(&mut self) {
        self.silent_for = Duration::ZERO;
    }

    /// The answer tells whether the node is there, and in which state.
    pub fn ask_now(&mut self) {
        self.until_request = Duration::ZERO;
    }

    pub fn request_is_due(&self) -> bool {
        matches!(self.supervision, Supervision::Guarding { .. }) && self.until_request.is_zero()
    }

    pub fn take_request(&mut self, node: NodeId) -> Frame {
        if let Supervision::Guarding { interval } = self.supervision {
            self.until_request = interval;
        }
        Frame::remote(node.cob_id(ERROR_CONTROL), 1)
    }

    /// Takes the byte of an answer. One that repeats the toggle may come from a hung node.
    pub fn hear(&mut self, byte: u8) {
        let toggle = Some(byte & 0x80 != 0);
        let toggles = matches!(self.supervision, Supervision::Guarding { .. });
        if !toggles || toggle != self.last_toggle {
            self.silent_for = Duration::ZERO;
        }
        self.last_toggle = toggle;
        self.last_state = byte & 0x7F;
    }

    /// By its last sign of life, if it gives any.
    pub fn is_operational(&self) -> bool {
        self.supervision == Supervision::None || self.last_state == OPERATIONAL
    }

    /// Whether the node has shown that its side of the watch runs.
    pub fn is_armed(&self) -> bool {
        self.supervision == Supervision::None || self.last_toggle.is_some()
    }

    pub fn has_expired(&self) -> bool {
        self.silent_for > self.life_time
    }
}
