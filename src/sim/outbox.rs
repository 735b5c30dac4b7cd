use arrayvec::ArrayVec;

use crate::base::Time;
use crate::can::Frame;

/// The transmit mailboxes of a node: of the frames that are ready, the lowest identifier goes first.
#[derive(Default)]
pub(super) struct Outbox(ArrayVec<(Time, Frame), 16>);

impl Outbox {
    /// With every mailbox taken the frame is lost, as in a real controller.
    pub fn push(&mut self, frame: Frame, ready: Time) {
        let _ = self.0.try_push((ready, frame));
    }

    /// Like `push`, but overwrites an unsent frame with the same identifier.
    pub fn replace(&mut self, frame: Frame, ready: Time) {
        match self.0.iter_mut().find(|(_, old)| old.id() == frame.id()) {
            Some(mailbox) => *mailbox = (ready, frame),
            None => self.push(frame, ready),
        }
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn earliest(&self) -> Time {
        self.0.iter().map(|m| m.0).min().unwrap_or(Time::NEVER)
    }

    /// The mailbox that would contend for the wire at `now`, and its frame.
    pub fn offer(&self, now: Time) -> Option<(usize, Frame)> {
        let ready = self.0.iter().enumerate().filter(|(_, m)| m.0 <= now);
        ready.map(|(i, m)| (i, m.1)).min_by_key(|(_, f)| f.id())
    }

    pub fn remove(&mut self, mailbox: usize) {
        self.0.pop_at(mailbox);
    }
}
