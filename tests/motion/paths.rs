//! The shapes and rates of path that users bring.

use std::f64::consts::TAU;
use std::fmt::Write;

use syncaxis::internal::motion::{AxisSet, CheckedPath, Curve, Limits, PathAxis, Source};
use tempfile::NamedTempFile;

use crate::allocation::heap_use;
use crate::rig::{IN_TURNS, LIMITS, PERIOD, Rig, TURN, travelling, turns};

const DT: f64 = 0.002;
const COUNT: f64 = 1.0 / TURN;

pub fn axes(limits: Limits) -> [PathAxis; 2] {
    ["x", "y"].map(|name| PathAxis {
        name: name.into(),
        unit: "turns".into(),
        scale: IN_TURNS,
        limits,
    })
}

pub fn save(content: impl AsRef<[u8]>) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    file
}

/// Plays a path on a judged planner. Gives x and y in turns at each cycle.
fn play(path: &CheckedPath, limits: Limits) -> Vec<[f64; 2]> {
    let mut rig = Rig::new(&[limits; 2]);
    path.start()
        .for_each(|(axis, start)| rig.seed(axis.0, start));
    let axes: AxisSet = path.start().map(|(axis, _)| axis).collect();
    rig.follow(axes, Source::Stream).unwrap();
    let mut set_points = path.set_points().unwrap();
    rig.step_with(set_points.next_row().unwrap().unwrap());
    let mut trace = Vec::new();
    while let Some(row) = set_points.next_row().unwrap() {
        rig.step_with(row);
        assert_eq!(rig.planner.following().0, axes);
        trace.push([0, 1].map(|axis| IN_TURNS.units(rig.position(axis))));
    }
    rig.rows.end();
    rig.step();
    assert!(!rig.is_moving());
    assert!(path.end().all(|(axis, end)| rig.position(axis.0) == end));
    trace
}

pub fn follow(content: impl AsRef<[u8]>, limits: Limits) -> Result<Vec<[f64; 2]>, String> {
    let file = save(content);
    let path = CheckedPath::new(file.path(), PERIOD, &axes(limits), 1.0)
        .map_err(|error| error.to_string())?;
    Ok(play(&path, limits))
}

fn table(
    times: impl Iterator<Item = f64>,
    decimals: [usize; 2],
    at: impl Fn(f64) -> [f64; 2],
) -> String {
    let [of_time, of_value] = decimals;
    times.fold("time,x,y\n".into(), |mut text, t| {
        let [x, y] = at(t);
        writeln!(text, "{t:.of_time$},{x:.of_value$},{y:.of_value$}").unwrap();
        text
    })
}

fn even(rate: u32, seconds: u32) -> impl Iterator<Item = f64> {
    (0..=rate * seconds).map(move |row| f64::from(row) / f64::from(rate))
}

fn circle(t: f64) -> [f64; 2] {
    [2.0 * (TAU * t / 2.0).cos(), 2.0 * (TAU * t / 2.0).sin()]
}

/// Waits at 0, goes to 3 on a curve of least jerk, waits, comes back and waits.
fn there_and_back(t: f64) -> [f64; 2] {
    let step = |u: f64| u.powi(3) * (10.0 - 15.0 * u + 6.0 * u * u);
    let x =
        3.0 * (step(((t - 0.313) / 0.5).clamp(0.0, 1.0)) - step(((t - 1.2) / 0.6).clamp(0.0, 1.0)));
    [x, x / 7.0]
}

fn assert_on_circle(content: &str, tolerance: f64, what: &str) {
    let trace = follow(content, LIMITS).unwrap_or_else(|error| panic!("{what}: {error}"));
    let off = trace
        .iter()
        .fold(0.0, |off, [x, y]| (x.hypot(*y) - 2.0).abs().max(off));
    assert!(off <= tolerance, "{what}: {off} off the circle");
    assert!((2.0..2.25).contains(&(trace.len() as f64 * DT)), "{what}");
    // Between the eases it runs at the file's pace: a quarter turn in half a second.
    let ([x, y], [later_x, later_y]) = (trace[300], trace[550]);
    assert!(
        (later_x + y).hypot(later_y - x) <= 2.0 * tolerance,
        "{what}"
    );
}

