//! Contours on simulated drives, judged from the references on the wire.

use std::f64::consts::{PI, TAU};
use std::time::Duration;

use syncaxis::internal::sim::OpenDrive;
use syncaxis::{Cause, Contour, ErrorKind, EventKind, Machine, Rotation};

use crate::judge::{Place, assert_limits, assert_within, distance, seconds, stray};
use crate::rig::{PERIOD, mill, saved};
use crate::shapes::{CHORD_ERROR, Drawing, circle, pocket, size, spiral, tangle};
use crate::wire::{COUNT, start};

fn pass(machine: &mut Machine, seconds: f64) {
    machine.sleep(Duration::from_secs_f64(seconds)).unwrap();
}

/// Rounding to counts hides a gentle jerk from one period to the next, but not over five.
#[track_caller]
fn assert_limits_on_the_wire(motion: &[Place], limits: &[[f64; 3]], what: &str) {
    assert_limits(motion, limits, PERIOD, COUNT / 2.0, what);
    let sparse = Vec::from_iter(
        motion
            .iter()
            .copied()
            .step_by(5)
            .chain(motion.last().copied()),
    );
    assert_limits(&sparse, limits, 5.0 * PERIOD, COUNT / 2.0, what);
}

/// Each with the time of LinuxCNC 2.9, and the most of it that a jerk of 40,000 may take.
#[test]
fn three_contours_take_no_longer_than_their_targets() {
    let table = [
        ("circle", circle(), 1.739, 1.05),
        ("spiral", spiral(), 8.548, 1.10),
        ("pocket", pocket(), 8.791, 1.20),
    ];
    for (name, drawing, theirs, gentle) in table {
        for (jerk, most) in [(2e6, 1.0), (4e4, gentle)] {
            let (mut machine, wire) = start(&mill(jerk), "");
            machine.gcode(saved(&drawing.code)).unwrap();
            let (motion, velocities) = (wire.positions(), wire.velocities());
            assert_within(&motion, &drawing.path, 0.05, name);
            assert_limits_on_the_wire(&motion, &mill(jerk), name);
            for (near, velocity) in motion.windows(3).zip(&velocities[1..]) {
                let slope: Place =
                    std::array::from_fn(|axis| (near[2][axis] - near[0][axis]) / (2.0 * PERIOD));
                assert!(
                    distance(&slope, velocity) < jerk * PERIOD.powi(2) / 3.0 + COUNT / PERIOD,
                    "{name}"
                );
            }
            let time = seconds(&motion, PERIOD);
            println!(
                "{name}, jerk {jerk}: {time:.3} s, {:.3} of LinuxCNC's",
                time / theirs
            );
            assert!(time <= most * theirs, "{name} at {jerk}: {time}");
        }
    }
}

#[test]
fn feed_changes_pauses_and_stops_stay_on_random_contours() {
    let seeds = std::env::var("SYNCAXIS_SEEDS").map_or(8, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let (random, what) = (&mut fastrand::Rng::with_seed(seed), &format!("seed {seed}"));
        let limits = [0; 3].map(|_| {
            [
                size(random, 60.0, 250.0),
                size(random, 500.0, 2500.0),
                size(random, 1e4, 2e6),
            ]
        });
        let tolerance = size(random, 0.003, 0.3);
        let drawing = tangle(random, 3, tolerance, 25);
        let (file, (mut machine, wire)) = (saved(&drawing.code), start(&limits, ""));
        machine.start_gcode(&file).unwrap();
        let mut turns_left = if seed % 2 == 0 {
            u32::MAX
        } else {
            random.u32(1..25)
        };
        while machine.remote().progress().is_some() && turns_left > 0 {
            match random.u8(..5) {
                0 => {
                    machine.pause().unwrap();
                    machine.resume();
                }
                1 => machine.set_feed(random.f64()).unwrap(),
                2 => machine.set_feed(0.0).unwrap(),
                _ => machine.set_feed(1.0).unwrap(),
            }
            pass(&mut machine, size(random, 0.002, 0.5));
            turns_left -= 1;
        }
        machine.stop(&[]).unwrap();
        let motion = wire.positions();
        assert_limits_on_the_wire(&motion, &limits, what);
        match turns_left {
            0 => assert_eq!(
                stray(&motion, &drawing.path, tolerance + CHORD_ERROR, tolerance),
                None,
                "{what}"
            ),
            _ => assert_within(&motion, &drawing.path, tolerance + CHORD_ERROR, what),
        }
    }
}

