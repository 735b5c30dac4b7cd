//! What the callers and the threads of the lines have in common.

use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock};
use std::task::Waker;

use super::command::Brake;
use super::host::Host;
use super::status::{Listener, Status};
use crate::base::{Error, lock};

/// Where one axis meets its callers.
#[derive(Default)]
pub(super) struct Mailbox {
    status: Mutex<Status>,
    busy: AtomicBool,
    /// The hardest stop that the line has yet to take up, or 0.
    waiting_stop: AtomicU8,
    stops: AtomicU64,
    /// That of the thread of its line.
    pub waker: OnceLock<Waker>,
}

impl Mailbox {
    pub fn status(&self) -> Status {
        lock(&self.status).clone()
    }

    pub fn publish(&self, status: &Status) {
        lock(&self.status).clone_from(status);
        self.busy.store(status.busy, SeqCst);
    }

    pub fn is_busy(&self) -> bool {
        self.busy.load(SeqCst)
    }

    /// How many stops have been asked for.
    pub fn stops(&self) -> u64 {
        self.stops.load(SeqCst)
    }

    pub fn stop_waits(&self) -> bool {
        self.waiting_stop.load(SeqCst) != 0
    }

    pub fn take_stop(&self) -> Option<Brake> {
        let waiting = self.waiting_stop.swap(0, SeqCst);
        [Brake::Ramp, Brake::Quick]
            .into_iter()
            .find(|&brake| brake as u8 == waiting)
    }

    pub fn wake(&self) {
        self.waker.get().into_iter().for_each(Waker::wake_by_ref);
    }
}

pub(super) struct Shared {
    pub host: Arc<dyn Host>,
    pub listener: Listener,
    pub axes: Vec<Mailbox>,
    feed_bits: AtomicU64,
}

impl Shared {
    pub fn new(axes: usize, host: Arc<dyn Host>, listener: Listener) -> Self {
        Self {
            host,
            listener,
            axes: (0..axes).map(|_| Mailbox::default()).collect(),
            feed_bits: AtomicU64::new(1f64.to_bits()),
        }
    }

    /// That of the first axis that has one.
    pub fn first_fault(&self) -> Option<Error> {
        self.axes.iter().find_map(|axis| axis.status().fault)
    }

    pub fn stop(&self, axes: impl IntoIterator<Item = usize>, brake: Brake) {
        for axis in axes {
            self.axes[axis].stops.fetch_add(1, SeqCst);
            self.axes[axis].waiting_stop.fetch_max(brake as u8, SeqCst);
        }
        self.axes.iter().for_each(Mailbox::wake);
    }

    pub fn stop_all(&self, brake: Brake) {
        self.stop(0..self.axes.len(), brake);
    }

    pub fn feed(&self) -> f64 {
        f64::from_bits(self.feed_bits.load(SeqCst))
    }

    pub fn set_feed(&self, feed: f64) {
        self.feed_bits.store(feed.to_bits(), SeqCst);
    }
}
