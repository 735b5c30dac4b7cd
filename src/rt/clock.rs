//! `CLOCK_MONOTONIC`.

use std::time::Duration;

use nix::errno::Errno;
use nix::time::{ClockId, ClockNanosleepFlags, clock_nanosleep};

use crate::base::Time;

pub fn now() -> Time {
    // Linux always has this clock.
    let since_boot = ClockId::CLOCK_MONOTONIC.now().map(Duration::from);
    Time::ZERO + since_boot.unwrap_or_default()
}

/// The interval of the kernel's periodic interrupt, which is the step of its coarse clock.
pub fn scheduler_tick() -> Duration {
    let step = ClockId::CLOCK_MONOTONIC_COARSE.res();
    step.map(Duration::from).unwrap_or_default()
}

/// Returns at `time` or later, whatever signals arrive.
pub fn sleep_until(time: Time) {
    let time = time.since(Time::ZERO).into();
    let absolute = ClockNanosleepFlags::TIMER_ABSTIME;
    while clock_nanosleep(ClockId::CLOCK_MONOTONIC, absolute, &time) == Err(Errno::EINTR) {}
}

/// Reads the clock until `time`, and returns the first reading that is not before it.
///
/// There is no pause instruction in the loop: it would only coarsen the exit.
pub fn spin_until(time: Time) -> Time {
    loop {
        let reading = now();
        if reading >= time {
            return reading;
        }
    }
}