#[test]
fn a_pause_of_the_program_holds_until_it_is_resumed() {
    let (mut machine, wire) = start(&mill(4e4), "");
    let file = saved("G0 X5\nT2 M6\nM0\nG0 X9");
    machine.start_gcode(&file).unwrap();
    // Too early to count.
    machine.resume();
    for (line, tool) in [(2, Some(2)), (3, None)] {
        pass(&mut machine, 2.0);
        let pause = machine.remote().progress().unwrap().pause.unwrap();
        assert_eq!((pause.line, pause.tool), (line, tool));
        assert!((machine.axis("x").unwrap().position - 5.0).abs() < 0.001);
        machine.resume();
    }
    machine.wait(&[]).unwrap();
    assert!((machine.axis("x").unwrap().position - 9.0).abs() < 0.01);
    assert_eq!(machine.remote().progress(), None);
    assert_limits_on_the_wire(&wire.positions(), &mill(4e4), "pauses");
    let events = machine.take_events();
    assert_eq!(
        events
            .iter()
            .filter(|event| event.kind == EventKind::Paused)
            .count(),
        2
    );

    // The next run waits again, and can be given up there.
    machine.start_gcode(&file).unwrap();
    pass(&mut machine, 1.0);
    assert!(machine.remote().progress().unwrap().pause.is_some());
    machine.stop(&[]).unwrap();
    machine.move_to(&[("x", 0.0)]).unwrap();
}

#[test]
fn a_fault_names_its_line() {
    let (mut machine, _) = start(&mill(4e4), "");
    let file = saved("G1 F600 X10\nY10\nX0\nY0");
    machine.start_gcode(&file).unwrap();
    pass(&mut machine, 2.5);
    assert_eq!(
        machine
            .remote()
            .progress()
            .map(|progress| (progress.line, progress.lines)),
        Some((3, 4))
    );
    let mut world = machine.world().unwrap();
    world
        .bus(0)
        .unwrap()
        .node_mut::<OpenDrive>(2)
        .unwrap()
        .raise_alarm(1, 0);
    let error = machine.wait(&[]).unwrap_err();
    assert_eq!(
        (error.kind(), error.axis()),
        (ErrorKind::Machine, Some("y"))
    );
    assert!(error.to_string().contains(".ngc, line 3: "), "{error}");
}

#[test]
fn a_bad_last_line_lets_nothing_move() {
    let (mut machine, wire) = start(&mill(4e4), "travel = [-10.0, 10.0]");
    for (code, cause) in [
        ("G0 X5\nG41", Cause::BadInput),
        ("G0 X5\nG91 X6", Cause::BeyondTravel),
    ] {
        assert_eq!(machine.gcode(saved(code)).unwrap_err().cause(), cause);
    }
    pass(&mut machine, 0.1);
    assert!(wire.positions().iter().all(|place| *place == [0.0; 6]));
}

#[test]
fn a_file_that_changes_while_it_runs_is_stopped() {
    let (mut machine, _) = start(&mill(4e4), "");
    let file = saved(format!("G91 F600\n{}", "G1 X0.01\nY0.01\n".repeat(20_000)));
    machine.start_gcode(&file).unwrap();
    std::fs::write(&file, "G0 X100").unwrap();
    assert!(
        machine
            .wait(&[])
            .unwrap_err()
            .to_string()
            .contains("has changed")
    );
    assert!(machine.axis("x").unwrap().position < 100.0);
}

#[test]
fn the_library_queues_lines_arcs_and_helices() {
    let (mut machine, wire) = start(&mill(4e4), "");
    // The axes are named out of the machine's order.
    let mut contour = Contour::new(&["z", "x", "y"], 0.02);
    contour.speed(40.0).plane(1, 2).line_to(&[0.0, 10.0, 0.0]);
    contour.arc_to(&[0.0, 10.0, 6.0], [10.0, 3.0], Rotation::Anticlockwise);
    contour.rest(Duration::from_millis(100)).arc_to(
        &[-2.0, 10.0, 6.0],
        [6.0, 6.0],
        Rotation::Clockwise,
    );
    machine.contour(&contour).unwrap();
    let mut drawing = Drawing::standard();
    drawing.flat(10.0, 0.0);
    drawing.arc(0, [0.0, 3.0], PI, 0.0);
    drawing.arc(0, [-4.0, 0.0], -TAU, -2.0);
    assert_within(&wire.positions(), &drawing.path, 0.02, "contour");
    let at_speed = (10.0 + 3.0 * PI + (4.0 * TAU).hypot(2.0)) / 40.0 + 0.1;
    assert!((at_speed..at_speed + 0.16).contains(&seconds(&wire.positions(), PERIOD)));

    let flat = || Contour::new(&["x", "y"], 0.01);
    let refused = [
        (
            flat().line_to(&[1.0]).clone(),
            "step 1 of the contour: give 2 numbers",
        ),
        (flat().line_to(&[1.0, f64::NAN]).clone(), "give 2 numbers"),
        (
            flat().speed(0.0).line_to(&[1.0, 1.0]).clone(),
            "not a speed",
        ),
        (
            flat()
                .arc_to(&[0.0, 0.0], [1.0, 1.0], Rotation::Clockwise)
                .clone(),
            "equally far",
        ),
        (
            flat()
                .plane(0, 2)
                .arc_to(&[10.0, 6.0], [1.0, 1.0], Rotation::Clockwise)
                .clone(),
            "plane",
        ),
        (Contour::new(&["x", "x"], 0.01), "named twice"),
        (Contour::new(&["x"], f64::NAN), "tolerance"),
    ];
    for (contour, words) in refused {
        let error = machine.contour(&contour).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
