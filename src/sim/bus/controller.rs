//! The master's CAN controller and the queues that its driver keeps.

use std::collections::VecDeque;
use std::time::Duration;

use crate::base::Time;
use crate::can::{Arrival, BusError, BusNotice, Echo, Frame, Inbox, Received};

/// Four frames for each of 64 axes, twice over.
const TRANSMIT_FRAMES: usize = 512;
const RECEIVE_FRAMES: usize = 2048;
/// The transmit error count at which a controller turns error-passive.
const PASSIVE_COUNT: u32 = 128;

/// Ways in which a real adapter differs from a CAN card. The default is none of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AdapterHabits {
    /// With an early echo it says nothing of a missing acknowledgement either, and drops in silence
    /// what it has no room for.
    pub echo: Echo,
    /// It rests for this long after each frame that it has sent.
    pub pause: Duration,
    /// Its echoes reach the master this much later than the frames of the nodes would.
    pub echo_delay: Duration,
}

pub struct Controller {
    pub habits: AdapterHabits,
    late_echoes: VecDeque<(Time, Frame)>,
    transmit: VecDeque<(Time, Frame)>,
    transmit_limit: usize,
    received: VecDeque<Received>,
    error_count: u32,
    retry_at: Time,
    bus_off: bool,
    failure: Option<BusError>,
}

impl Controller {
    pub fn new() -> Self {
        Self {
            habits: AdapterHabits::default(),
            late_echoes: VecDeque::with_capacity(TRANSMIT_FRAMES),
            transmit: VecDeque::with_capacity(TRANSMIT_FRAMES),
            transmit_limit: TRANSMIT_FRAMES,
            received: VecDeque::with_capacity(RECEIVE_FRAMES),
            error_count: 0,
            retry_at: Time::ZERO,
            bus_off: false,
            failure: None,
        }
    }

    pub fn set_transmit_limit(&mut self, frames: usize) {
        self.transmit.reserve(frames);
        self.transmit_limit = frames;
    }

    pub fn queued(&self) -> usize {
        self.transmit.len()
    }

    /// Whether it sends, receives and acknowledges.
    pub fn is_active(&self) -> bool {
        self.failure.is_none() && !self.bus_off
    }

    pub fn set_failure(&mut self, failure: Option<BusError>) {
        if failure.is_some() {
            self.restart();
            self.received.clear();
        }
        self.failure = failure;
    }

    fn restart(&mut self) {
        self.transmit.clear();
        self.late_echoes.clear();
        self.error_count = 0;
        self.bus_off = false;
    }

    pub fn queue(&mut self, frames: &[Frame], now: Time) -> Result<usize, BusError> {
        self.failure.map_or(Ok(()), Err)?;
        let room = self.transmit_limit.saturating_sub(self.transmit.len());
        let is_early = self.habits.echo == Echo::Early;
        if room == 0 && !frames.is_empty() && !is_early {
            return Err(BusError::QueueFull);
        }
        for &frame in frames.iter().take(room) {
            self.transmit.push_back((now, frame));
        }
        if is_early {
            frames.iter().for_each(|&frame| self.echo(frame, now));
            return Ok(frames.len());
        }
        Ok(frames.len().min(room))
    }

    fn echo(&mut self, frame: Frame, at: Time) {
        if self.habits.echo_delay.is_zero() {
            self.arrive(Arrival::Echo(frame), at);
        } else if self.late_echoes.len() < TRANSMIT_FRAMES {
            self.late_echoes
                .push_back((at + self.habits.echo_delay, frame));
        }
    }

    fn release_echoes(&mut self, now: Time) {
        while let Some((at, frame)) = self.late_echoes.pop_front_if(|echo| echo.0 <= now) {
            self.keep(Arrival::Echo(frame), at);
        }
    }

    /// The frame that is next to go, and the time from which it has been ready.
    pub fn head(&self) -> Option<(Time, Frame)> {
        let &(queued, frame) = self.transmit.front().filter(|_| !self.bus_off)?;
        Some((queued.max(self.retry_at), frame))
    }

    pub fn acknowledged(&mut self, at: Time) {
        if let Some((_, frame)) = self.transmit.pop_front() {
            self.error_count = self.error_count.saturating_sub(1);
            self.retry_at = at + self.habits.pause;
            if self.habits.echo == Echo::Acknowledged {
                self.echo(frame, at);
            }
        }
    }

    /// The frame stays queued. Once passive, the count stops and the controller says no more.
    pub fn unacknowledged(&mut self, at: Time, retry_at: Time) {
        self.retry_at = retry_at;
        if self.error_count < PASSIVE_COUNT && self.habits.echo == Echo::Acknowledged {
            self.error_count = (self.error_count + 8).min(PASSIVE_COUNT);
            self.notice(BusNotice::NoAcknowledge, at);
            if self.error_count == PASSIVE_COUNT {
                self.notice(BusNotice::ErrorPassive, at);
            }
        }
    }

    pub fn notice(&mut self, notice: BusNotice, at: Time) {
        match notice {
            BusNotice::BusOff => self.bus_off = true,
            BusNotice::Restarted => self.restart(),
            _ => {}
        }
        if self.failure.is_none() {
            self.arrive(Arrival::Notice(notice), at);
        }
    }

    pub fn arrive(&mut self, what: Arrival, at: Time) {
        self.release_echoes(at);
        self.keep(what, at);
    }

    /// The last place in the queue is kept for the news that it overflowed.
    fn keep(&mut self, what: Arrival, at: Time) {
        let what = match RECEIVE_FRAMES - self.received.len() {
            0 => return,
            1 => Arrival::Notice(BusNotice::Overflow),
            _ => what,
        };
        self.received.push_back(Received { at, what });
    }

    pub fn drain(&mut self, inbox: &mut Inbox, now: Time) -> Result<(), BusError> {
        self.failure.map_or(Ok(()), Err)?;
        self.release_echoes(now);
        while !inbox.is_full()
            && let Some(received) = self.received.pop_front()
        {
            inbox.push(received);
        }
        Ok(())
    }
}
