//! An hour's samples are made up here, since simulating them would take minutes.

use std::path::Path;
use std::time::Duration;

use syncaxis::internal::can::Frame;
use syncaxis::internal::machine::{CycleSample, Description, Observer};
use syncaxis::internal::master::{AxisView, Phase, SYNC};
use syncaxis::internal::motion::Counts;
use syncaxis::internal::report::{Run, RunTrace};
use syncaxis::{Machine, Options};

use crate::page::{assert_near, charts, highest, lines, row};
use crate::{BUS, servo};

const PERIOD: Duration = Duration::from_millis(2);
const CYCLES: u32 = 1_800_000;
/// At 2469.134 s.
const SPIKE: u32 = 1_234_567;
const COUNTS_PER_MM: f64 = 6553.6;

/// A circle of 20 mm, with 5 mm of error in y for one cycle.
fn circle(cycle: u32) -> [AxisView; 2] {
    let (sine, cosine) = (f64::from(cycle) / 300.0).sin_cos();
    let view = |position: f64, velocity, error: f64| AxisView {
        phase: Phase::Enabled,
        position: Counts((position * COUNTS_PER_MM) as i64),
        velocity,
        following_error: Counts((error * COUNTS_PER_MM) as i64),
        ..AxisView::default()
    };
    let x = view(20.0 * cosine, -sine, 0.1 * sine);
    match cycle {
        SPIKE => [x, view(25.0, cosine, 5.0)],
        _ => [x, view(20.0 * sine, cosine, 0.1 * cosine)],
    }
}

#[test]
fn an_hour_stays_a_small_page_and_keeps_a_one_cycle_spike() {
    let text = [BUS, &servo("x", 1, ""), &servo("y", 2, "")].concat();
    let machine = Description::parse(Path::new("hour.toml"), &text).unwrap();
    let mut trace = RunTrace::new(&machine);
    for cycle in 0..CYCLES {
        let sample = CycleSample {
            line: 0,
            time: PERIOD * cycle,
            sync_error_nanos: i64::from(cycle % 1000),
            faulted: false,
        };
        trace.frame(0, sample.time, Frame::new(SYNC, &[]));
        trace.cycle(&sample, &circle(cycle));
    }
    let mut options = Options::default();
    options.virtual_time = true;
    let short_run = Machine::from_toml(&text, &options).unwrap();
    let online = short_run.take_events().remove(0);
    let events = (0..100_000).map(|number| {
        let mut event = online.clone();
        event.time = Duration::from_millis(36 * number);
        event
    });
    let run = Run {
        machine: &machine,
        trace: &trace,
        ending: &short_run.finish(),
        events: &events.collect::<Vec<_>>(),
        events_left_out: 5,
        virtual_time: false,
    };
    let page = run.page();

    assert!(page.len() < 400_000, "{}", page.len());
    assert!(page.contains("200 of 100005 events"));
    assert_eq!(row(&page, "y")[5..7], ["5.0000", "2469.134"]);
    for (title, height) in [("Following error", 5.0), ("Position", 25.0)] {
        let [time, value] = highest(&lines(charts(&page, title)[0])[1]);
        assert_near(time, 2469.134, 5.0);
        assert_near(value, height, 0.5);
    }
    assert_near(
        highest(&lines(charts(&page, "Path of x, y")[0])[0])[1],
        25.0,
        0.3,
    );
    assert_eq!(charts(&page, "SYNC jitter").len(), 1);
    // A SYNC takes at most 55 bits of the 2000 in a period.
    assert_near(
        highest(&lines(charts(&page, "Bus load")[0])[0])[1],
        2.75,
        1.0,
    );
}
