//! The thread of one line: it serves stops first, then requests, and polls its drives in turn.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::Duration;

use super::axis::Axis;
use super::failure::{Attempt, Failure};
use super::link::Link;
use super::shared::Shared;

/// The time from one look at a drive to the next, while it moves and while it rests.
const BUSY_POLL: Duration = Duration::from_millis(10);
const IDLE_POLL: Duration = Duration::from_millis(50);
/// How often a stop is sent in a hurry. After that it goes with the polls, which can wait.
const HURRIED_ROUNDS: usize = 2;

pub(super) type Job = Box<dyn FnOnce(&mut Line) + Send>;

pub(super) struct Line {
    pub link: Link,
    pub axes: Vec<Axis>,
    pub shared: Arc<Shared>,
}

impl Line {
    /// Runs until the sender of the jobs is dropped.
    pub fn run(mut self, jobs: &Receiver<Job>) {
        let host = self.shared.host.clone();
        for &axis in &self.link.axes {
            self.shared.axes[axis].waker.get_or_init(|| host.waker());
        }
        let mut polled = host.now();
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
            let due_in = period.saturating_sub(host.now().since(polled));
            if due_in.is_zero() {
                self.poll();
                polled = host.now();
            } else if !had_job && !self.link.stop_waits() {
                host.park(due_in);
            }
        }
    }

    pub fn poll(&mut self) {
        // Each try at a lost drive costs a time-out, which the others' watchdogs must outlast.
        let lost = self.axes.iter().enumerate();
        let lost = lost.filter_map(|(slot, axis)| Some((axis.next_try()?, slot)));
        let lost_turn = lost.min().map(|(_, slot)| slot);
        for slot in 0..self.axes.len() {
            self.serve_stops();
            if !self.axes[slot].is_lost() || lost_turn == Some(slot) {
                self.axes[slot].poll(&mut self.link);
            }
        }
    }

    /// Does `work` on one axis, anew whenever a stop has come in between.
    pub fn carry_out<T>(
        &mut self,
        slot: usize,
        work: impl Fn(&mut Axis, &mut Link) -> Attempt<T>,
    ) -> Attempt<T> {
        loop {
            self.serve_stops();
            match self.axes[slot].attempt(&mut self.link, &work) {
                Err(Failure::Interrupted) => {}
                result => return result,
            }
        }
    }

    fn serve_stops(&mut self) {
        while self.link.stop_waits() {
            for axis in &mut self.axes {
                axis.take_stop(&self.link);
            }
            for _ in 0..HURRIED_ROUNDS {
                for axis in &mut self.axes {
                    // A failure has become the fault of the axis, or the stop is still owed.
                    let _ = self
                        .link
                        .hurriedly(|link| axis.attempt(link, Axis::send_stop_in_contact));
                }
            }
        }
    }
}

impl Drop for Line {
    /// After a panic, nobody may wait for these axes or take them to stand.
    fn drop(&mut self) {
        if std::thread::panicking() {
            for axis in &mut self.axes {
                let words = "the thread of its line has ended";
                let _ = axis.attempt::<()>(&mut self.link, |_, _| Err(Failure::Link(words.into())));
            }
        }
    }
}
