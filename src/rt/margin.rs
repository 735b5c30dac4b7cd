//! How long before the deadline the thread wakes.

use std::time::Duration;

use crate::base::Time;

const SHORTEST: Duration = Duration::from_micros(50);
const LONGEST: Duration = Duration::from_micros(400);

/// The worst latency fades by one part in this many each cycle: slowly, since under load the long
/// ones come seconds apart.
const MEMORY_CYCLES: f64 = 60_000.0;

/// Twice the worst recent wake-up latency, within bounds.
pub struct Margin {
    worst_nanos: f64,
    cap: Duration,
    /// The kernel throttles a real-time thread that runs for 95% of the time. The spin never
    /// eats into this tenth of the period.
    rest: Duration,
}

impl Margin {
    /// Starts wide, since nothing is known of the PC yet.
    pub fn new(period: Duration) -> Self {
        let cap = (period / 4).min(LONGEST);
        Self {
            worst_nanos: cap.as_nanos() as f64 / 2.0,
            cap,
            rest: period / 10,
        }
    }

    /// When to wake for `deadline`, having finished the last cycle at `now`.
    pub fn alarm(&self, now: Time, deadline: Time) -> Time {
        let twice = Duration::from_nanos((self.worst_nanos * 2.0) as u64);
        let margin = twice.max(SHORTEST).min(self.cap);
        (deadline - margin).max(now + self.rest).min(deadline)
    }

    /// Takes note that the thread was ready to spin `latency` after its alarm.
    pub fn learn(&mut self, latency: Duration) {
        let faded = self.worst_nanos * (1.0 - 1.0 / MEMORY_CYCLES);
        self.worst_nanos = faded.max(latency.min(self.cap).as_nanos() as f64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const fn micros(count: u64) -> Duration {
        Duration::from_micros(count)
    }

    fn lead(margin: &Margin, period: u64, work: u64) -> Duration {
        let deadline = Time::ZERO + micros(period);
        deadline.since(margin.alarm(Time::ZERO + micros(work), deadline))
    }

    #[test]
    fn it_narrows_on_a_quiet_pc_and_widens_at_once() {
        let mut margin = Margin::new(micros(1000));
        (0..120_000).for_each(|_| margin.learn(micros(5)));
        assert_eq!(lead(&margin, 1000, 20), SHORTEST);
        margin.learn(micros(70));
        assert_eq!(lead(&margin, 1000, 20), micros(140));
        margin.learn(micros(26_000));
        assert_eq!(lead(&margin, 1000, 20), micros(250));
    }

    #[test]
    fn the_spin_never_takes_the_thread_past_nine_tenths_of_the_time() {
        for period in [50, 100, 250, 1000, 10_000] {
            let mut margin = Margin::new(micros(period));
            margin.learn(Duration::from_secs(1));
            for work in 0..2 * period {
                let spin = lead(&margin, period, work);
                assert!(spin.is_zero() || spin + micros(work) <= micros(period) * 9 / 10);
            }
        }
    }
}
