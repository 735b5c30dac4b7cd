//! Who turns the engine: the real-time thread, or the caller in virtual time.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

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

    /// `watch` is called every `interval`, on a thread that no slow disk holds up.
    pub fn on_thread(
        thread: Prepared,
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
            clock: Clock::Real(thread.start(pumps.levels.period, engine)),
            pumps,
            workers,
        })
    }

    pub fn has_ended(&self) -> bool {
        match &self.clock {
            Clock::Virtual(clock) => clock.ended,
            Clock::Real(thread) => thread.is_finished(),
        }
    }

    /// Lets about one cycle pass.
    pub fn pass_cycle(&mut self) {
        match &mut self.clock {
            Clock::Real(_) => self.pumps.levels.sleep(Duration::ZERO),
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
            Clock::Real(_) => None,
        }
    }

    /// For a loop that has ended: its engine, and whether the observers' files are whole.
    pub fn finish(self) -> (Result<Engine>, Result<()>) {
        let engine = match self.clock {
            Clock::Virtual(clock) => Ok(clock.into_engine()),
            Clock::Real(thread) => thread.join(),
        };
        drop(self.workers);
        (engine, lock(&self.pumps.tap).finish())
    }
}
