//! What the callers and the threads of the lines have in common.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::Thread;

/// Told the index of the axis and the cause, once for each fault, on the thread of its line.
/// It must return promptly, and of `Steppers` may call only `status`, `stop_all` and `set_feed`.
pub type OnFault = Arc<dyn Fn(usize, &str) + Send + Sync>;

/// An axis as it was last seen.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Status {
    /// In steps. It does not wrap when the drive's counter does.
    pub position: i64,
    /// In steps/s.
    pub velocity: f64,
    pub enabled: bool,
    /// From a motion command until the axis has arrived or stopped, or its drive is lost.
    pub busy: bool,
    pub homed: bool,
    /// The cause and the mend. It stays until a reset.
    pub fault: Option<String>,
}

/// How many stops of every axis have been asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Stops {
    pub quick: u64,
    pub ramped: u64,
}

pub(super) struct Shared {
    pub on_fault: OnFault,
    pub names: Vec<String>,
    pub threads: OnceLock<Vec<Thread>>,
    statuses: Vec<Mutex<Status>>,
    quick_stops: AtomicU64,
    ramped_stops: AtomicU64,
    feed_bits: AtomicU64,
}

impl Shared {
    pub fn new(names: Vec<String>, on_fault: OnFault) -> Self {
        Self {
            on_fault,
            statuses: names.iter().map(|_| Mutex::default()).collect(),
            names,
            threads: OnceLock::new(),
            quick_stops: AtomicU64::new(0),
            ramped_stops: AtomicU64::new(0),
            feed_bits: AtomicU64::new(1f64.to_bits()),
        }
    }

    pub fn status(&self, axis: usize) -> MutexGuard<'_, Status> {
        self.statuses[axis]
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// The name of the first axis that has a fault, and the fault.
    pub fn first_fault(&self) -> Option<(&str, String)> {
        let mut names = self.names.iter().enumerate();
        names.find_map(|(axis, name)| Some((name.as_str(), self.status(axis).fault.clone()?)))
    }

    pub fn stops(&self) -> Stops {
        Stops {
            quick: self.quick_stops.load(SeqCst),
            ramped: self.ramped_stops.load(SeqCst),
        }
    }

    pub fn stop_all(&self, quick: bool) {
        let count = if quick {
            &self.quick_stops
        } else {
            &self.ramped_stops
        };
        count.fetch_add(1, SeqCst);
        self.wake();
    }

    pub fn feed(&self) -> f64 {
        f64::from_bits(self.feed_bits.load(SeqCst))
    }

    pub fn set_feed(&self, feed: f64) {
        self.feed_bits.store(feed.to_bits(), SeqCst);
    }

    pub fn wake(&self) {
        self.threads
            .get()
            .into_iter()
            .flatten()
            .for_each(Thread::unpark);
    }
}
