//! Who turns the engine: the real-time thread, or the caller in virtual time.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::remote::Shared;
use crate::base::lock;
use crate::base::{Error, Result};
use crate::can::Rebinder;
use crate::rt::{self, Prepared, Running};
use crate::runtime::Engine;
use crate::runtime::Tap;
use crate::runtime::VirtualTime;

/// How often the trace is taken off the loop.
const PUMP_INTERVAL: Duration = Duration::from_millis(20);
/// How often a vanished interface is looked for.
const REBIND_INTERVAL: Duration = Duration::from_millis(200);

enum Clock {
    Virtual(Box<VirtualTime>),
    Real(Running<Engine>),
}

pub(super) struct Runner {
    clock: Clock,
    shared: Arc<Shared>,
    tap: Arc<Mutex<Tap>>,
    chores: Chores,
}

/// Ordinary threads that work beside the loop until this is dropped.
#[derive(Default)]
struct Chores {
    over: Arc<AtomicBool>,
    threads: Vec<JoinHandle<()>>,
}

impl Chores {
    fn repeat(&mut self, name: &str, mut chore: impl FnMut() + Send + 'static) -> Result<()> {
        let over = Arc::clone(&self.over);
        let thread = thread::Builder::new().name(name.to_owned()).spawn(move || {
            while !over.load(Ordering::SeqCst) {
                chore();
            }
        });
        let failed = |cause| Error::machine(format_args!("cannot start a thread: {cause}"));
        self.threads.push(thread.map_err(failed)?);
        Ok(())
    }
}

impl Drop for Chores {
    fn drop(&mut self) {
        self.over.store(true, Ordering::SeqCst);
        self.threads
            .drain(..)
            .for_each(|thread| drop(thread.join()));
    }
}

impl Shared {
    /// Sleeps for `span` or more, and wakes early in a cycle, where the timer's interrupt cannot
    /// delay a SYNC.
    fn doze(&self, span: Duration) {
        let period = self.description.plan.period;
        let earliest = rt::now() + span;
        let wake = self.levels.deadline() + period / 4;
        let wait = wake
            .nanos_after(earliest)
            .rem_euclid(period.as_nanos() as i64);
        rt::sleep_until(earliest + Duration::from_nanos(wait.unsigned_abs()));
    }
}

impl Runner {
    pub fn in_virtual_time(shared: &Arc<Shared>, engine: Engine, tap: Tap) -> Self {
        let clock = Clock::Virtual(Box::new(VirtualTime::new(
            engine,
            shared.description.plan.period,
        )));
        Self {
            clock,
            shared: Arc::clone(shared),
            tap: Arc::new(Mutex::new(tap)),
            chores: Chores::default(),
        }
    }

    pub fn on_thread(
        thread: Prepared,
        shared: &Arc<Shared>,
        engine: Engine,
        tap: Tap,
    ) -> Result<Self> {
        let tap = Arc::new(Mutex::new(tap));
        let mut chores = Chores::default();
        // Two threads, so that a slow disk cannot keep a fault from the steppers.
        let (pumped, clock) = (Arc::clone(&tap), Arc::clone(shared));
        chores.repeat("syncaxis-trace", move || {
            clock.doze(PUMP_INTERVAL);
            lock(&pumped).drain();
        })?;
        chores.repeat(
            "syncaxis-watch",
            watch(Arc::clone(shared), engine.rebinders()),
        )?;
        let clock = Clock::Real(thread.start(shared.description.plan.period, engine));
        Ok(Self {
            clock,
            shared: Arc::clone(shared),
            tap,
            chores,
        })
    }

    pub fn has_ended(&self) -> bool {
        match &self.clock {
            Clock::Virtual(clock) => clock.ended,
            Clock::Real(thread) => thread.is_finished(),
        }
    }

    /// Lets about one cycle pass.
    pub fn pause(&mut self) {
        let shared = &self.shared;
        let Clock::Virtual(clock) = &mut self.clock else {
            return shared.doze(Duration::ZERO);
        };
        if !clock.ended {
            clock.turn();
            lock(&self.tap).drain();
        }
        // Simulated steppers live on the real clock.
        if (0..shared.description.steppers.len())
            .any(|stepper| shared.steppers.status(stepper).busy)
        {
            shared.doze(Duration::ZERO);
        }
    }

    /// Brings the observers up to date.
    pub fn flush(&self) {
        lock(&self.tap).drain();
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
        drop(self.chores);
        (engine, lock(&self.tap).finish())
    }
}

fn watch(shared: Arc<Shared>, rebinders: Vec<Rebinder>) -> impl FnMut() {
    // Only steppers wait for the news of a fault.
    let interval = if shared.description.steppers.is_empty() {
        PUMP_INTERVAL
    } else {
        Duration::ZERO
    };
    let mut rebind_at = rt::now();
    move || {
        shared.doze(interval);
        shared.look(|_, _| ());
        if rt::now() >= rebind_at {
            rebind_at = rt::now() + REBIND_INTERVAL;
            for rebinder in &rebinders {
                rebinder.poll();
            }
        }
    }
}
