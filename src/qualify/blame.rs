//! Which cycle made a period too long or too short, and what held it up.

use std::time::Duration;

use super::probe::Sample;
use super::record::{Blame, WorstCycle};
use crate::base::Time;

/// The loop's own readings of the clock scatter by about this much.
const NOISE: Duration = Duration::from_micros(1);

/// A cycle, and when the work of the one before it was over.
#[derive(Clone, Copy)]
pub struct Cycle {
    pub sample: Sample,
    pub free_from: Time,
}

impl Cycle {
    fn late(&self) -> Duration {
        self.sample.tick.sent.since(self.sample.tick.deadline)
    }

    fn hand_over(&self) -> Duration {
        self.sample.tick.handed_over.since(self.sample.tick.sent)
    }

    /// The thread cannot wake while it is still at work.
    fn wake_up(&self) -> Duration {
        let tick = &self.sample.tick;
        tick.woke.since(tick.alarm.max(self.free_from))
    }

    fn lock(&self) -> Duration {
        self.sample.tick.ready.since(self.sample.tick.woke)
    }

    /// A slow wake-up that the spin has absorbed is to blame for nothing.
    fn why_late(&self) -> Blame {
        let tick = &self.sample.tick;
        let unready = tick.ready.since(tick.deadline);
        if 2 * unready < self.late() {
            return Blame::Preempted;
        }
        let parts = [
            (self.free_from.since(tick.alarm), Blame::Work),
            (self.wake_up(), Blame::WakeUp),
            (self.lock(), Blame::Lock),
        ];
        let longest = parts.into_iter().max_by_key(|&(time, _)| time);
        longest.map_or(Blame::WakeUp, |(_, blame)| blame)
    }
}

/// A late SYNC makes its own period long and the next one short. One that is so late that a grid
/// point is left out makes the next one long too.
pub fn worst_cycle(at: Duration, error_nanos: i64, [first, second]: [Cycle; 2]) -> WorstCycle {
    let skipped = second.sample.tick.missed > 0 && first.late() > second.late();
    let (culprit, other) = match error_nanos < 0 || skipped {
        true => (first, second),
        false => (second, first),
    };
    let size = Duration::from_nanos(error_nanos.unsigned_abs());
    let late = match skipped {
        true => size,
        false => culprit.late().saturating_sub(other.late()),
    };
    let hand_over = culprit.hand_over().saturating_sub(other.hand_over());
    let explains = |part: Duration| size >= NOISE && 2 * part >= size;
    let cause = if explains(late) {
        Some(culprit.why_late())
    } else {
        explains(hand_over).then_some(Blame::HandOver)
    };
    let micros = |span: Duration| span.as_nanos() as f64 / 1e3;
    WorstCycle {
        at_s: micros(at) / 1e6,
        error_us: error_nanos as f64 / 1e3,
        wake_up_us: micros(culprit.wake_up()),
        lock_us: micros(culprit.lock()),
        late_us: micros(culprit.late()),
        hand_over_us: micros(culprit.hand_over()),
        cause,
    }
}
