//! Feed, pause and stop on curves that use their limits to the full. The rig judges every cycle.

use std::f64::consts::TAU;

use fastrand::Rng;
use syncaxis::internal::motion::{
    AxisIndex, AxisSet, Counts, Cue, Limits, Outcome, SetPoint, Source,
};

use crate::rig::{LIMITS, Rig};

const DT: f64 = 0.002;
/// So fine that rounding hides no broken limit.
const FINE: Limits = Limits {
    counts_per_turn: (1 << 24) as f64,
    ..LIMITS
};

/// Position, velocity and acceleration of x and y, in turns.
type Sample = [[f64; 3]; 2];

/// A way from rest to rest, as seconds at a share of full jerk. It reaches every limit.
const DASH: [(f64, f64); 7] = [
    (0.05, 1.0),
    (0.05, 0.0),
    (0.05, -1.0),
    (0.014, 0.0),
    (0.05, -1.0),
    (0.05, 0.0),
    (0.05, 1.0),
];

const DASH_TIME: f64 = 0.314;
/// For a jerk of 1: the top speed, for the cruise and half of each ramp.
const DASH_WAY: f64 = 0.005 * 0.164;

/// Dashes of a given jerk, one after the other.
fn dashes(time: f64, count: usize, jerk: f64) -> [f64; 3] {
    let done = (time.max(0.0) / DASH_TIME).floor().min(count as f64 - 1.0);
    let mut left = time.max(0.0) - done * DASH_TIME;
    let [mut p, mut v, mut a] = [done * DASH_WAY * jerk, 0.0, 0.0];
    for &(seconds, share) in &DASH {
        let (t, j) = (left.min(seconds), share * jerk);
        p += t * (v + t * (a / 2.0 + t * j / 6.0));
        v += t * (a + t * j / 2.0);
        a += t * j;
        left -= t;
    }
    if left > 0.0 { [p, 0.0, 0.0] } else { [p, v, a] }
}

/// Each axis is nearly always on one limit or another, and they are out of step.
fn stairs(time: f64) -> Sample {
    let jerk = 0.995 * FINE.jerk;
    [dashes(time, 12, jerk), dashes(time - 0.113, 12, -jerk)]
}

/// A circle of 1.5 turns' radius, whose angle gathers speed and loses it again.
fn circle(time: f64) -> Sample {
    let u = (time / 4.0).min(1.0);
    let sweep = 3.5 * TAU;
    let angle = sweep * (u - (TAU * u).sin() / TAU);
    let rate = sweep / 4.0 * (1.0 - (TAU * u).cos());
    let gain = sweep / 16.0 * TAU * (TAU * u).sin() * f64::from(u < 1.0);
    let (sin, cos) = angle.sin_cos();
    let x = [sin, cos * rate, cos * gain - sin * rate * rate];
    let y = [1.0 - cos, sin * rate, sin * gain + cos * rate * rate];
    [x, y].map(|axis| axis.map(|value| 1.5 * value))
}

struct Run {
    rig: Rig,
    curve: fn(f64) -> Sample,
    next_row: u32,
    /// The curve's own time at the reference.
    time: f64,
}

const ROWS: u32 = 2050;

impl Run {
    fn new(curve: fn(f64) -> Sample) -> Self {
        let mut rig = Rig::new(&[FINE; 2]);
        let source = Source::Path { top_feed: 1.0 };
        rig.follow(AxisSet::first(2), source).unwrap();
        let (next_row, time) = (0, 0.0);
        Self {
            rig,
            curve,
            next_row,
            time,
        }
    }

    fn supply(&mut self, mut rows: u32) {
        while rows > 0 && self.next_row <= ROWS && self.rig.rows.has_room(2) {
            let row = (self.curve)(f64::from(self.next_row) * DT).map(|[p, v, a]| {
                let counts = p * FINE.counts_per_turn;
                SetPoint {
                    position: Counts(counts.round() as i64),
                    fraction: counts - counts.round(),
                    velocity: v,
                    acceleration: a,
                }
            });
            self.rig.rows.push(&row, self.next_row);
            if self.next_row == ROWS {
                self.rig.rows.end();
            }
            (self.next_row, rows) = (self.next_row + 1, rows - 1);
        }
    }

