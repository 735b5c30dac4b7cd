//! What the master reports, and the latch that a fault closes.

use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

use super::Loss;
use crate::canopen::{Emergency, SetupError};
use crate::ds402::{ControlWord, StatusWord};
use crate::motion::Counts;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Axis(usize),
    Bus(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub cycle: u64,
    pub source: Source,
    pub kind: EventKind,
}

#[derive(Clone, Copy, Debug)]
pub enum EventKind {
    Fault(Cause),
    /// Configured and sending feedback, or for a bus: acknowledging again.
    Online,
    Enabled,
    Disabled,
    Homed,
    Emergency(Emergency),
    Capture(Counts),
    ZeroMark(Counts),
    StreamRanDry,
}

#[derive(Clone, Copy, Debug)]
pub struct Fault {
    pub source: Source,
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug)]
pub enum Cause {
    Alarm(Emergency),
    /// The status word shows an alarm that no emergency message has explained.
    UnexplainedAlarm,
    AlarmStays(Option<Emergency>),
    LeftOperation(StatusWord),
    StaysPowered(StatusWord),
    EnableTimedOut {
        control: ControlWord,
        status: StatusWord,
        still: bool,
        emergency: Option<Emergency>,
    },
    FollowingError(Counts),
    OffTarget(Counts),
    DoesNotStop,
    HomingTimedOut,
    HomingFailed(StatusWord),
    NoFeedback,
    Silent(Duration),
    Rebooted,
    NoBootUp,
    Setup(SetupError),
    BusLost(Loss),
    SecondSync,
    Stalled(Duration),
}

impl Cause {
    const KINDS: usize = 19;

    fn kind(self) -> usize {
        match self {
            Self::Alarm(_) => 0,
            Self::UnexplainedAlarm => 1,
            Self::AlarmStays(_) => 2,
            Self::LeftOperation(_) => 3,
            Self::StaysPowered(_) => 4,
            Self::EnableTimedOut { .. } => 5,
            Self::FollowingError(_) => 6,
            Self::DoesNotStop => 7,
            Self::HomingTimedOut => 8,
            Self::HomingFailed(_) => 9,
            Self::NoFeedback => 10,
            Self::Silent(_) => 11,
            Self::Rebooted => 12,
            Self::NoBootUp => 13,
            Self::Setup(_) => 14,
            Self::BusLost(_) => 15,
            Self::SecondSync => 16,
            Self::Stalled(_) => 17,
            Self::OffTarget(_) => 18,
        }
    }
}

/// Room for events that are not faults.
const ORDINARY_EVENTS: usize = 1024;

/// Each source reports each kind of fault once between two resets, and the queue keeps room for
/// all of those. So no fault is dropped, as long as the reader empties the queue before a reset.
pub(super) struct Journal {
    queue: Producer<Event>,
    reserve: usize,
    axes: usize,
    reported: Vec<u32>,
    pub cycle: u64,
    pub dropped: u64,
    /// The first fault since the last reset.
    pub latched: Option<Fault>,
    /// The newest fault, reported or not.
    pub latest: Option<Fault>,
}

impl Journal {
    pub fn new(axes: usize, buses: usize) -> (Self, Consumer<Event>) {
        let reserve = 2 * (axes + buses) * Cause::KINDS;
        let (queue, events) = RingBuffer::new(ORDINARY_EVENTS + reserve);
        let journal = Self {
            queue,
            reserve,
            axes,
            reported: vec![0; axes + buses],
            cycle: 0,
            dropped: 0,
            latched: None,
            latest: None,
        };
        (journal, events)
    }

    fn push(&mut self, source: Source, kind: EventKind, keep_free: usize) {
        let event = Event {
            cycle: self.cycle,
            source,
            kind,
        };
        if self.queue.slots() <= keep_free || self.queue.push(event).is_err() {
            self.dropped += 1;
        }
    }

    pub fn note(&mut self, source: Source, kind: EventKind) {
        self.push(source, kind, self.reserve);
    }

    pub fn fault(&mut self, source: Source, cause: Cause) {
        let fault = Fault { source, cause };
        self.latched.get_or_insert(fault);
        self.latest = Some(fault);
        let reported = &mut self.reported[match source {
            Source::Axis(axis) => axis,
            Source::Bus(bus) => self.axes + bus,
        }];
        if *reported & 1 << cause.kind() == 0 {
            *reported |= 1 << cause.kind();
            self.push(source, EventKind::Fault(cause), 0);
        }
    }

    pub fn reset(&mut self) {
        self.latched = None;
        self.latest = None;
        self.reported.fill(0);
    }
}
