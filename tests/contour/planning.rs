//! The planner's rows, held to the program and to the limits.

use crate::judge::{assert_limits, assert_within, distance, seconds};
use crate::rig::{PERIOD, Planned, check, describe, machine_file, mill, plan, saved};
use crate::shapes::{CHORD_ERROR, Drawing, polygon, size, tangle};

fn on_the_mill(code: &str, jerk: f64) -> Planned {
    plan(code, &describe(&machine_file(&mill(jerk), "", "")))
}

fn time_of(code: &str) -> f64 {
    seconds(&on_the_mill(code, 4e4).exact, PERIOD)
}

/// Velocity and acceleration must be those of the positions, as far as the jerk lets them differ.
fn assert_true_derivatives(planned: &Planned, limits: &[[f64; 3]], what: &str) {
    for (row, near) in planned.exact.windows(3).enumerate() {
        for (axis, [.., jerk]) in limits.iter().enumerate() {
            let [before, at, after] = [near[0][axis], near[1][axis], near[2][axis]];
            let velocity = (after - before) / (2.0 * PERIOD) - planned.velocities[row + 1][axis];
            let acceleration =
                (after - 2.0 * at + before) / PERIOD.powi(2) - planned.accelerations[row + 1][axis];
            assert!(
                velocity.abs() <= jerk * PERIOD.powi(2) / 6.0,
                "{what}, row {row}"
            );
            assert!(
                acceleration.abs() <= jerk * PERIOD / 3.0,
                "{what}, row {row}"
            );
        }
    }
}

#[test]
fn random_contours_keep_tolerance_and_limits() {
    let seeds = std::env::var("SYNCAXIS_SEEDS").map_or(40, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let (random, what) = (&mut fastrand::Rng::with_seed(seed), &format!("seed {seed}"));
        let limits: Vec<[f64; 3]> = (0..random.usize(3..=6))
            .map(|_| {
                [
                    size(random, 30.0, 400.0),
                    size(random, 200.0, 8000.0),
                    size(random, 3e3, 5e6),
                ]
            })
            .collect();
        let tolerance = size(random, 0.002, 0.5);
        let drawing = tangle(random, limits.len(), tolerance, 60);
        let machine = describe(&machine_file(&limits, "", ""));
        let planned = plan(&drawing.code, &machine);
        assert_within(
            &planned.counted,
            &drawing.path,
            tolerance + CHORD_ERROR,
            what,
        );
        assert_limits(&planned.exact, &limits, PERIOD, 1e-11, what);
        assert_true_derivatives(&planned, &limits, what);
        assert!(
            distance(planned.exact.last().unwrap(), &drawing.at()) < 1e-6,
            "{what}"
        );
        for rates in [&planned.velocities, &planned.accelerations] {
            assert_eq!([rates[0], rates[rates.len() - 1]], [[0.0; 6]; 2], "{what}");
        }
    }
}

#[test]
fn a_line_takes_hardly_longer_than_its_s_curve() {
    // The way at full speed, the time to gain that speed, and the time to gain the acceleration.
    let least = 80.0 / 200.0 + 200.0 / 2000.0 + 2000.0 / 4e4;
    for code in ["G0 X80", "G1 F12000 X10\nX10\nX10.001\nX80"] {
        assert!(
            (least - PERIOD..least * 1.01).contains(&time_of(code)),
            "{code}: {}",
            time_of(code)
        );
    }
}

#[test]
fn the_look_ahead_spans_as_many_segments_as_a_stop_takes() {
    // A stop from 200 mm/s at 20 mm/s² takes 1000 mm: 10,000 of these lines.
    let mut drawing = Drawing::new("G64 P0.002 F12000", 6);
    for step in 1..=30_000 {
        let (sin, cos) = (f64::from(step) * 0.1 / 1e4).sin_cos();
        drawing.flat(1e4 * sin, 1e4 - 1e4 * cos);
    }
    let limits = [[200.0, 20.0, 2000.0]; 2];
    let planned = plan(&drawing.code, &describe(&machine_file(&limits, "", "")));
    assert_limits(&planned.exact, &limits, PERIOD, 1e-11, "arc");
    assert!(seconds(&planned.exact, PERIOD) < 1.02 * (3000.0 / 200.0 + 200.0 / 20.0));
}

