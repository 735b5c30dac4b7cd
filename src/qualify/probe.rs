//! The part of a run that lives on the real-time thread.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use arrayvec::ArrayVec;
use rtrb::Producer;

use super::link::{Link, MOST_IN_FLIGHT, Trouble};
use super::{Stamps, Workload};
use crate::base::Time;
use crate::rt::{self, Cyclic, Tick};

/// The loop and its baseline take turns this long, so that both meet the same disturbances.
const TURN: Duration = Duration::from_millis(250);
/// How long the bus may go without confirming a SYNC.
const PATIENCE: Duration = Duration::from_secs(1);

/// One cycle, complete with the stamp of its SYNC.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub tick: Tick,
    pub finished: Time,
    pub plain: bool,
    /// None if the queue had no room for this cycle's SYNC.
    pub stamp: Option<(Stamps, Time)>,
}

/// How long a period is measured, and which cycles are the baseline's.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub total: Duration,
    turn: Option<Duration>,
}

impl Schedule {
    /// Gives the loop `duration`, and the baseline as much again.
    pub fn new(period: Duration, duration: Duration, baseline: bool) -> Self {
        let turns = duration.div_duration_f64(TURN.max(period * 10)).max(1.0);
        Self {
            total: duration * (1 + u32::from(baseline)),
            turn: baseline.then(|| duration / turns as u32),
        }
    }

    pub fn is_plain(&self, elapsed: Duration) -> bool {
        self.turn
            .is_some_and(|turn| elapsed.as_nanos() / turn.as_nanos() % 2 == 1)
    }
}

pub struct Probe {
    pub link: Option<Link>,
    pub trouble: Option<Trouble>,
    /// Whether a sample found the queue to the analysis full.
    pub overflowed: bool,
    pub workload: Workload,
    schedule: Schedule,
    stop: Arc<AtomicBool>,
    samples: Producer<Sample>,
    in_flight: ArrayVec<Sample, MOST_IN_FLIGHT>,
    start: Option<Time>,
    /// Since when the bus has owed a confirmation.
    owing_since: Option<Time>,
    plain: bool,
    sent: bool,
    /// Sending is over, and only the last stamps are awaited.
    ending: bool,
}

impl Probe {
    pub fn new(
        link: Option<Link>,
        workload: Workload,
        schedule: Schedule,
        stop: Arc<AtomicBool>,
        samples: Producer<Sample>,
    ) -> Self {
        Self {
            link,
            trouble: None,
            overflowed: false,
            workload,
            schedule,
            stop,
            samples,
            in_flight: ArrayVec::new(),
            start: None,
            owing_since: None,
            plain: false,
            sent: false,
            ending: false,
        }
    }

    fn cycle(&mut self, tick: &Tick) -> Result<(), Trouble> {
        let stamps = self.link.as_mut().map(Link::stamps).transpose()?;
        if !self.ending {
            self.workload.cycle();
            let sample = Sample {
                tick: *tick,
                finished: rt::now(),
                plain: self.plain,
                stamp: stamps.is_none().then_some((Stamps::Loop, tick.sent)),
            };
            if self.sent {
                self.in_flight.push(sample);
            } else {
                self.overflowed |= self.samples.push(sample).is_err();
            }
        }
        let Some(stamps) = stamps else {
            return Ok(());
        };
        let owing_since = *self.owing_since.get_or_insert(tick.sent);
        if !stamps.is_empty() {
            self.owing_since = None;
        } else if tick.sent.since(owing_since) > PATIENCE {
            return Err(Trouble::Unacknowledged);
        }
        let confirmed = stamps.len().min(self.in_flight.len());
        for (sample, stamp) in self.in_flight.drain(..confirmed).zip(stamps) {
            let stamp = Some(stamp);
            self.overflowed |= self.samples.push(Sample { stamp, ..sample }).is_err();
        }
        Ok(())
    }
}

impl Cyclic for Probe {
    fn prepare(&mut self) {
        if let Some(link) = &mut self.link {
            link.prepare();
        }
    }

    fn sync(&mut self, now: Time) {
        self.sent = false;
        if let Some(link) = &mut self.link
            && !self.ending
            && !self.in_flight.is_full()
        {
            match link.send_sync(now) {
                Ok(sent) => self.sent = sent,
                Err(trouble) => self.trouble = Some(trouble),
            }
        }
    }

    fn work(&mut self, tick: &Tick) -> ControlFlow<()> {
        if self.trouble.is_none() {
            self.trouble = self.cycle(tick).err();
        }
        let start = *self.start.get_or_insert(tick.deadline);
        let elapsed = tick.next_deadline.since(start);
        self.plain = self.schedule.is_plain(elapsed);
        self.ending |= elapsed >= self.schedule.total || self.stop.load(Ordering::Relaxed);
        if self.trouble.is_some() || self.overflowed || self.ending && self.in_flight.is_empty() {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    fn wants_plain_sleep(&self) -> bool {
        self.plain
    }
}
