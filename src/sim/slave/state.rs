//! What each service of a slave remembers between frames.

use std::time::Duration;

use arrayvec::ArrayVec;

use super::Address;
use super::dictionary::Bytes;
use crate::base::Time;

pub(super) const CONSUMERS: usize = 4;

/// A time limit that starts with the first sign of life. A limit of zero is none.
#[derive(Clone, Copy)]
pub(super) struct Watch {
    pub limit: Duration,
    pub expires: Time,
}

impl Watch {
    pub fn new(limit: Duration) -> Self {
        let expires = Time::NEVER;
        Self { limit, expires }
    }

    pub fn feed(&mut self, at: Time) {
        if !self.limit.is_zero() {
            self.expires = at + self.limit;
        }
    }
}

pub(super) struct Guard {
    pub toggle: bool,
    pub life: Watch,
    pub deaf_until: Time,
    /// Runs from each SYNC, in a node that times them.
    pub sync: Watch,
    pub consumers: [(u8, Watch); CONSUMERS],
    /// The node's own heartbeat: it expires when the next one is due.
    pub producer: Watch,
}

impl Guard {
    pub fn new() -> Self {
        let idle = Watch::new(Duration::ZERO);
        Self {
            toggle: false,
            life: idle,
            deaf_until: Time::ZERO,
            sync: idle,
            consumers: [(0, idle); CONSUMERS],
            producer: idle,
        }
    }
}

/// Whole bytes of a PDO. A dummy entry has no slot in the dictionary.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub slot: Option<usize>,
    pub size: u8,
}

/// The parameters of a PDO, ready for use.
#[derive(Clone, Default)]
pub(super) struct Layout {
    /// None while the PDO is not valid, or maps nothing.
    pub id: Option<u16>,
    pub kind: u8,
    pub fields: ArrayVec<Field, 8>,
    pub len: usize,
}

#[derive(Default)]
pub(super) struct Rpdo {
    /// Its communication object.
    pub index: u16,
    pub layout: Layout,
    /// The data that waits for the next SYNC.
    pub pending: Option<u64>,
}

#[derive(Default)]
pub(super) struct Tpdo {
    /// Its communication object.
    pub index: u16,
    pub layout: Layout,
    pub inhibit: Duration,
    pub event_timer: Duration,
    pub syncs: u8,
    pub sent: Option<(u64, Time)>,
}

impl Rpdo {
    pub fn at(index: u16) -> Self {
        Self {
            index,
            ..Self::default()
        }
    }
}

impl Tpdo {
    pub fn at(index: u16) -> Self {
        Self {
            index,
            ..Self::default()
        }
    }

    pub fn number(&self) -> usize {
        usize::from(self.index - 0x1800) + 1
    }
}

#[derive(Clone, Copy, Default)]
pub(super) enum Phase {
    #[default]
    Idle,
    Upload {
        sent: usize,
    },
    Download {
        size: Option<usize>,
    },
}

#[derive(Default)]
pub(super) struct Transfer {
    pub phase: Phase,
    pub address: Address,
    pub toggle: u8,
    pub data: Bytes,
}
