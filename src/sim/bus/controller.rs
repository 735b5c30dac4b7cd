//! The master's CAN controller and the queues that its driver keeps.

use std::collections::VecDeque;

use crate::base::Time;
use crate::can::{Arrival, BusError, BusNotice, Frame, Inbox, Received};

/// Four frames for each of 64 axes, twice over.
const TRANSMIT_FRAMES: usize = 512;
const RECEIVE_FRAMES: usize = 2048;
/// The transmit error count at which a controller turns error-passive.
const PASSIVE_COUNT: u32 = 128;

pub struct Controller {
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
        self.error_count = 0;
        self.bus_off = false;
    }

    pub fn queue(&mut self, frames: &[Frame], now: Time) -> Result<usize, BusError> {
        self.failure.map_or(Ok(()), Err)?;
        let room = self.transmit_limit.saturating_sub(self.transmit.len());
        if room == 0 && !frames.is_empty() {
            return Err(BusError::QueueFull);
        }
        for &frame in frames.iter().take(room) {
            self.transmit.push_back((now, frame));
        }
        Ok(frames.len().min(room))
    }

    /// The frame that is next to go, and the time from which it has been ready.
    pub fn head(&self) -> Option<(Time, Frame)> {
        let &(queued, frame) = self.transmit.front().filter(|_| !self.bus_off)?;
        Some((queued.max(self.retry_at), frame))
    }

    pub fn acknowledged(&mut self, at: Time) {
        if let Some((_, frame)) = self.transmit.pop_front() {
            self.error_count = self.error_count.saturating_sub(1);
            self.arrive(Arrival::Echo(frame), at);
        }
    }

    /// The frame stays queued. Once passive, the count stops and the controller says no more.
    pub fn unacknowledged(&mut self, at: Time, retry_at: Time) {
        self.retry_at = retry_at;
        if self.error_count < PASSIVE_COUNT {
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

    /// The last place in the queue is kept for the news that it overflowed.
    pub fn arrive(&mut self, what: Arrival, at: Time) {
        let what = match RECEIVE_FRAMES - self.received.len() {
            0 => return,
            1 => Arrival::Notice(BusNotice::Overflow),
            _ => what,
        };
        self.received.push_back(Received { at, what });
    }

    pub fn drain(&mut self, inbox: &mut Inbox) -> Result<(), BusError> {
        self.failure.map_or(Ok(()), Err)?;
        while !inbox.is_full()
            && let Some(received) = self.received.pop_front()
        {
            inbox.push(received);
        }
        Ok(())
    }
}
