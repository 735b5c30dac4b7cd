//! What leads to an input, and how long it takes to get there.

use std::collections::VecDeque;
use std::time::Duration;

use crate::base::Time;
use crate::canopen::eds::DataType;
use crate::sim::Address;

/// With more changes on their way than this, the newest takes the place of the one before.
const MOST_CHANGES: usize = 1024;

/// Where a quantity lies in a module's objects.
#[derive(Clone, Copy, Debug)]
pub struct Terminal {
    pub address: Address,
    pub data_type: DataType,
    pub bit: Option<u8>,
    /// The quantity is `scale` times the number there, plus `offset`.
    pub scale: f64,
    pub offset: f64,
}

impl Terminal {
    pub(super) fn read(&self, word: u32) -> f64 {
        let number = match (self.bit, self.data_type) {
            (Some(bit), _) => f64::from(word >> bit & 1),
            (_, DataType::Real32) => f64::from(f32::from_bits(word)),
            (_, DataType::Signed(bytes)) => {
                let above = 32 - 8 * u32::from(bytes);
                f64::from((word << above).cast_signed() >> above)
            }
            _ => f64::from(word),
        };
        number * self.scale + self.offset
    }

    /// A converter clips what it cannot hold, and a switch is on for anything but zero.
    pub(super) fn write(&self, word: u32, quantity: f64) -> u32 {
        let number = |quantity: f64| (quantity - self.offset) / self.scale;
        let level = number(u8::from(quantity != 0.0).into()) as u32;
        match (self.bit, self.data_type, self.data_type.range()) {
            (Some(bit), ..) => word & !(1 << bit) | level << bit,
            (_, DataType::Boolean, _) => level,
            (_, _, Some(range)) => {
                (number(quantity).round() as i128).clamp(*range.start(), *range.end()) as u32
            }
            _ => (number(quantity) as f32).to_bits(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Feed {
    Constant(f64),
    /// An output of the node with this id.
    Output(u8, Terminal),
    /// 1 while a shaft lies between two positions.
    Shaft {
        node: u8,
        axis: u8,
        turns: (f64, f64),
        /// It comes again after this many turns.
        round: Option<f64>,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Wire {
    pub input: Terminal,
    pub feed: Feed,
    pub delay: Duration,
}

/// A wire, with the changes that are on their way through it.
pub(super) struct LiveWire {
    pub wire: Wire,
    last: Option<f64>,
    changes: VecDeque<(Time, f64)>,
}

impl LiveWire {
    pub fn new(wire: Wire) -> Self {
        Self {
            wire,
            last: None,
            changes: VecDeque::with_capacity(MOST_CHANGES),
        }
    }

    /// What an output or a shaft shows at the start has been so for ever.
    pub fn feed(&mut self, quantity: f64, since: Time) {
        let due = match (self.last.replace(quantity), self.wire.feed) {
            (Some(last), _) if last.to_bits() == quantity.to_bits() => return,
            (None, Feed::Output(..) | Feed::Shaft { .. }) => Time::ZERO,
            _ => since + self.wire.delay,
        };
        self.changes.truncate(MOST_CHANGES - 1);
        self.changes.push_back((due, quantity));
    }

    pub fn take_due(&mut self, now: Time) -> Option<f64> {
        let (_, quantity) = *self.changes.front().filter(|(due, _)| *due <= now)?;
        self.changes.pop_front();
        Some(quantity)
    }
}
