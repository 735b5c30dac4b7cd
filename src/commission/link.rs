//! A bus that one can wait on, and that minds whoever else is using it.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use crate::base::{Cause, Error, Result, Time};
use crate::can::{Arrival, Bus, BusError, BusNotice, Frame, Inbox, SocketBus};
use crate::canopen::{ERROR_CONTROL, NmtState, NodeId};
use crate::master::SYNC;
use crate::rt;

/// How long to listen for another master: longer than any SYNC period that suits motion.
const LISTENING: Duration = Duration::from_millis(300);
/// How long a frame may wait for the wire. The slowest one takes 14 ms.
const ACKNOWLEDGE: Duration = Duration::from_millis(500);
const VIRTUAL_STEP: Duration = Duration::from_micros(100);

enum Wire {
    Socket(Box<SocketBus>),
    Virtual { bus: Box<dyn Bus>, now: Time },
}

pub struct Link {
    /// How long a node may take to answer.
    pub timeout: Duration,
    name: String,
    wire: Wire,
    unread: VecDeque<(Time, Frame)>,
    on_the_wire: Option<u16>,
    /// Whether another master's SYNC runs, and so sets the moments for sending.
    follows_sync: bool,
    syncs: u64,
    overflows: u64,
    /// The last state that each node has announced.
    pub(super) states: BTreeMap<NodeId, NmtState>,
}

impl Link {
    /// A SocketCAN interface, or `sim` for the built-in drives.
    pub fn open(interface: &str) -> Result<Self> {
        if interface == "sim" {
            return Ok(Self::in_virtual_time(interface, super::practice_bus::bus()));
        }
        let socket = Box::new(SocketBus::open(interface)?);
        Ok(Self::new(interface, Wire::Socket(socket)))
    }

    /// A bus that moves with the `now` it is given, so that waiting takes no time.
    pub fn in_virtual_time(name: &str, bus: impl Bus + 'static) -> Self {
        let (bus, now) = (Box::new(bus), Time::ZERO);
        Self::new(name, Wire::Virtual { bus, now })
    }

    fn new(name: &str, wire: Wire) -> Self {
        Self {
            timeout: Duration::from_millis(500),
            name: name.to_owned(),
            wire,
            unread: VecDeque::new(),
            on_the_wire: None,
            follows_sync: false,
            syncs: 0,
            overflows: 0,
            states: BTreeMap::new(),
        }
    }

    pub fn now(&self) -> Time {
        match self.wire {
            Wire::Socket(_) => rt::now(),
            Wire::Virtual { now, .. } => now,
        }
    }

    /// Listens without sending, and says whether another master's SYNC runs. If so, each frame
    /// from now on waits for a SYNC, which puts it as far as can be from the next one.
    pub fn listen(&mut self) -> Result<bool> {
        let (before, until) = (self.syncs, self.now() + LISTENING);
        while self.next(until)?.is_some() {}
        self.follows_sync = self.syncs > before;
        Ok(self.follows_sync)
    }

    pub fn has_other_master(&self) -> bool {
        self.follows_sync
    }

    /// How often the kernel or the controller has dropped received frames.
    pub fn overflows(&self) -> u64 {
        self.overflows
    }

    /// Returns once the frame is on the wire, so that at most one is ever left in a queue.
    pub fn send(&mut self, frame: Frame) -> Result<()> {
        if self.follows_sync {
            let before = self.syncs;
            self.follows_sync = self.wait_until(LISTENING, |link| link.syncs > before)?;
        }
        let now = self.now();
        let sent = self.bus().send(&[frame], now);
        sent.map_err(|cause| self.failure(cause))?;
        self.on_the_wire = Some(frame.id());
        if self.wait_until(ACKNOWLEDGE, |link| link.on_the_wire.is_none())? {
            return Ok(());
        }
        Err(self.failure(BusError::QueueFull))
    }

    /// The next frame from anyone else, or `None` once it is `until` and all are read.
    pub fn next(&mut self, until: Time) -> Result<Option<(Time, Frame)>> {
        self.wait_until(until.since(self.now()), |link| !link.unread.is_empty())?;
        Ok(self.unread.pop_front())
    }

    /// The first thing that `pick` makes of a frame within `time`.
    pub(super) fn expect<T>(
        &mut self,
        time: Duration,
        mut pick: impl FnMut(&Frame) -> Option<T>,
    ) -> Result<Option<T>> {
        let until = self.now() + time;
        while let Some((_, frame)) = self.next(until)? {
            if let Some(picked) = pick(&frame) {
                return Ok(Some(picked));
            }
        }
        Ok(None)
    }

    /// Sends a request, after dropping whatever came before it and so cannot be its answer.
    pub(super) fn ask(&mut self, frame: Frame) -> Result<()> {
        self.collect()?;
        self.unread.clear();
        self.send(frame)
    }

    fn wait_until(&mut self, time: Duration, done: impl Fn(&Self) -> bool) -> Result<bool> {
        let mut looked = self.now();
        let until = looked + time;
        while !done(self) && looked < until {
            match &mut self.wire {
                Wire::Socket(socket) => _ = socket.wait(until.since(rt::now())),
                Wire::Virtual { now, .. } => *now += VIRTUAL_STEP,
            }
            // Before collecting, so that a stall of this process is not taken for silence.
            looked = self.now();
            self.collect()?;
        }
        Ok(done(self))
    }

    fn collect(&mut self) -> Result<()> {
        let (mut inbox, now) = (Inbox::new(), self.now());
        let received = self.bus().receive(&mut inbox, now);
        received.map_err(|cause| self.failure(cause))?;
        for received in inbox {
            match received.what {
                Arrival::Frame(frame) => {
                    self.overhear(&frame);
                    self.unread.push_back((received.at, frame));
                }
                // By identifier, since an adapter may change the length of a remote request.
                Arrival::Echo(echo) => _ = self.on_the_wire.take_if(|id| *id == echo.id()),
                Arrival::Notice(BusNotice::Overflow) => self.overflows += 1,
                Arrival::Notice(BusNotice::BusOff) => {
                    return Err(Error::new(
                        Cause::BusLost,
                        format_args!(
                            "interface {} went bus-off; check the bit rate and the termination, \
                         then take it down and up again",
                            self.name
                        ),
                    ));
                }
                Arrival::Notice(_) => {}
            }
        }
        Ok(())
    }

    fn overhear(&mut self, frame: &Frame) {
        self.syncs += u64::from(frame.id() == SYNC);
        if let Some((node, state)) = announced_state(frame) {
            self.states.insert(node, state);
        }
    }

    fn bus(&mut self) -> &mut dyn Bus {
        match &mut self.wire {
            Wire::Socket(socket) => socket.as_mut(),
            Wire::Virtual { bus, .. } => bus.as_mut(),
        }
    }

    fn failure(&self, cause: BusError) -> Error {
        let name = &self.name;
        match cause {
            BusError::QueueFull => Error::new(
                Cause::BusLost,
                format_args!(
                    "nothing on {name} acknowledges frames; check power, cable, termination and bit \
                 rate. The frame stays queued until `ip link set {name} down`"
                ),
            ),
            _ => Error::new(Cause::BusLost, format_args!("cannot use {name}: {cause}")),
        }
    }
}

/// What a heartbeat, a guarding answer or a boot-up message says.
pub(super) fn announced_state(frame: &Frame) -> Option<(NodeId, NmtState)> {
    let node = NodeId::new(frame.id().checked_sub(ERROR_CONTROL)? as u8)?;
    Some((node, NmtState::from_byte(*frame.data().first()?)?))
}
