//! Who turns the engine: the real-time thread, the caller in virtual time, or a host's own loop.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::crank::{ByHand, Crank, Gate, Keeper, gate};
use super::engine::Engine;
use super::feeder::Feeder;
use super::levels::Levels;
use super::trace::Tap;
use super::virtual_time::VirtualTime;
use crate::base::{Error, Result, lock};
use crate::rt::{Prepared, Running};

/// How often the trace is taken off the loop, and its rows are topped up.
pub const PUMP_INTERVAL: Duration = Duration::from_millis(20);

enum Clock {
    Virtual(Box<VirtualTime>),
    Real(Running<Engine>),
    /// On the real clock, before a host takes the engine and after it has given it back.
    ByHand(Box<ByHand>),
    Lent(Gate),
}

/// The ordinary threads that work beside the loop until this is dropped.
#[derive(Default)]
struct Workers {
    over: Arc<AtomicBool>,
    threads: Vec<JoinHandle<()>>,
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.over.store(true, Ordering::SeqCst);
        self.threads
            .drain(..)
            .for_each(|thread| drop(thread.join()));
    }
}

/// The ends of the loop's queues that have to be served.
pub struct Pumps {
    pub levels: Arc<Levels>,
    pub tap: Arc<Mutex<Tap>>,
    pub feeder: Arc<Mutex<Feeder>>,
}

pub struct Runner {
    clock: Clock,
    pumps: Pumps,
    workers: Workers,
}

impl Runner {
    pub fn in_virtual_time(engine: Engine, pumps: Pumps) -> Self {
        Self {
            clock: Clock::Virtual(Box::new(VirtualTime::new(engine, pumps.levels.period))),
            pumps,
            workers: Workers::default(),
        }
    }

    /// `watch` is called every `interval`, on a thread that no slow disk holds up. With no
    /// real-time `thread`, the engine is for a host.
    pub fn on_real_clock(
        thread: Option<Prepared>,
        engine: Engine,
        pumps: Pumps,
        (interval, watch): (Duration, impl FnMut() + Send + 'static),
    ) -> Result<Self> {
        let mut workers = Workers::default();
        let mut repeat = |name: &str, interval, mut work: Box<dyn FnMut() + Send>| {
            let (over, levels) = (Arc::clone(&workers.over), Arc::clone(&pumps.levels));
            let thread = thread::Builder::new().name(name.to_owned()).spawn(move || {
                while !over.load(Ordering::SeqCst) {
                    levels.sleep(interval);
                    work();
                }
            });
            let failed = |cause| Error::machine(format_args!("cannot start a thread: {cause}"));
            thread
                .map(|thread| workers.threads.push(thread))
                .map_err(failed)
        };
        let (tap, feeder) = (Arc::clone(&pumps.tap), Arc::clone(&pumps.feeder));
        repeat(
            "syncaxis-trace",
            PUMP_INTERVAL,
            Box::new(move || lock(&tap).drain()),
        )?;
        repeat(
            "syncaxis-path",
            PUMP_INTERVAL,
            Box::new(move || lock(&feeder).top_up()),
        )?;
        repeat("syncaxis-watch", interval, Box::new(watch))?;
        Ok(Self {
            clock: match thread {
                Some(thread) => Clock::Real(thread.start(pumps.levels.period, engine)),
                None => Clock::ByHand(Box::new(ByHand::new(engine, pumps.levels.period))),
            },
            pumps,
            workers,
        })
    }

    /// Hands the engine to a host, unless a thread has it. In virtual time the host drains the tap.
    pub fn lend(&mut self) -> Option<(Crank, Keeper, Arc<Mutex<Tap>>)> {
        let (gate, keeper) = gate(matches!(self.clock, Clock::Virtual(_)));
        let crank = match std::mem::replace(&mut self.clock, Clock::Lent(gate)) {
            Clock::Virtual(clock) => Crank::Virtual(clock),
            Clock::ByHand(hand) => Crank::Real(hand),
            other => {
                self.clock = other;
                return None;
            }
        };
        Some((crank, keeper, Arc::clone(&self.pumps.tap)))
    }

    pub fn take_back(&mut self, crank: Crank) {
        self.clock = match crank {
            Crank::Virtual(clock) => Clock::Virtual(clock),
            Crank::Real(hand) => Clock::ByHand(hand),
        };
    }

    pub fn has_ended(&self) -> bool {
        match &self.clock {
            Clock::Virtual(clock) => clock.ended,
            Clock::Real(thread) => thread.is_finished(),
            Clock::ByHand(hand) => hand.ended,
            Clock::Lent(gate) => gate.is_closed(),
        }
    }

    /// Lets about one cycle pass.
    pub fn pass_cycle(&mut self) {
        match &mut self.clock {
            Clock::Lent(gate) if gate.is_virtual() => gate.take_turns(),
            Clock::Real(_) | Clock::Lent(_) => self.pumps.levels.sleep(Duration::ZERO),
            Clock::ByHand(hand) => hand.turn_when_due(),
            Clock::Virtual(clock) if clock.ended => {}
            Clock::Virtual(clock) => {
                lock(&self.pumps.feeder).top_up();
                clock.turn();
                self.flush();
            }
        }
    }

    /// Brings the observers up to date.
    pub fn flush(&self) {
        lock(&self.pumps.tap).drain();
    }

    pub fn virtual_time(&mut self) -> Option<&mut VirtualTime> {
        match &mut self.clock {
            Clock::Virtual(clock) => Some(clock),
            _ => None,
        }
    }

    /// For a loop that has ended: its engine, and whether the observers' files are whole.
    pub fn finish(self) -> (Result<Engine>, Result<()>) {
        let engine = match self.clock {
            Clock::Virtual(clock) => Ok(clock.into_engine()),
            Clock::Real(thread) => thread.join(),
            Clock::ByHand(hand) => Ok(hand.engine),
            Clock::Lent(_) => Err(Error::machine("the host has kept the loop")),
        };
        drop(self.workers);
        (engine, lock(&self.pumps.tap).finish())
    }
}
