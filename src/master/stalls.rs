//! Gathers short stalls of the host, so that many of them make few events.

use std::time::Duration;

use super::event::EventKind;

/// After one event, the next waits for this long.
const QUIET_TIME: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Stalls {
    count: u32,
    longest: Duration,
    quiet_for: Duration,
}

impl Stalls {
    pub fn note(&mut self, gap: Duration) {
        self.count = self.count.saturating_add(1);
        self.longest = self.longest.max(gap);
    }

    /// Lets `time` pass, and gives the event that is due.
    pub fn pass(&mut self, time: Duration) -> Option<EventKind> {
        if !self.quiet_for.is_zero() {
            self.quiet_for = self.quiet_for.saturating_sub(time);
        }
        if self.count == 0 || !self.quiet_for.is_zero() {
            return None;
        }
        let Self { count, longest, .. } = std::mem::take(self);
        self.quiet_for = QUIET_TIME;
        Some(EventKind::Stalls { count, longest })
    }
}
