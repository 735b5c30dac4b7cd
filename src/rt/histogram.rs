//! A histogram of durations that the real-time thread can record into.

use std::time::Duration;

/// Longer durations are counted here; the maximum stays exact.
const HIGHEST_NANOS: u64 = 3600 * 1_000_000_000;

/// Holds durations from 1 ns to an hour, to three significant figures.
#[derive(Clone, Debug)]
pub struct Histogram {
    counts: hdrhistogram::Histogram<u64>,
    max: Duration,
}

impl Histogram {
    pub fn new() -> Self {
        let mut counts = hdrhistogram::Histogram::new_with_bounds(1, HIGHEST_NANOS, 3)
            .expect("the bounds are constants");
        // Writing the counts brings their pages in before the first record.
        counts.clear();
        Self {
            counts,
            max: Duration::ZERO,
        }
    }

    /// Never allocates.
    pub fn record(&mut self, value: Duration) {
        self.counts.saturating_record(nanos(value));
        self.max = self.max.max(value);
    }

    /// The value that `percent` (0 to 100) of the records do not exceed; zero if there are none.
    pub fn percentile(&self, percent: f64) -> Duration {
        if percent >= 100.0 {
            return self.max;
        }
        Duration::from_nanos(self.counts.value_at_percentile(percent)).min(self.max)
    }

    pub(super) fn counts(&self) -> &hdrhistogram::Histogram<u64> {
        &self.counts
    }

    pub fn max(&self) -> Duration {
        self.max
    }

    pub fn len(&self) -> u64 {
        self.counts.len()
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    /// How many records exceed `limit`: never none, if the maximum does.
    pub fn count_above(&self, limit: Duration) -> u64 {
        if self.max <= limit {
            return 0;
        }
        let within = self.counts.count_between(0, nanos(limit));
        (self.len() - within).max(1)
    }
}

impl Default for Histogram {
    fn default() -> Self {
        Self::new()
    }
}

fn nanos(value: Duration) -> u64 {
    value.as_nanos().min(u128::from(HIGHEST_NANOS)) as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_hold_three_figures() {
        let mut histogram = Histogram::new();
        assert_eq!(histogram.percentile(99.0), Duration::ZERO);
        (1..=1000).for_each(|micros| histogram.record(Duration::from_micros(micros)));
        assert!(histogram.percentile(99.0).as_nanos().abs_diff(990_000) < 990);
        assert_eq!(histogram.percentile(100.0), Duration::from_millis(1));
        assert_eq!(histogram.count_above(Duration::from_micros(250)), 750);
        assert_eq!(histogram.count_above(Duration::from_nanos(999_999)), 1);
    }

    #[test]
    fn no_value_is_too_large() {
        let mut histogram = Histogram::new();
        let day = Duration::from_secs(86_400);
        histogram.record(day);
        assert_eq!((histogram.len(), histogram.max()), (1, day));
        assert_eq!(histogram.count_above(Duration::from_secs(1)), 1);
    }
}
