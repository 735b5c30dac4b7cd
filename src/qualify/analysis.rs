//! Turns cycles into figures, in constant memory and away from the real-time thread.

use std::time::Duration;

use super::blame::{Cycle, worst_cycle};
use super::probe::Sample;
use super::record::{Bin, Distribution, Figures, Moment, PeriodResult, Stamps, WorstCycle};
use crate::base::Time;
use crate::rt::Histogram;

const WORST_KEPT: usize = 10;
const MOST_MOMENTS: usize = 400;
/// Drift compares the promptest SYNC of the first this many with that of the last.
const DRIFT_WINDOW: u32 = 100;
/// The upper edges of a decade's bins, in tenths.
const EDGES: [u64; 6] = [15, 20, 30, 50, 70, 100];

/// One period's run.
pub struct Analysis {
    period: Duration,
    p183: Duration,
    pub start: Option<Time>,
    last: Option<Cycle>,
    last_finished: Time,
    stamps: Option<Stamps>,
    drift: Drift,
    pub product: Tally,
    pub baseline: Tally,
}

impl Analysis {
    pub fn new(period: Duration, p183: Duration) -> Self {
        Self {
            period,
            p183,
            start: None,
            last: None,
            last_finished: Time::ZERO,
            stamps: None,
            drift: Drift::default(),
            product: Tally::default(),
            baseline: Tally::default(),
        }
    }

    pub fn add(&mut self, sample: Sample) {
        let tick = sample.tick;
        let at = tick
            .deadline
            .since(*self.start.get_or_insert(tick.deadline));
        let tally = if sample.plain {
            &mut self.baseline
        } else {
            &mut self.product
        };
        tally.add_cycle(&sample, self.period);
        let free_from = std::mem::replace(&mut self.last_finished, sample.finished);
        let cycle = Cycle { sample, free_from };
        let Some((source, stamp)) = sample.stamp else {
            return;
        };
        self.stamps.get_or_insert(source);
        if !sample.plain {
            self.drift.add(at, stamp.nanos_after(tick.deadline));
        }
        // A period with one end in each mode belongs to neither.
        let last = self.last.replace(cycle);
        let last = last.filter(|last| last.sample.plain == sample.plain);
        if let Some(last) = last
            && let Some((_, last_stamp)) = last.sample.stamp
        {
            let error = stamp.nanos_after(last_stamp + self.period);
            tally.add_period(at, error, [last, cycle], self.p183);
        }
    }

    /// None before the first whole period.
    pub fn result(&self, started_unix_s: f64) -> Option<PeriodResult> {
        let figures = self.product.figures()?;
        let worst = self.product.period_error.max();
        Some(PeriodResult {
            period_us: self.period.as_micros() as u32,
            ok: worst <= self.p183 && figures.overruns == 0,
            started_unix_s,
            margin_us: (self.p183.as_nanos() as f64 - worst.as_nanos() as f64) / 1e3,
            needed_p183_us: worst.as_nanos().div_ceil(1000).max(1) as u64,
            stamps: self.stamps?,
            drift_ppm: self.drift.ppm(),
            figures,
            baseline: self.baseline.figures(),
        })
    }
}

/// The cycles of one way of waiting.
#[derive(Default)]
pub struct Tally {
    pub period_error: Histogram,
    pub wake_up: Histogram,
    pub hand_over: Histogram,
    pub work: Histogram,
    pub elapsed: Duration,
    overruns: u64,
    over_p183: u64,
    spinning: Duration,
    busy: Duration,
    worst: Vec<WorstCycle>,
    timeline: Timeline,
}

impl Tally {
    fn add_cycle(&mut self, sample: &Sample, period: Duration) {
        let tick = &sample.tick;
        self.wake_up.record(tick.woke.since(tick.alarm));
        self.hand_over.record(tick.handed_over.since(tick.sent));
        self.work.record(sample.finished.since(tick.handed_over));
        let span = tick.next_deadline.since(tick.deadline);
        self.elapsed += span;
        self.overruns += (span.as_nanos() / period.as_nanos()) as u64;
        self.overruns -= u64::from(sample.stamp.is_some());
        self.spinning += tick.deadline.since(tick.woke);
        self.busy += tick.deadline.since(tick.woke) + sample.finished.since(tick.sent);
    }

