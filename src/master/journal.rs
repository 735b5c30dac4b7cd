//! The queue of events, and the latch that a fault closes.

use rtrb::{Consumer, Producer, RingBuffer};
use strum::EnumCount;

use super::event::{Event, EventKind, Fault, FaultCause, FaultKind, Source};

/// Room for events that are not faults.
const ORDINARY_EVENTS: usize = 1024;
const _: () = assert!(FaultCause::COUNT <= u64::BITS as usize);

/// Each source reports each kind of fault once between two resets, and the queue keeps room for
/// all of those. So no fault is dropped, as long as the reader empties the queue before a reset.
pub struct Journal {
    queue: Producer<Event>,
    reserve: usize,
    axes: usize,
    buses: usize,
    reported: Vec<u64>,
    pub cycle: u64,
    pub dropped: u64,
    /// The first fault since the last reset.
    pub latched: Option<Fault>,
}

impl Journal {
    pub fn new(axes: usize, buses: usize, devices: usize) -> (Self, Consumer<Event>) {
        let reserve = 2 * (axes + buses + devices) * FaultCause::COUNT;
        let (queue, events) = RingBuffer::new(ORDINARY_EVENTS + reserve);
        let journal = Self {
            queue,
            reserve,
            axes,
            buses,
            reported: vec![0; axes + buses + devices],
            cycle: 0,
            dropped: 0,
            latched: None,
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

    fn place(&self, source: Source) -> usize {
        match source {
            Source::Axis(axis) => axis.0,
            Source::Bus(bus) => self.axes + bus.0,
            Source::Device(device) => self.axes + self.buses + device.0,
        }
    }

    pub fn has_reported(&self, source: Source, cause: FaultCause) -> bool {
        self.reported[self.place(source)] >> FaultKind::from(cause) as u32 & 1 == 1
    }

    pub fn fault(&mut self, source: Source, cause: FaultCause) {
        // A node's feedback ends some cycles before its heartbeat says why.
        self.latched.take_if(|first| {
            let causes = (first.cause, cause);
            first.source == source
                && matches!(
                    causes,
                    (FaultCause::NoFeedback, FaultCause::NotOperational(_))
                )
        });
        self.latched.get_or_insert(Fault { source, cause });
        if !self.has_reported(source, cause) {
            let place = self.place(source);
            self.reported[place] |= 1 << FaultKind::from(cause) as u32;
            self.push(source, EventKind::Fault(cause), 0);
        }
    }

    pub fn reset(&mut self) {
        self.latched = None;
        self.reported.fill(0);
    }
}
