//! The engine in the hands of a host, whose own loop turns it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::engine::Engine;
use super::virtual_time::VirtualTime;
use crate::base::Time;
use crate::master::Master;
use crate::rt::{self, Cyclic, Tick};

/// Turns the engine on the real clock, whenever it is called.
pub struct ByHand {
    pub engine: Engine,
    period: Duration,
    last: Option<Time>,
    pub ended: bool,
}

impl ByHand {
    pub fn new(engine: Engine, period: Duration) -> Self {
        Self {
            engine,
            period,
            last: None,
            ended: false,
        }
    }

    /// `command` has the master once SYNC is out.
    fn turn(&mut self, command: impl FnOnce(&mut Master)) {
        // After a panic in here the cycle is not entered again.
        self.ended = true;
        let now = rt::now();
        self.engine.sync(now);
        command(self.engine.master());
        let gap = self.last.replace(now).map(|last| now.since(last));
        let periods = gap.unwrap_or_default().div_duration_f64(self.period);
        let tick = Tick {
            missed: (periods - 0.5) as u32,
            ..Tick::exact(now, self.period)
        };
        self.ended = self.engine.work(&tick).is_break();
    }

    /// For the last cycles, when the host has let go.
    pub fn turn_when_due(&mut self) {
        if let Some(last) = self.last {
            rt::sleep_until(last + self.period);
        }
        self.turn(|_| ());
    }
}

pub enum Crank {
    Real(Box<ByHand>),
    Virtual(Box<VirtualTime>),
}

impl Crank {
    pub fn turn(&mut self, command: impl FnOnce(&mut Master)) {
        match self {
            Self::Real(hand) if !hand.ended => hand.turn(command),
            Self::Virtual(clock) if !clock.ended => {
                command(clock.engine().master());
                clock.turn();
            }
            _ => {}
        }
    }

    pub fn master(&mut self) -> &mut Master {
        match self {
            Self::Real(hand) => hand.engine.master(),
            Self::Virtual(clock) => clock.engine().master(),
        }
    }
}

/// Where the thread that gives commands waits for the host's cycles.
pub struct Gate {
    is_closed: Arc<AtomicBool>,
    /// In virtual time that thread and the host take turns, so that every run is the same.
    turns: Option<(Sender<()>, Receiver<()>)>,
}

/// The host's side of a [`Gate`]. Dropping it fails all that waits there.
pub struct Keeper(Gate);

pub fn gate(is_virtual: bool) -> (Gate, Keeper) {
    let is_closed = Arc::new(AtomicBool::new(false));
    let end = |turns| Gate {
        is_closed: Arc::clone(&is_closed),
        turns: is_virtual.then_some(turns),
    };
    let ((waits, waiting), (opens, opened)) = (bounded(1), bounded(1));
    (end((waits, opened)), Keeper(end((opens, waiting))))
}

impl Gate {
    pub fn is_closed(&self) -> bool {
        self.is_closed.load(Ordering::SeqCst)
    }

    /// Lets the other side run until it does the same.
    pub fn take_turns(&self) {
        if let Some((over, back)) = &self.turns {
            let _ = over.send(()).map(|()| back.recv());
        }
    }

    pub fn is_virtual(&self) -> bool {
        self.turns.is_some()
    }
}

impl Keeper {
    /// Once, before the first [`let_through`](Self::let_through).
    pub fn await_arrival(&self) {
        if let Some((_, waiting)) = &self.0.turns {
            let _ = waiting.recv();
        }
    }

    /// In virtual time, runs the thread at the gate until it waits for the next cycle.
    pub fn let_through(&self) {
        self.0.take_turns();
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        self.0.is_closed.store(true, Ordering::SeqCst);
    }
}
