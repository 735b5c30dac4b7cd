//! The bus that a run sends SYNC on, and the guards that keep it away from a live machine.

use std::time::Duration;

use arrayvec::ArrayVec;

use super::Stamps;
use crate::base::{Error, Result, Time};
use crate::can::{Arrival, Bus, BusError, BusNotice, Frame, Received, SocketBus};
use crate::master::SYNC;
use crate::rt;

/// Longer than the usual heartbeat of one second.
pub const LISTENING: Duration = Duration::from_millis(1500);

/// More unconfirmed SYNCs than this are not queued: they would go out as a burst.
pub const MOST_IN_FLIGHT: usize = 8;

const ARRIVALS_A_CYCLE: usize = 64;

/// Why a run could not go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    Heard(Frame),
    Bus(BusError),
    BusOff,
    Unacknowledged,
    StampsLost,
}

impl Trouble {
    pub fn explain(self, interface: &str) -> Error {
        let in_use = "SYNC could make a drive act. Stop the other master and power-cycle the \
                      nodes, or use a bus without a machine; --force goes on regardless";
        Error::machine(match self {
            Self::Heard(frame) if frame.id() == SYNC => {
                format!("another SYNC producer is on {interface}, and a second {in_use}")
            }
            Self::Heard(frame) => {
                format!("nodes are active on {interface} (heard {frame}), and {in_use}")
            }
            Self::Bus(error) => format!(
                "{interface}: {error}; `syncaxis doctor --interface {interface}` says what to mend"
            ),
            Self::BusOff => format!(
                "{interface} went bus-off; check the bit rate, the wiring and both terminators"
            ),
            Self::Unacknowledged => format!(
                "nobody acknowledges SYNC on {interface}; the bus needs one other powered node \
                 or a second adapter, at the same bit rate"
            ),
            Self::StampsLost => format!(
                "{interface} dropped frames, so the stamps of SYNC are incomplete; measure on a \
                 quieter bus"
            ),
        })
    }
}

pub struct Link {
    bus: SocketBus,
    /// Whether other traffic is tolerated.
    forced: bool,
    /// Settled by the first stamp: two clocks cannot be mixed.
    source: Option<Stamps>,
}

impl Link {
    pub fn open(interface: &str, forced: bool) -> Result<Self> {
        Ok(Self {
            bus: SocketBus::open(interface)?,
            forced,
            source: None,
        })
    }

    /// Sends nothing until `until`, and objects to whatever it hears.
    pub fn listen(&mut self, until: Time) -> Result<(), Trouble> {
        while rt::now() < until {
            self.bus.wait(until.since(rt::now()));
            self.stamps()?;
        }
        Ok(())
    }

    pub fn prepare(&mut self) {
        self.bus.prepare();
    }

    /// SYNC is the only frame that a run ever sends. Says whether the queue had room for it.
    pub fn send_sync(&mut self, now: Time) -> Result<bool, Trouble> {
        match self.bus.send(&[Frame::new(SYNC, &[])], now) {
            Ok(_) => Ok(true),
            Err(BusError::QueueFull) => Ok(false),
            Err(error) => Err(Trouble::Bus(error)),
        }
    }

    /// The stamps of the SYNCs that have reached the wire since the last call.
    pub fn stamps(&mut self) -> Result<ArrayVec<(Stamps, Time), ARRIVALS_A_CYCLE>, Trouble> {
        let mut stamps = ArrayVec::new();
        let mut trouble = None;
        let (source, forced) = (&mut self.source, self.forced);
        let take = |received: Received, hardware: Option<Time>| match received.what {
            Arrival::Echo(_) => {
                let best = hardware.map_or(Stamps::Kernel, |_| Stamps::Hardware);
                match (*source.get_or_insert(best), hardware) {
                    (Stamps::Hardware, Some(stamp)) => stamps.push((Stamps::Hardware, stamp)),
                    (Stamps::Hardware, None) => trouble = Some(Trouble::StampsLost),
                    _ => stamps.push((Stamps::Kernel, received.at)),
                }
            }
            Arrival::Frame(frame) if !forced => _ = trouble.get_or_insert(Trouble::Heard(frame)),
            Arrival::Notice(BusNotice::BusOff) => trouble = Some(Trouble::BusOff),
            Arrival::Notice(BusNotice::Overflow) => trouble = Some(Trouble::StampsLost),
            Arrival::Frame(_) | Arrival::Notice(_) => {}
        };
        self.bus
            .receive_stamped(ARRIVALS_A_CYCLE, take)
            .map_err(Trouble::Bus)?;
        trouble.map_or(Ok(stamps), Err)
    }
}
