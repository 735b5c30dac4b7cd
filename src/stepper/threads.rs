//! Gives each line a thread, and carries work to it and answers back.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::time::Duration;

use super::axis::Axis;
use super::config::Config;
use super::failure::Attempt;
use super::host::Host;
use super::line::{Job, Line};
use super::link::Link;
use super::shared::Shared;
use crate::base::{Error, Result};

/// An answer wakes its caller. This only bounds the wait for a thread that has died.
const LONGEST_PARK: Duration = Duration::from_secs(1);

pub(super) struct Threads {
    /// For each axis, its line and its slot on that line.
    places: Vec<(usize, usize)>,
    /// For each line, where its jobs go, and one of its axes.
    lines: Vec<(Sender<Job>, usize)>,
    shared: Arc<Shared>,
}

pub(super) struct Answer<T> {
    receiver: Receiver<T>,
    host: Arc<dyn Host>,
}

impl<T> Answer<T> {
    /// Nothing if the thread of the line has ended.
    pub fn wait(self) -> Option<T> {
        loop {
            match self.receiver.try_recv() {
                Err(TryRecvError::Empty) => self.host.park(LONGEST_PARK),
                answer => return answer.ok(),
            }
        }
    }
}

impl Threads {
    pub fn start(configs: &[Config], shared: &Arc<Shared>) -> Result<Self> {
        let (mut ports, mut lines, mut places) = (Vec::new(), Vec::new(), Vec::new());
        for (index, config) in configs.iter().enumerate() {
            let port = config.line();
            let known = ports.iter().position(|known| *known == port);
            let line = known.unwrap_or_else(|| {
                ports.push(port);
                lines.push(Line {
                    link: Link::new(config, shared.clone()),
                    axes: Vec::new(),
                    shared: shared.clone(),
                });
                lines.len() - 1
            });
            let Line { link, axes, .. } = &mut lines[line];
            places.push((line, axes.len()));
            link.axes.push(index);
            axes.push(Axis::new(index, config.clone(), shared.clone()));
        }
        let spawn = |line: Line| {
            let ((sender, jobs), axis) = (mpsc::channel(), line.link.axes[0]);
            let spawned = shared.host.spawn(Box::new(move || line.run(&jobs)));
            spawned.map(|()| (sender, axis)).map_err(|error| {
                Error::machine(format_args!(
                    "cannot start a thread for the steppers: {error}"
                ))
            })
        };
        Ok(Self {
            places,
            lines: lines.into_iter().map(spawn).collect::<Result<_>>()?,
            shared: shared.clone(),
        })
    }

    pub fn submit<T: Send + 'static>(
        &self,
        axis: usize,
        work: impl Fn(&mut Axis, &mut Link) -> Attempt<T> + Send + 'static,
    ) -> Answer<Attempt<T>> {
        let (line, slot) = self.places[axis];
        self.on_line(line, move |line| line.carry_out(slot, work))
    }

    pub fn poll(&self) {
        self.on_each_line(Line::poll);
    }

    fn on_each_line(&self, work: fn(&mut Line)) {
        let lines = 0..self.lines.len();
        let answers: Vec<_> = lines.map(|line| self.on_line(line, work)).collect();
        for answer in answers {
            answer.wait();
        }
    }

    fn on_line<T: Send + 'static>(
        &self,
        line: usize,
        work: impl FnOnce(&mut Line) -> T + Send + 'static,
    ) -> Answer<T> {
        let (reply, receiver) = mpsc::channel();
        let (host, (jobs, axis)) = (self.shared.host.clone(), &self.lines[line]);
        let caller = host.waker();
        // If the thread has ended, the job is dropped, and that closes the receiver.
        let _ = jobs.send(Box::new(move |line| {
            let _ = reply.send(work(line));
            caller.wake();
        }));
        self.shared.axes[*axis].wake();
        Answer { receiver, host }
    }
}

impl Drop for Threads {
    /// Returns once the ports are free for others. Each thread then ends by itself.
    fn drop(&mut self) {
        self.on_each_line(|line| {
            line.axes.clear();
            line.link.axes.clear();
            line.link.wire.close();
        });
        for (jobs, axis) in self.lines.drain(..) {
            drop(jobs);
            self.shared.axes[axis].wake();
        }
    }
}
