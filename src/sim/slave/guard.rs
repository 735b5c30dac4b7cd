//! Error control (CiA 301, 7.2.8.3.2): node and life guarding, and heartbeats.

use std::time::Duration;

use super::state::{CONSUMERS, Guard, Watch};
use super::{ANSWER_DELAY, Application, Slave, SlaveEvent};
use crate::base::Time;
use crate::can::Frame;

impl Slave {
    /// Whether silence from the master would now be noticed.
    pub fn is_guarded(&self) -> bool {
        let consumers = self.guard.consumers.iter().map(|(_, watch)| watch);
        consumers
            .chain([&self.guard.life])
            .any(|watch| watch.expires != Time::NEVER)
    }

    /// Parameters are being stored: life guarding rests until the next request after that.
    pub fn suspend_guarding(&mut self, at: Time) {
        self.guard.life.expires = Time::NEVER;
        self.guard.deaf_until = at + self.quirks.store_time;
    }

    /// A running life time keeps its deadline, unless it is switched off.
    pub(super) fn load_life_time(&mut self) {
        let millis = u64::from(self.setting((0x100C, 0))) * u64::from(self.setting((0x100D, 0)));
        self.guard.life.limit = Duration::from_millis(millis).min(self.longest_life_time);
        if millis == 0 {
            self.guard.life.expires = Time::NEVER;
        }
    }

    pub(super) fn load_heartbeats(&mut self, at: Time) {
        let millis = |value: u32| Watch::new(Duration::from_millis((value & 0xFFFF).into()));
        for n in 0..CONSUMERS {
            let value = self.setting((0x1016, n as u8 + 1));
            let (node, watch) = ((value >> 16) as u8, millis(value));
            let old = &mut self.guard.consumers[n];
            if (old.0, old.1.limit) != (node, watch.limit) {
                *old = (node, watch);
            }
        }
        self.guard.producer = millis(self.setting((0x1017, 0)));
        self.guard.producer.feed(at);
        self.wake();
    }

    /// For a node that does not wait for the first request or heartbeat.
    pub(super) fn start_watch_on_write(&mut self, index: u16, at: Time) {
        if self.quirks.counts_life_from_write {
            let Guard {
                life, consumers, ..
            } = &mut self.guard;
            match index {
                0x100D => life.feed(at),
                0x1016 => consumers.iter_mut().for_each(|(_, watch)| watch.feed(at)),
                _ => {}
            }
            self.wake();
        }
    }

    /// Gives SYNC four periods from now, or for ever if 1006h is 0.
    pub(super) fn time_sync(&mut self, at: Time) {
        if self.quirks.times_sync {
            self.guard.sync = Watch::new(self.period * 4);
            self.guard.sync.feed(at);
            self.wake();
        }
    }

    pub(super) fn error_control(&mut self, frame: &Frame, at: Time) {
        let node = frame.id() as u8 & 0x7F;
        let guard = &mut self.guard;
        if frame.is_remote() {
            // A node that produces heartbeats does not answer guarding.
            let guards =
                guard.producer.limit.is_zero() && self.dictionary.get((0x100C, 0)).is_some();
            if node == self.id && guards && at >= guard.deaf_until {
                let answer = u8::from(guard.toggle) << 7 | self.state.code();
                guard.toggle ^= !self.quirks.repeats_toggle;
                guard.life.feed(at);
                self.send_state(answer, at + ANSWER_DELAY);
                self.wake();
            }
        } else if let [1..=255] = frame.data() {
            for (_, watch) in guard.consumers.iter_mut().filter(|c| c.0 == node) {
                watch.feed(at);
                self.due = self.due.min(watch.expires);
            }
        }
    }

    /// Returns when it is next due.
    pub(super) fn poll_guard(&mut self, now: Time, app: &mut impl Application) -> Time {
        if now >= self.guard.producer.expires {
            let producer = &mut self.guard.producer;
            let on_grid = now.since(producer.expires) < producer.limit;
            producer.feed(if on_grid { producer.expires } else { now });
            self.send_state(self.state.code(), now);
        }
        let mut due = self.guard.producer.expires;
        let consumers = self.guard.consumers.iter_mut().map(|(_, watch)| watch);
        for watch in consumers.chain([&mut self.guard.life, &mut self.guard.sync]) {
            if now >= watch.expires {
                watch.expires = Time::NEVER;
                app.notice(SlaveEvent::MasterLost, now);
            }
            due = due.min(watch.expires);
        }
        due
    }

    pub(super) fn send_state(&mut self, byte: u8, ready: Time) {
        let frame = Frame::new(0x700 + u16::from(self.id), &[byte]);
        self.outbox.push(frame, ready);
    }
}
