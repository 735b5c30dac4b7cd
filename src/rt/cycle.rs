//! The loop of the real-time thread: sleep, spin, SYNC, work.

use std::ops::ControlFlow;
use std::time::Duration;

use super::awake::KeepAwake;
use super::clock::{now, scheduler_tick, sleep_until, spin_until};
use super::margin::Margin;
use crate::base::Time;

/// What the real-time thread turns. No method may allocate, free, lock or block.
pub trait Cyclic: Send + 'static {
    /// Called after waking, before the spin.
    fn prepare(&mut self);

    /// Called at the deadline: hands SYNC to the buses and does nothing else.
    fn sync(&mut self, now: Time);

    /// The rest of the cycle. `Break` ends the thread.
    fn work(&mut self, tick: &Tick) -> ControlFlow<()>;

    /// Whether the next cycle is a baseline to compare with: it sleeps right to the deadline, on
    /// a core that may idle, and skips `prepare`.
    fn wants_plain_sleep(&self) -> bool {
        false
    }
}

/// The times of one cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tick {
    pub deadline: Time,
    /// When the thread asked to be woken.
    pub alarm: Time,
    pub woke: Time,
    /// Just after [`Cyclic::prepare`].
    pub ready: Time,
    /// Just before [`Cyclic::sync`].
    pub sent: Time,
    /// Just after it.
    pub handed_over: Time,
    pub next_deadline: Time,
    /// Grid points skipped between the last deadline and this one.
    pub missed: u32,
}

impl Tick {
    /// A cycle in virtual time, where nothing is ever late.
    pub fn exact(deadline: Time, period: Duration) -> Self {
        Self {
            deadline,
            alarm: deadline,
            woke: deadline,
            ready: deadline,
            sent: deadline,
            handed_over: deadline,
            next_deadline: deadline + period,
            missed: 0,
        }
    }
}

pub fn run(cyclic: &mut impl Cyclic, period: Duration, spin: Option<Duration>, awake: &KeepAwake) {
    awake.switch(true);
    let mut margin = Margin::new(period, spin);
    let mut deadline = first_on_grid(now() + period, period, scheduler_tick());
    let mut missed = 0;
    loop {
        let plain = cyclic.wants_plain_sleep();
        awake.switch(!plain);
        let alarm = if plain {
            deadline
        } else {
            margin.alarm(now(), deadline)
        };
        sleep_until(alarm);
        let woke = now();
        let mut ready = woke;
        if !plain && !margin.is_off() {
            cyclic.prepare();
            ready = now();
            margin.learn(ready.since(alarm));
        }
        let sent = spin_until(deadline);
        cyclic.sync(sent);
        let handed_over = now();
        let (next_deadline, skipped) = next_on_grid(deadline, sent, period);
        let tick = Tick {
            deadline,
            alarm,
            woke,
            ready,
            sent,
            handed_over,
            next_deadline,
            missed,
        };
        if cyclic.work(&tick).is_break() {
            return;
        }
        (deadline, missed) = (next_deadline, skipped);
    }
}

/// Starts the grid at `earliest` or soon after, as far as can be from the scheduler's ticks.
///
/// Their interrupt comes at whole multiples of `tick`, and would delay a SYNC that it met.
fn first_on_grid(earliest: Time, period: Duration, tick: Duration) -> Time {
    let (mut common, mut other) = (period.as_nanos() as i64, tick.as_nanos() as i64);
    while other != 0 {
        (common, other) = (other, common % other);
    }
    let wait = (common / 2 - earliest.nanos()).rem_euclid(common.max(1));
    earliest + Duration::from_nanos(wait.unsigned_abs())
}

/// The first grid point at least 3/4 of a period after `sent`, and how many lie before it.
pub fn next_on_grid(deadline: Time, sent: Time, period: Duration) -> (Time, u32) {
    let period = (period.as_nanos() as u64).max(1);
    let late = sent.since(deadline).as_nanos() as u64;
    let skipped = late.saturating_sub(period / 4).div_ceil(period);
    let next = deadline + Duration::from_nanos((skipped + 1) * period);
    (next, u32::try_from(skipped).unwrap_or(u32::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_grid_lies_midway_between_the_schedulers_ticks() {
        let micros = Duration::from_micros;
        for (period, tick, first) in [(1000, 4000, 8500), (2000, 4000, 9000), (2500, 1000, 7750)] {
            let start = first_on_grid(Time::ZERO + micros(7600), micros(period), micros(tick));
            assert_eq!(start, Time::ZERO + micros(first));
        }
    }

    #[test]
    fn a_stall_skips_grid_points_instead_of_bursting() {
        let at = |micros: i64| Time::from_nanos(micros * 1000);
        for (sent, next, skipped) in [
            (7_000, 8_000, 0),
            (7_250, 8_000, 0),
            (7_251, 9_000, 1),
            (8_250, 9_000, 1),
            (33_100, 34_000, 26),
        ] {
            assert_eq!(
                next_on_grid(at(7_000), at(sent), Duration::from_millis(1)),
                (at(next), skipped)
            );
        }
    }
}
