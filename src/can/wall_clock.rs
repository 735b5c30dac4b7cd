//! Converts the kernel's stamps, which are on `CLOCK_REALTIME` and step when that is set.

use std::time::Duration;

use nix::time::ClockId;

use crate::base::Time;

/// A smaller change of the offset only makes it more exact.
const LEAST_STEP_NANOS: u64 = 10_000;

/// The two clocks differ by a constant until someone sets the time. So the offset is kept while
/// each new reading allows it, and a reading that was interrupted adds no error.
#[derive(Default)]
pub struct WallClock {
    offset: i64,
    /// The offset before a step, and for how many more emptyings of the queue it may be needed.
    stepped_from: Option<(i64, u8)>,
    /// The last reading of the monotonic clock.
    now: i64,
    /// What waits in the queue has arrived since about then.
    emptied_at: i64,
}

impl WallClock {
    /// Checks the offset after a read of the queue, and returns the monotonic time.
    pub fn observe(&mut self) -> Time {
        let read = |clock: ClockId| {
            clock
                .now()
                .map_or(0, |time| Duration::from(time).as_nanos() as i64)
        };
        let before = read(ClockId::CLOCK_MONOTONIC);
        let wall = read(ClockId::CLOCK_REALTIME);
        let after = read(ClockId::CLOCK_MONOTONIC);
        self.narrow(before, wall, after);
        Time::from_nanos(after)
    }

    pub fn narrow(&mut self, before: i64, wall: i64, after: i64) {
        let offset = self.offset.max(wall - after).min(wall - before);
        if offset.abs_diff(self.offset) > LEAST_STEP_NANOS {
            self.stepped_from = Some((self.offset, 2));
        }
        (self.offset, self.now) = (offset, after);
    }

    /// Notes that the read before the last observation took all that the queue held.
    pub fn emptied(&mut self) {
        self.emptied_at = self.now;
        self.stepped_from = self
            .stepped_from
            .and_then(|(offset, left)| (left > 1).then(|| (offset, left - 1)));
    }

    /// A stamp does not say on which side of a step it was taken. It is the side that puts it
    /// between the last two reads, and the earlier if both do: an echo must not seem to be missing.
    pub fn to_monotonic(&self, wall: i64) -> Time {
        let earlier_offset = self.stepped_from.map_or(self.offset, |(offset, _)| offset);
        let [one, other] = [self.offset, earlier_offset].map(|offset| {
            let at = wall - offset;
            ((self.emptied_at - at).max(at - self.now).max(0), at)
        });
        Time::from_nanos(one.min(other).1.min(self.now))
    }
}
