//! The ratio over a million turns: the unwrapping, the filter and the owner, with no bus between.

use std::time::Duration;

use syncaxis::internal::master::Odometer;
use syncaxis::internal::motion::{AxisIndex, Counts, Fraction, Planner};

use crate::bench::*;
use crate::rig::*;

/// The cycles of 2 ms in which the filter gets to know a steady speed.
const SETTLING: i128 = 1500;

/// The counts of the encoder in a period, as a fraction. Gives the worst error in counts of x,
/// while the filter settles and after that.
fn worst_error(range: u64, (counts, periods): (i128, i128), turns: i128) -> [f64; 2] {
    let text = one("").replace("max_velocity = 20", "max_velocity = 200") + &encoder("");
    let machine = describe(&text).unwrap();
    let (mut planner, _rows) =
        Planner::new(Duration::from_millis(2), &[machine.plan.axes[0].limits]);
    planner
        .leaders
        .measured
        .push(machine.plan.io.encoders[0].filter);
    let x = AxisIndex(0);
    // A third of 65536 counts for 8192, from 0 at 0.
    let meeting = syncaxis::internal::machine::Meeting {
        follower: 0.0,
        leader: Some(0.0),
    };
    planner
        .couple(&machine.gear(("x", "belt"), (1, 3), Some(meeting)).unwrap())
        .unwrap();
    let mut odometer = Odometer::new(0, 8192, Some(range));
    let (mut worst, mut judged) = ([0.0_f64; 2], 0);
    let cycles = turns * 8192 * periods / counts.abs();
    for cycle in 0..cycles {
        let nearest = (2 * cycle * counts + periods).div_euclid(2 * periods);
        let raw = nearest.rem_euclid(range.into()) as u32;
        planner.leaders.measured[0].take(Some(odometer.take(raw)));
        planner.advance();
        if planner.is_locked(x) {
            // The reference takes effect three periods after the sample.
            let Counts(sent) = planner.reference(x).position;
            let error = i128::from(sent) * 3 * periods - 8 * (cycle + 3) * counts;
            let worst = &mut worst[usize::from(cycle >= SETTLING)];
            *worst = worst.max(error.abs() as f64 / (3 * periods) as f64);
            judged += 1;
        }
    }
    assert!(
        judged > cycles - 3000,
        "it followed for {judged} of {cycles} cycles"
    );
    worst
}

#[test]
fn geared_a_third_it_stays_within_two_counts_over_a_million_turns() {
    // 200 turns a second. The 32 bits of the follower wrap five times, those of the encoder once.
    for (range, step) in [(1 << 32, (32_771, 10)), (1 << 25, (-22_937, 7))] {
        let worst = span(worst_error(range, step, 1_000_000)).1;
        println!("range {range}: {worst:.2} counts");
        assert!(worst <= 2.0, "{worst}");
    }
}

#[test]
fn near_whole_counts_in_a_period_that_holds_once_the_filter_has_settled() {
    let mut random = fastrand::Rng::with_seed(406);
    let drawn = (0..20).map(|_| (random.i128(1000..3_000_000), 10_007));
    for step in [
        (32_768, 1000),
        (32_001, 1000),
        (3201, 100),
        (1601, 50),
        (1, 30),
    ]
    .into_iter()
    .chain(drawn)
    {
        let [early, worst] = worst_error(20_000, step, 1 + 2 * step.0 / step.1);
        println!("{step:?}: {early:.2} counts, then {worst:.2}");
        assert!(worst <= 2.0, "{step:?}: {worst}");
        // A count of the encoder is 8/3 of the follower's.
        assert!(early <= 2.5 * 8.0 / 3.0, "{step:?}: {early}");
    }
}

#[test]
fn a_ratio_is_exact_in_the_units_as_they_are_written() {
    for (value, terms) in [
        (0.1, (1, 10)),
        (10_000.0 / 3.0, (10_000, 3)),
        (-25.4, (-127, 5)),
        (0.0, (0, 1)),
    ] {
        assert_eq!(Fraction::of(value).unwrap().terms(), terms);
    }
    let text = one("unit = \"mm\"\nunits_per_turn = 0.3")
        + &encoder("unit = \"mm\"\nunits_per_turn = 314.16");
    let coupling = describe(&text)
        .unwrap()
        .gear(("x", "belt"), (2, 7), None)
        .unwrap();
    let syncaxis::internal::motion::Law::Gear(ratio, _) = coupling.law else {
        panic!("this is no gear");
    };
    // 2/7 * 65536/0.3 * 314.16/8192 = 2393.6
    assert_eq!(ratio.terms(), (11_968, 5));
}