#[test]
fn a_circle_at_any_rate_and_rounding_is_eased_into_and_kept_to() {
    for rate in [10, 30, 60, 100, 300, 1000, 10_000] {
        for decimals in [2, 3, 6, 15] {
            let content = table(even(rate, 2), [decimals.max(4), decimals], circle);
            let between_rows = 0.5 / f64::from(rate).powi(3);
            let tolerance = 10_f64.powi(-(decimals as i32)) + 2.0 * COUNT + between_rows;
            assert_on_circle(
                &content,
                tolerance,
                &format!("{rate} Hz, {decimals} decimals"),
            );
        }
    }
}

#[test]
fn uneven_rounded_and_offset_times_are_followed() {
    let mut rng = fastrand::Rng::with_seed(3);
    for (longest, decimals) in [(0.001, 6), (0.01, 5), (0.01, 12), (0.03, 6), (0.08, 6)] {
        let times = std::iter::successors(Some(0.0), |&t| {
            (t < 2.0).then(|| t + longest * (0.03 + rng.f64()))
        });
        let content = table(times, [decimals, 6], circle);
        assert_on_circle(&content, 3e-4, &format!("up to {longest} s"));
    }
    assert_on_circle(&table(even(60, 2), [3, 6], circle), 1e-4, "60 Hz in ms");
    for first in [-1.0, 1.8e9] {
        let times = (0..=200).map(|row| first + f64::from(row) / 100.0);
        let content = table(times, [2, 6], |t| {
            circle(((t - first) * 100.0).round() / 100.0)
        });
        assert_on_circle(&content, 2.0 * COUNT, "offset");
    }
}

#[test]
fn a_path_from_rest_on_the_travel_limits_keeps_its_samples_and_times() {
    for rate in [10, 25, 50, 100, 500, 2000] {
        for decimals in [2, 3, 4, 12] {
            let what = format!("{rate} Hz, {decimals} decimals");
            let content = table(even(rate, 2), [4, decimals], there_and_back);
            let trace =
                follow(content, travelling(0.0, 3.0)).unwrap_or_else(|e| panic!("{what}: {e}"));
            let delay = trace.len() - 1003;
            let rounding = 10_f64.powi(-(decimals as i32)).max(COUNT);
            assert!(
                delay == 0 || (rounding > COUNT && delay < 20),
                "{what}: {delay}"
            );
            let on_time = |delay: usize| {
                (0..=1000).step_by(100).all(|cycle| {
                    let expected = there_and_back(cycle as f64 * DT)[0];
                    (trace[cycle + delay][0] - expected).abs() <= 2.0 * rounding
                })
            };
            assert!((0..=delay).any(on_time), "{what}");
        }
    }
}

#[test]
fn an_axis_that_stands_still_in_the_file_does_not_move() {
    for rate in [1, 10, 1000] {
        let still = table(even(rate, 2), [3, 2], |_| [1.25, 3.0]);
        let trace = follow(still, travelling(0.0, 3.0)).unwrap();
        assert!(trace.iter().all(|row| *row == [1.25, 3.0]), "{rate} Hz");
        assert!((1000..1005).contains(&trace.len()), "{rate} Hz");
    }
}

#[test]
fn two_rows_are_a_line_at_their_own_speed() {
    let trace = follow("t,y,x\n5,0,1\n6,-10,21\n", LIMITS).unwrap();
    assert!(
        trace
            .iter()
            .all(|[x, y]| (x - 1.0 + 2.0 * y).abs() <= 2.0 * COUNT)
    );
    assert_eq!(trace[400][0] - trace[150][0], 10.0);
    assert_eq!(trace.last(), Some(&[21.0, -10.0]));
}

