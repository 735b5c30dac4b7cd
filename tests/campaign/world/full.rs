//! The machines that fill a bus, and what holds their SYNCs up.

use std::time::Duration;

use syncaxis::internal::base::Time;
use syncaxis::internal::sim::{Sender, WireFrame};

const SYNC: u16 = 0x080;
const INTERMISSION_BITS: u64 = 3;

/// As many OPEN DRIVEs as one bus holds with the default settings.
#[derive(Clone, Copy, Debug)]
pub struct FullBus {
    pub axes: usize,
    pub is_cubic: bool,
    pub bitrate: u32,
    pub period_us: u32,
}

impl FullBus {
    /// The table of docs/reference/bus.md.
    pub const ALL: [Self; 5] = [
        Self::new(6, true, 1_000_000, 2000),
        Self::new(2, true, 1_000_000, 1000),
        Self::new(7, false, 1_000_000, 2000),
        Self::new(2, false, 1_000_000, 1000),
        Self::new(6, true, 500_000, 4000),
    ];

    const fn new(axes: usize, is_cubic: bool, bitrate: u32, period_us: u32) -> Self {
        Self {
            axes,
            is_cubic,
            bitrate,
            period_us,
        }
    }

    /// Any five seeds in a row have one machine each.
    pub fn of(seed: u64) -> Self {
        Self::ALL[seed as usize % Self::ALL.len()]
    }

    /// What `check` asks for at most, in us: an emergency, a capture and a zero mark of each node.
    pub fn safe_p183(self) -> u32 {
        self.axes as u32 * (135 + 95 + 95) * 1_000_000 / self.bitrate
    }
}

/// Times each SYNC on the wire against the one before.
#[derive(Default)]
pub struct SyncWatch {
    period: Duration,
    intermission: Duration,
    /// Of the adapter, after each of its frames.
    pause: Duration,
    last_sync: Option<Time>,
    free_from: Time,
    /// The last frame was a guard request. One that a mishap has doubled may wait for many cycles.
    awaits_answer: bool,
    /// The time that the master has neither used nor asked for, since a SYNC last found the wire
    /// idle. It adds up, for an answer that it has crowded out falls into the next cycle.
    unplanned: Duration,
    /// A mishap has held frames up, and no SYNC has found the wire idle since.
    pub is_upset: bool,
    /// The most by which a period has been longer than that accounts for.
    pub excess: Duration,
}

impl SyncWatch {
    pub fn new(bus: FullBus, pause: Duration) -> Self {
        Self {
            period: Duration::from_micros(bus.period_us.into()),
            intermission: Duration::from_secs(INTERMISSION_BITS) / bus.bitrate,
            pause,
            ..Self::default()
        }
    }

    pub fn see(&mut self, wire: &WireFrame) {
        let frame = &wire.frame;
        if wire.sender == Sender::Master && frame.id() == SYNC {
            let gap = (self.last_sync.replace(wire.start)).map(|last| wire.start.since(last));
            // The master leaves SYNCs out while it takes the bus for lost.
            let gap = gap.filter(|&gap| gap < 2 * self.period);
            if wire.start > self.free_from + self.pause {
                self.unplanned = Duration::ZERO;
                self.is_upset &= self.awaits_answer;
            } else if let (Some(gap), false) = (gap, self.is_upset) {
                self.excess = (self.excess).max(gap.saturating_sub(self.period + self.unplanned));
            }
        }
        let is_asked_for = match frame.id() & !0x7F {
            0x180 | 0x580 => true,
            // The answer to guarding, and not a boot-up.
            0x700 => frame.data() != [0],
            _ => false,
        };
        self.awaits_answer = frame.is_remote();
        self.free_from = wire.end + self.intermission;
        self.unplanned += match wire.sender {
            Sender::Master => self.pause,
            Sender::Node(_) if is_asked_for => Duration::ZERO,
            _ => self.free_from.since(wire.start),
        };
    }
}
