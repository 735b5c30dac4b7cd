//! The thread of one line: it serves stops first, then requests, and polls its drives in turn.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::{Duration, Instant};

use super::axis::Axis;
use super::link::Link;
use super::shared::Shared;

/// The time from one look at a drive to the next, while it moves and while it rests.
const BUSY_POLL: Duration = Duration::from_millis(10);
const IDLE_POLL: Duration = Duration::from_millis(50);

pub(super) type Job = Box<dyn FnOnce(&mut Line) + Send>;

pub(super) struct Line {
    pub link: Link,
    pub axes: Vec<Axis>,
    pub shared: Arc<Shared>,
}

impl Line {
    /// Runs until the sender of the jobs is dropped.
    pub fn run(mut self, jobs: &Receiver<Job>) {
        let mut polled = Instant::now();
        loop {
            self.serve_stops();
            let had_job = match jobs.try_recv() {
                Ok(job) => {
                    job(&mut self);
                    true
                }
                Err(TryRecvError::Empty) => false,
                Err(TryRecvError::Disconnected) => return,
            };
            let period = if self.axes.iter().any(Axis::is_busy) {
                BUSY_POLL
            } else {
                IDLE_POLL
            };
            let due_in = period.saturating_sub(polled.elapsed());
            if due_in.is_zero() {
                self.poll();
                polled = Instant::now();
            } else if !had_job && self.link.check_no_stop_waits().is_ok() {
                std::thread::park_timeout(due_in);
            }
        }
    }

    pub fn poll(&mut self) {
        // Each try at a lost drive costs a time-out, which the others' watchdogs must outlast.
        let lost = self
            .axes
            .iter()
            .enumerate()
            .filter_map(|(slot, axis)| Some((axis.next_try()?, slot)));
        let lost_turn = lost.min().map(|(_, slot)| slot);
        for slot in 0..self.axes.len() {
            self.serve_stops();
            if !self.axes[slot].is_lost() || lost_turn == Some(slot) {
                self.axes[slot].poll(&mut self.link);
            }
        }
    }

    pub fn serve_stops(&mut self) {
        let stops = self.shared.stops();
        let served = std::mem::replace(&mut self.link.stops_served, stops);
        if stops != served {
            for axis in &mut self.axes {
                axis.serve_stop(&mut self.link, stops.quick != served.quick);
            }
        }
    }
}
