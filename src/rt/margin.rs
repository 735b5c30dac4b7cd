//! How long before the deadline the thread wakes.

use std::time::Duration;

use crate::base::Time;

const SHORTEST: Duration = Duration::from_micros(50);
const LONGEST: Duration = Duration::from_micros(400);

/// The time in which the worst latency fades to a third or so. It is short at first, when all that
/// is known is a guess and the bustle of the start, and grows by half of the time that passes: under
/// load the long latencies come seconds apart.
const FIRST_MEMORY: Duration = Duration::from_millis(500);
const LONGEST_MEMORY: Duration = Duration::from_secs(15);

/// Twice the worst recent wake-up latency, within bounds; or what the user has fixed.
pub struct Margin {
    fixed: Option<Duration>,
    period: Duration,
    worst_nanos: f64,
    memory: Duration,
    cap: Duration,
}

impl Margin {
    /// Starts wide, since nothing is known of the PC yet.
    pub fn new(period: Duration, fixed: Option<Duration>) -> Self {
        let cap = (period / 4).min(LONGEST);
        Self {
            fixed,
            period,
            worst_nanos: cap.as_nanos() as f64 / 2.0,
            memory: FIRST_MEMORY,
            cap,
        }
    }

    pub fn is_off(&self) -> bool {
        self.fixed == Some(Duration::ZERO)
    }

    /// When to wake for `deadline`, having finished the last cycle at `now`.
    pub fn alarm(&self, now: Time, deadline: Time) -> Time {
        let twice = Duration::from_nanos((self.worst_nanos * 2.0) as u64);
        let margin = self.fixed.unwrap_or(twice.max(SHORTEST).min(self.cap));
        // The kernel throttles a real-time thread that runs for 95% of the time.
        let rested = now + self.period / 10;
        (deadline - margin).max(rested).min(deadline)
    }

    /// Takes note that the thread was ready to spin `latency` after its alarm.
    pub fn learn(&mut self, latency: Duration) {
        let faded = self.worst_nanos * (1.0 - self.period.div_duration_f64(self.memory));
        self.worst_nanos = faded.max(latency.min(self.cap).as_nanos() as f64);
        self.memory = (self.memory + self.period / 2).min(LONGEST_MEMORY);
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
    fn it_narrows_in_seconds_on_a_quiet_pc_and_widens_at_once() {
        for period in [1000, 4000] {
            let mut margin = Margin::new(micros(period), None);
            margin.learn(micros(26_000));
            (0..5_000_000 / period).for_each(|_| margin.learn(micros(5)));
            assert_eq!(lead(&margin, period, 20), SHORTEST);
            margin.learn(micros(70));
            assert_eq!(lead(&margin, period, 20), micros(140));
            margin.learn(micros(26_000));
            assert_eq!(lead(&margin, period, 20), micros(period / 4).min(LONGEST));
        }
    }

    #[test]
    fn a_latency_that_comes_every_ten_seconds_stays_covered() {
        let mut margin = Margin::new(micros(1000), None);
        for round in 0..10 {
            assert!(round < 4 || lead(&margin, 1000, 20) > micros(100));
            margin.learn(micros(100));
            (0..10_000).for_each(|_| margin.learn(micros(5)));
        }
    }

    #[test]
    fn a_fixed_margin_learns_nothing() {
        for fixed in [0, 20, 600] {
            let mut margin = Margin::new(micros(1000), Some(micros(fixed)));
            margin.learn(micros(70));
            assert_eq!(lead(&margin, 1000, 20), micros(fixed));
        }
    }

    #[test]
    fn the_spin_never_takes_the_thread_past_nine_tenths_of_the_time() {
        for period in [50, 100, 250, 1000, 10_000] {
            for fixed in [None, Some(micros(period))] {
                let mut margin = Margin::new(micros(period), fixed);
                margin.learn(Duration::from_secs(1));
                for work in 0..2 * period {
                    let spin = lead(&margin, period, work);
                    assert!(spin.is_zero() || spin + micros(work) <= micros(period) * 9 / 10);
                }
            }
        }
    }
}
