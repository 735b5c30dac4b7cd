//! The drive's measurement of the SYNC period (P183, d51).

use std::time::Duration;

use crate::base::Time;

#[derive(Default)]
pub(super) struct SyncWatch {
    last: Option<Time>,
    pub period: Duration,
    /// Whether `last` came while the period was being checked.
    armed: bool,
    /// The periods in a row that were within tolerance.
    pub steady: u32,
    /// d51.
    pub mean_error_nanos: i64,
    pub violations: u64,
    pub worst_error: Duration,
    /// Violations are counted, and raise no alarm.
    pub is_lenient: bool,
}

impl SyncWatch {
    /// The next SYNC is a first one, and is not judged.
    pub fn disarm(&mut self) {
        self.armed = false;
    }

    pub fn forget(&mut self) {
        (self.last, self.steady, self.mean_error_nanos) = (None, 0, 0);
    }

    /// Whether SYNC has just stayed away for longer than P183 allows. It is told once.
    pub fn is_overdue(&mut self, now: Time, p183: u32) -> bool {
        let allowed = self.period + Duration::from_micros(p183.into());
        let is_overdue = self.armed
            && !self.is_lenient
            && self.last.is_some_and(|last| now.since(last) > allowed);
        self.armed &= !is_overdue;
        is_overdue
    }

    /// Returns whether this SYNC raises the alarm.
    pub fn measure(&mut self, at: Time, period: Duration, p183: u32, is_checked: bool) -> bool {
        self.period = period;
        let was_armed = std::mem::replace(&mut self.armed, is_checked);
        let Some(last) = self.last.replace(at) else {
            return false;
        };
        let error = at.nanos_after(last + period);
        let size = Duration::from_nanos(error.unsigned_abs());
        let is_off = size > Duration::from_micros(p183.into());
        self.steady = if is_off {
            0
        } else {
            self.steady.saturating_add(1)
        };
        if !is_off {
            self.mean_error_nanos += (error - self.mean_error_nanos) / 16;
        }
        if !(was_armed && is_checked) {
            return false;
        }
        self.worst_error = self.worst_error.max(size);
        self.violations += u64::from(is_off);
        is_off && !self.is_lenient
    }
}