#[test]
fn a_polygon_within_the_tolerance_of_a_circle_runs_as_that_circle() {
    let round = time_of("G64 P0.05 F12000 G3 I-20");
    for sides in [48, 100, 5000] {
        let time = time_of(&polygon(sides, 20.0).code);
        assert!(
            time < 1.04 * round,
            "{sides} sides take {time} s, the circle {round}"
        );
    }
}

#[test]
fn a_circle_does_not_shrink_by_its_tolerance() {
    let motion = on_the_mill("G64 P0.05 F6000 G3 I-20", 4e4).exact;
    for place in &motion[motion.len() / 4..motion.len() * 3 / 4] {
        assert!(((place[0] + 20.0).hypot(place[1]) - 20.0).abs() < 0.001);
    }
}

#[test]
fn each_move_keeps_its_own_feed() {
    let planned = on_the_mill("G1 X20 F6000\nX25 F300\nX45 F6000", 4e4);
    let fastest = |line| {
        let rows = planned
            .velocities
            .iter()
            .zip(&planned.cues)
            .filter(|(_, cue)| cue.line == line);
        rows.fold(0.0, |most, (velocity, _)| velocity[0].max(most))
    };
    for (line, speed) in [(1, 100.0), (2, 5.0), (3, 100.0)] {
        assert!(
            (0.999 * speed..=speed).contains(&fastest(line)),
            "line {line}: {}",
            fastest(line)
        );
    }
}

#[test]
fn a_contour_along_the_ends_of_the_travel_stays_inside() {
    let machine = describe(&machine_file(&mill(4e4), "travel = [0.0, 20.0]", ""));
    let code = "G64 P0.3 F12000 G1 X15\nG3 X20 Y5 J5\nG1 Y10\nG3 I-10\nG1 Y20\nX0\nY0";
    for place in plan(code, &machine).counted {
        assert!(
            place.iter().all(|position| (0.0..=20.0).contains(position)),
            "{place:?}"
        );
    }
}

#[test]
fn an_exact_path_stops_at_corners_but_not_where_moves_are_tangent() {
    let rests = |mode: &str| {
        let planned = on_the_mill(&format!("{mode} F3000 G1 X10\nG3 X15 Y5 J5\nG1 X25"), 4e4);
        let rows = planned.exact.iter().zip(&planned.velocities);
        Vec::from_iter(
            rows.filter(|(_, velocity)| **velocity == [0.0; 6])
                .map(|(place, _)| place[0].round()),
        )
    };
    assert_eq!(rests("G64"), [0.0, 25.0]);
    assert_eq!(rests("G61"), [0.0, 15.0, 25.0]);
    assert_eq!(rests("G61.1"), [0.0, 10.0, 15.0, 25.0]);
}

#[test]
fn the_time_of_a_check_is_that_of_the_rows() {
    let code = "G1 X5 F600\nG4 P0.25\nG2 I3\nM8\nG0 Z4";
    let machine = describe(&machine_file(&mill(4e4), "", ""));
    let rows = plan(code, &machine).exact.len();
    let file = saved(code);
    let seconds = check(&file, &machine).unwrap().seconds();
    assert!((seconds.unwrap() - (rows - 1) as f64 * PERIOD).abs() < 1e-9);
    assert!((time_of("G0 X1\nG4 P0.5\nX2") - 2.0 * time_of("G0 X1") - 0.5).abs() < PERIOD / 2.0);
}

#[test]
fn extreme_feeds_and_sizes_are_planned() {
    let machine = describe(&machine_file(&mill(4e4), "", ""));
    let cases = [
        ("G1 F0.001 X0.01\nG0 X200\nG1 X200.01", 1200.0 + 1.1),
        ("G1 F60 X100000\nY0.000001\nX0", 200_000.0),
        ("G64 P100 G1 F60 X1\nG4 P1000000", 1_000_001.0),
        ("G2 F600 X100 I50 J-1000000", 10.0),
    ];
    for (code, least) in cases {
        let file = saved(code);
        let seconds = check(&file, &machine).unwrap().seconds().unwrap();
        assert!(
            (0.999 * least..1.005 * least).contains(&seconds),
            "{code}: {seconds}"
        );
    }
}