    /// One cycle, after which the reference has to be within 2 counts of 65,536 a turn of the curve.
    fn step(&mut self, rows: u32) {
        self.supply(rows);
        self.rig.step();
        let at = [0, 1].map(|axis| self.rig.position(axis).0 as f64 / FINE.counts_per_turn);
        let miss = |time: f64| {
            let [x, y] = (self.curve)(time);
            (x[0] - at[0]).hypot(y[0] - at[1])
        };
        let (mut early, mut late) = (self.time - 0.1 * DT, self.time + 1.1 * DT);
        for _ in 0..22 {
            let third = (late - early) / 3.0;
            match miss(early + third) < miss(late - third) {
                true => late -= third,
                false => early += third,
            }
        }
        let (following, Cue { line: row, .. }) = self.rig.planner.following();
        assert!(
            miss(early) <= 2.0 / 65536.0,
            "{} off at {early}",
            miss(early)
        );
        // Where the curve is slow the search cannot tell the time, and the row can.
        let row = f64::from(row) * DT;
        self.time = if following.is_empty() {
            early
        } else {
            early.clamp(row, row + DT)
        };
    }

    fn run_while(&mut self, going: impl Fn(&Rig) -> bool) -> f64 {
        let mut cycles = 0;
        while going(&self.rig) {
            self.step(u32::MAX);
            cycles += 1;
            assert!(cycles < 20_000, "it never ends");
        }
        f64::from(cycles) * DT
    }

    fn assert_done(&mut self) {
        self.rig.planner.set_feed(1.0);
        self.run_while(Rig::is_moving);
        assert_eq!(self.rig.planner.ending(AxisIndex(0)), Some(Outcome::Done));
        let end = (self.curve)(f64::from(ROWS) * DT)[0][0] * FINE.counts_per_turn;
        assert_eq!(self.rig.position(0), Counts(end.round() as i64));
    }
}

#[test]
fn a_stop_at_any_moment_keeps_the_curve_and_the_limits_and_is_prompt() {
    for curve in [stairs, circle] {
        let mut slowest = 0.0_f64;
        for cycles in (5..1100).step_by(23) {
            let mut run = Run::new(curve);
            (0..cycles).for_each(|_| run.step(u32::MAX));
            run.rig.planner.stop(AxisSet::one(AxisIndex(1)));
            slowest = slowest.max(run.run_while(Rig::is_moving));
            assert_eq!(run.rig.planner.ending(AxisIndex(0)), Some(Outcome::Stopped));
        }
        // A stop on a line takes up to 0.2 s with these limits.
        assert!(slowest <= 0.4, "{slowest} s");
    }
}

#[test]
fn random_feeds_and_pauses_keep_the_curve_and_the_limits() {
    for seed in 0..12 {
        let mut rng = Rng::with_seed(seed);
        let mut run = Run::new([stairs, circle][seed as usize % 2]);
        for _ in 0..25 {
            let feed = [0.0, 0.0, 0.1, 0.5, 0.9, 1.0, 1.0][rng.usize(..7)];
            run.rig.planner.set_feed(feed);
            let cycles = [3, 30, 250][rng.usize(..3)];
            (0..cycles).for_each(|_| run.step(u32::MAX));
            if feed == 0.0 && cycles == 250 {
                assert_eq!([0, 1].map(|axis| run.rig.velocity(axis)), [0.0; 2]);
            }
        }
        run.assert_done();
    }
}

#[test]
fn half_the_feed_takes_twice_the_time() {
    let mut run = Run::new(circle);
    run.rig.planner.set_feed(0.5);
    let seconds = run.run_while(Rig::is_moving);
    assert!(
        (seconds - 2.0 * f64::from(ROWS) * DT).abs() < 0.02,
        "{seconds}"
    );
}

#[test]
fn a_source_that_falls_behind_slows_the_axes_on_the_curve() {
    for curve in [stairs, circle] {
        let mut run = Run::new(curve);
        (0..500).for_each(|_| run.step(u32::MAX));
        (0..1500).for_each(|_| run.step(0));
        assert!(run.rig.is_moving() && run.rig.velocity(0).abs() < 0.2);
        (0..1000).for_each(|cycle| run.step(cycle % 2));
        run.assert_done();
    }
}