    fn add_period(&mut self, at: Duration, error_nanos: i64, ends: [Cycle; 2], p183: Duration) {
        let size = Duration::from_nanos(error_nanos.unsigned_abs());
        self.period_error.record(size);
        self.over_p183 += u64::from(size > p183);
        self.timeline.add(at, size);
        let rank = self
            .worst
            .partition_point(|cycle| cycle.error_us.abs() >= micros(size));
        if rank < WORST_KEPT {
            self.worst.insert(rank, worst_cycle(at, error_nanos, ends));
            self.worst.truncate(WORST_KEPT);
        }
    }

    fn figures(&self) -> Option<Figures> {
        let percent = |part: Duration| (part.div_duration_f64(self.elapsed) * 1e4).round() / 100.0;
        (!self.period_error.is_empty()).then(|| Figures {
            cycles: self.wake_up.len(),
            seconds: micros(self.elapsed) / 1e6,
            overruns: self.overruns,
            over_p183: self.over_p183,
            spin_cpu_percent: percent(self.spinning),
            loop_cpu_percent: percent(self.busy),
            period_error: distribution(&self.period_error),
            wake_up: distribution(&self.wake_up),
            hand_over: distribution(&self.hand_over),
            work: distribution(&self.work),
            worst: self.worst.clone(),
            timeline: self.timeline.moments(),
        })
    }
}

fn micros(span: Duration) -> f64 {
    span.as_nanos() as f64 / 1e3
}

fn distribution(histogram: &Histogram) -> Distribution {
    let percentile = |percent| micros(histogram.percentile(percent));
    let decades = (0..13).flat_map(|decade| EDGES.map(|edge| edge * 10u64.pow(decade)));
    let mut bins = Vec::new();
    let (mut from, mut left) = (Duration::ZERO, histogram.len());
    for to in std::iter::once(10).chain(decades).map(Duration::from_nanos) {
        let above = histogram.count_above(to);
        if above < left {
            bins.push(Bin {
                from_us: micros(from),
                to_us: micros(to),
                count: left - above,
            });
        }
        (from, left) = (to, above);
    }
    Distribution {
        count: histogram.len(),
        p50_us: percentile(50.0),
        p90_us: percentile(90.0),
        p99_us: percentile(99.0),
        p99_9_us: percentile(99.9),
        p99_99_us: percentile(99.99),
        max_us: micros(histogram.max()),
        histogram: bins,
    }
}

/// The worst error in each stretch of time. The stretches double as the run grows.
#[derive(Default)]
struct Timeline {
    doublings: u32,
    worst: Vec<Option<Duration>>,
}

impl Timeline {
    fn add(&mut self, at: Duration, error: Duration) {
        let slot = |doublings| (at.as_millis() >> doublings) as usize;
        while slot(self.doublings) >= MOST_MOMENTS {
            let pairs = self.worst.chunks(2);
            self.worst = pairs
                .map(|pair| pair.iter().flatten().max().copied())
                .collect();
            self.doublings += 1;
        }
        let slot = slot(self.doublings);
        self.worst.resize(self.worst.len().max(slot + 1), None);
        self.worst[slot] = self.worst[slot].max(Some(error));
    }

    fn moments(&self) -> Vec<Moment> {
        let moment = |(slot, worst): (u64, &Option<Duration>)| {
            Some(Moment {
                at_s: (slot << self.doublings) as f64 / 1e3,
                error_us: micros((*worst)?),
            })
        };
        (0..).zip(&self.worst).filter_map(moment).collect()
    }
}

/// Follows the lag of SYNC behind its deadline. Taking the least of each window keeps stalls out.
#[derive(Default)]
struct Drift {
    first: Option<(Duration, i64)>,
    last: Option<(Duration, i64)>,
    least: Option<(i64, Duration)>,
    seen: u32,
}

impl Drift {
    fn add(&mut self, at: Duration, lag: i64) {
        let (lag, at) = self.least.map_or((lag, at), |least| least.min((lag, at)));
        self.least = Some((lag, at));
        self.seen += 1;
        if self.seen == DRIFT_WINDOW {
            self.first.get_or_insert((at, lag));
            self.last = Some((at, lag));
            (self.least, self.seen) = (None, 0);
        }
    }

    fn ppm(&self) -> Option<f64> {
        let ((start, first), (end, last)) = (self.first?, self.last?);
        let span = end - start;
        let ppm = (last - first) as f64 / span.as_nanos() as f64 * 1e6;
        // Adding zero turns a negative zero into zero.
        (span >= Duration::from_millis(500)).then_some((ppm * 100.0).round() / 100.0 + 0.0)
    }
}
