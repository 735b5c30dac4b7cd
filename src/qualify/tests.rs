use std::time::Duration;

use super::analysis::Analysis;
use super::probe::{Sample, Schedule};
use super::record::Blame;
use super::verdict::utc_text;
use super::*;
use crate::base::Time;
use crate::rt::Tick;

const PERIOD: Duration = Duration::from_millis(1);

/// Cycle `index`, whose SYNC is stamped `late_ns` after its deadline.
fn sample(index: u32, late_ns: u64, plain: bool) -> Sample {
    let tick = Tick::exact(Time::ZERO + PERIOD * index, PERIOD);
    let stamp = tick.deadline + Duration::from_nanos(late_ns);
    Sample {
        tick,
        finished: tick.deadline,
        plain,
        stamp: Some((Stamps::Kernel, stamp)),
    }
}

fn analyse(samples: impl Iterator<Item = Sample>) -> PeriodResult {
    let mut analysis = Analysis::new(PERIOD, Duration::from_micros(250));
    samples.for_each(|sample| analysis.add(sample));
    analysis.result(0.0).unwrap()
}

fn one_late(late_ns: u64) -> PeriodResult {
    analyse((0..3000).map(|index| sample(index, if index == 1234 { late_ns } else { 0 }, false)))
}

#[test]
fn one_late_sync_shows_at_its_size_and_time_as_a_long_and_a_short_period() {
    let result = one_late(180_000);
    assert!(result.ok);
    assert_eq!((result.margin_us, result.needed_p183_us), (70.0, 180));
    assert_eq!(result.drift_ppm, Some(0.0));
    let figures = &result.figures;
    let worst = |rank: usize| (figures.worst[rank].at_s, figures.worst[rank].error_us);
    assert_eq!([worst(0), worst(1)], [(1.234, 180.0), (1.235, -180.0)]);
    let bins = &figures.period_error.histogram;
    let bins: Vec<_> = bins.iter().map(|bin| (bin.to_us, bin.count)).collect();
    assert_eq!(bins, [(0.01, 2997), (200.0, 2)]);
    let spikes = figures.timeline.iter().filter(|at| at.error_us > 0.0);
    assert_eq!(spikes.map(|at| at.at_s).collect::<Vec<_>>(), [1.232]);
}

#[test]
fn both_periods_of_a_late_sync_are_blamed_on_what_made_it_late() {
    // The thread wakes 100 us early. Each case gives, in us from the deadline, the end of the work
    // before, the waking, the lock, the start and the end of the send call, and the stamp.
    for (times, cause) in [
        ([-900, 80, 82, 82, 87, 85], Some(Blame::WakeUp)),
        ([-900, -95, 80, 80, 85, 83], Some(Blame::Lock)),
        ([-900, -10, -8, 80, 85, 83], Some(Blame::Preempted)),
        ([75, 78, 80, 80, 85, 83], Some(Blame::Work)),
        ([-900, -10, -8, 0, 85, 83], Some(Blame::HandOver)),
        // The slow wake-up was absorbed, and the delay arose behind the send call.
        ([-900, -10, -8, 0, 5, 83], None),
    ] {
        let usual = [-900, -95, -93, 0, 5, 3];
        let times_of = |index| if index == 5 { times } else { usual };
        let result = analyse((1..10).map(|index| {
            let mut sample = sample(index, 0, false);
            let at = |us: i64| Time::from_nanos((i64::from(index) * 1000 + us) * 1000);
            let [_, woke, ready, sent, handed_over, stamp] = times_of(index).map(at);
            let alarm = at(-100);
            sample.tick = Tick {
                alarm,
                woke,
                ready,
                sent,
                handed_over,
                ..sample.tick
            };
            sample.finished = at(1000 + times_of(index + 1)[0]);
            sample.stamp = Some((Stamps::Kernel, stamp));
            sample
        }));
        let worst = &result.figures.worst;
        assert!(worst[0].error_us >= 80.0 && worst[1].error_us <= -80.0);
        assert_eq!(
            [worst[0].cause, worst[1].cause, worst[2].cause],
            [cause, cause, None]
        );
        assert_eq!(worst[1].late_us, times[3] as f64);
    }
}

#[test]
fn the_verdict_turns_exactly_at_p183() {
    assert!(one_late(250_000).ok);
    let result = one_late(250_001);
    assert!(!result.ok);
    assert_eq!((result.figures.over_p183, result.needed_p183_us), (2, 251));
}

#[test]
fn a_sync_that_was_not_sent_is_an_overrun_and_a_double_period() {
    let result = analyse((0..10).map(|index| {
        let sample = sample(index, 0, false);
        let stamp = sample.stamp.filter(|_| index != 4);
        Sample { stamp, ..sample }
    }));
    assert_eq!(result.figures.overruns, 1);
    assert_eq!(result.figures.period_error.max_us, 1000.0);
}

#[test]
fn a_clock_that_loses_50_ns_a_millisecond_drifts_by_50_ppm() {
    let result = analyse((0..2000).map(|index| sample(index, u64::from(index) * 50, false)));
    assert_eq!(result.drift_ppm, Some(50.0));
}

#[test]
fn the_baseline_gets_equal_time_and_no_say_in_the_verdict() {
    let schedule = Schedule::new(PERIOD, Duration::from_secs(1), true);
    assert_eq!(schedule.total, Duration::from_secs(2));
    let result = analyse((0..2000).map(|index| {
        let plain = schedule.is_plain(PERIOD * index);
        sample(index, u64::from(plain && index % 2 == 0) * 400_000, plain)
    }));
    assert!(result.ok);
    assert_eq!(result.figures.period_error.max_us, 0.0);
    let baseline = result.baseline.unwrap();
    assert_eq!((result.figures.cycles, baseline.cycles), (1000, 1000));
    assert_eq!(baseline.over_p183, 4 * 249);
}

#[test]
fn a_stall_beyond_the_drives_range_is_said_so() {
    let run = Run {
        p183_us: 250,
        ..Run::default()
    };
    let verdict = run.verdict(&one_late(26_000_000));
    assert!(
        verdict.starts_with("FAIL at 1000 us: 2 of 2999 periods"),
        "{verdict}"
    );
    assert!(verdict.contains("No P183 would do"), "{verdict}");
}

#[test]
fn dates_agree_with_the_date_command() {
    assert_eq!(utc_text(0), "1970-01-01 00:00:00 UTC");
    assert_eq!(utc_text(1_709_251_199), "2024-02-29 23:59:59 UTC");
    assert_eq!(utc_text(4_107_542_400), "2100-03-01 00:00:00 UTC");
}