#[test]
fn waypoints_are_not_overshot_and_equal_ones_are_a_wait() {
    let trace = follow("t,x\n0,0\n1,10\n2,10\n3,0\n", travelling(0.0, 10.0)).unwrap();
    assert!(trace[500..=1000].iter().all(|[x, _]| *x == 10.0));
    let typed = follow("t,x\n0,0\n1,1.25\n2,1.25\n3,1.26\n4,0\n", LIMITS).unwrap();
    assert!(typed[500..1000].iter().all(|[x, _]| *x == 1.25));
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..40 {
        let (mut content, mut time) = (String::from("t,x\n"), 0.0);
        let values = [(); 8].map(|()| f64::from(rng.u8(..4)) * 0.1);
        for value in values {
            writeln!(content, "{time:.1},{value:.1}").unwrap();
            time += [0.2, 0.5, 2.0][rng.usize(..3)];
        }
        // Going beyond a waypoint and back would make the way longer.
        let direct: f64 = values.windows(2).map(|x| (x[1] - x[0]).abs()).sum();
        let trace = follow(&content, LIMITS).unwrap();
        let way: f64 = trace.windows(2).map(|x| (x[1][0] - x[0][0]).abs()).sum();
        assert!((way - direct).abs() <= 16.0 * COUNT, "{way}: {content}");
    }
}

#[test]
fn a_peak_between_two_equal_samples_of_a_sine_is_kept() {
    let content = table(even(10, 3), [1, 6], |t| [(TAU * t).sin(), 0.0]);
    let trace = follow(content, LIMITS).unwrap();
    let peak = trace[500..1000]
        .iter()
        .fold(0.0, |peak, [x, _]| x.max(peak));
    assert!((peak - 1.0).abs() < 2e-4, "{peak}");
    let clipped = table(even(10, 3), [1, 6], |t| [(TAU * t).sin(), 0.0]);
    let refusal = follow(clipped, travelling(-0.96, 0.96)).unwrap_err();
    assert!(
        refusal.contains("outside its travel of -0.96001 to 0.96001"),
        "{refusal}"
    );
}

#[test]
fn what_the_axes_cannot_do_is_refused_with_its_line() {
    let sine = |size: f64, rate: f64| {
        table(even(1000, 1), [3, 9], move |t| {
            [0.0, size * (rate * t).sin()]
        })
    };
    let step = |at: f64, size: f64| {
        table(even(1000, 1), [3, 6], move |t| {
            [if t < at { 0.0 } else { size }, 0.0]
        })
    };
    let cases: [(String, &[&str]); 8] = [
        (
            "t,x\n0,0\n1,21\n".into(),
            &[
                "axis x",
                "velocity of 21 turns/s, above its max_velocity of 20",
            ],
        ),
        (
            sine(1.0, 15.0),
            &["axis y", "acceleration of 22", "max_acceleration of 200"],
        ),
        (
            sine(0.1, 40.0),
            &["axis y", "jerk of 6", "max_jerk of 4000"],
        ),
        (step(0.5, 1.0), &["line 50", "max_velocity"]),
        (step(0.5, 0.001), &["line 50", "max_jerk"]),
        (step(0.0005, 0.01), &["axis x", "max_"]),
        (
            "t,x\n0,0\n0.1,1.9\n".into(),
            &["line 2", "starts at 19 turns/s"],
        ),
        (
            "t,x\n0,0\n9,30\n20,31\n".into(),
            &["line 4", "31 turns, outside its travel of -30 to 30"],
        ),
    ];
    for (content, expected) in cases {
        let refusal = follow(content, travelling(-30.0, 30.0)).unwrap_err();
        assert!(
            expected.iter().all(|part| refusal.contains(part)),
            "{refusal}"
        );
    }
}

#[test]
fn memory_does_not_grow_with_the_path() {
    let [short, long] = [5, 25].map(|seconds| {
        let file = save(table(even(1000, seconds), [3, 5], circle));
        heap_use(|| drop(CheckedPath::new(file.path(), PERIOD, &axes(LIMITS), 1.0).unwrap()))
            .peak_bytes
    });
    assert!(long <= short + short / 10, "{short} bytes grew to {long}");
}

#[test]
fn a_file_that_changes_after_its_check_is_refused() {
    let content = table(even(1000, 20), [3, 5], circle);
    let file = save(&content);
    let path = CheckedPath::new(file.path(), PERIOD, &axes(LIMITS), 1.0).unwrap();
    let mut set_points = path.set_points().unwrap();
    std::fs::write(&file, content.replace("10.000,2.0", "10.000,9.0") + "\n").unwrap();
    let refusal = path.set_points().err().unwrap().to_string();
    assert!(refusal.contains("has changed"), "{refusal}");
    while let Ok(row) = set_points.next_row() {
        assert!(row.unwrap()[0].position < turns(2.01));
    }
}
