//! Paths and moves that are slowed, paused, stopped, or given new targets all the time.

use std::f64::consts::TAU;
use std::fmt::Write;
use std::path::PathBuf;

use syncaxis::internal::machine::World;
use syncaxis::internal::program::Program;
use syncaxis::{AxisState, Cause, Move};
use tempfile::TempDir;

use crate::outcomes::cause;
use crate::rig::{
    COUNT, PERIOD, Rig, assert_fails, assert_near, assert_smooth, axis, ms, one, references, two,
};

/// Three rounds of a circle with a radius of 2, each in `seconds`. It begins and ends at zero.
fn circle(seconds: f64) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let mut text = "time,x,y\n".to_owned();
    for row in 0..=600 {
        let rounds = f64::from(row) / 200.0;
        let (sin, cos) = (TAU * rounds).sin_cos();
        writeln!(
            text,
            "{:.6},{:.7},{:.7}",
            rounds * seconds,
            2.0 * sin,
            2.0 - 2.0 * cos
        )
        .unwrap();
    }
    let file = folder.path().join("circle.csv");
    std::fs::write(&file, text).unwrap();
    (folder, file)
}

/// What has been on the wire since the last call, in turns. It has to keep the limits.
fn trail(rig: &Rig) -> Vec<(f64, f64)> {
    let wire = rig.take_wire();
    let [x, y] = [1, 2].map(|node| references(&wire, node));
    assert_smooth(&x);
    assert_smooth(&y);
    let turns = |counts: i32| f64::from(counts) * COUNT;
    x.into_iter()
        .map(turns)
        .zip(y.into_iter().map(turns))
        .collect()
}

#[track_caller]
fn assert_on_circle(rig: &Rig) {
    for (x, y) in trail(rig) {
        assert_near(x.hypot(y - 2.0), 2.0, 2.0 * COUNT);
    }
}

fn speed(rig: &Rig) -> f64 {
    let [x, y] = ["x", "y"].map(|name| rig.axis(name).unwrap().velocity);
    x.hypot(y)
}

#[test]
fn the_feed_and_a_pause_reach_a_started_path() {
    let (_folder, file) = circle(1.0);
    let mut rig = Rig::enabled(&two(""));
    let began = rig.now();
    rig.start_follow(&file).unwrap();
    assert!(rig.now() < began + ms(10));
    rig.sleep(ms(600)).unwrap();
    assert_near(speed(&rig), 2.0 * TAU, 0.01);
    assert_eq!(cause(rig.move_by(&[("x", 1.0)])), Cause::Busy);
    assert_eq!(cause(rig.follow(&file)), Cause::Busy);
    for feed in [0.5, 0.0, 0.25] {
        rig.remote().set_feed(feed).unwrap();
        rig.sleep(ms(300)).unwrap();
        assert_near(speed(&rig), feed * 2.0 * TAU, 0.01);
    }
    rig.set_feed(1.0).unwrap();
    rig.sleep(ms(200)).unwrap();
    rig.pause().unwrap();
    rig.assert_still(|rig| rig.idle(ms(2000)));
    assert_eq!(rig.state("x"), AxisState::Moving);
    rig.resume();
    rig.wait(&[]).unwrap();
    assert_near(rig.shaft(1).hypot(rig.shaft(2)), 0.0, 0.002);
    assert_on_circle(&rig);
}

#[test]
fn a_stop_or_the_fault_of_another_axis_brakes_along_the_path() {
    let (_folder, file) = circle(1.0);
    for tenth in 1..=10 {
        let jam = format!("sim = {{ blocked_at = {} }}", tenth as f64 / 10.0);
        let mut rig = Rig::enabled(&(two("") + &axis("z", 3, &jam)));
        rig.jog("z", 2.0).unwrap();
        let error = rig.follow(&file).unwrap_err();
        assert_eq!(error.axis(), Some("z"));
        assert_on_circle(&rig);

        let mut rig = Rig::enabled(&two(""));
        let (mut cycle, remote) = (0, rig.remote());
        rig.meddle(move |_: World<'_>| {
            cycle += 1;
            if cycle == 47 * tenth {
                remote.stop();
            }
        });
        let began = rig.now();
        assert_eq!(cause(rig.follow(&file)), Cause::Stopped);
        assert!(rig.now() < began + ms(94 * tenth + 400));
        assert_on_circle(&rig);
    }
}

#[test]
fn a_path_that_is_too_fast_names_the_feed_that_fits_and_runs_at_it() {
    // 8 pi turns a second on a radius of 2 take 316 turns/s^2, and the limit is 200.
    let (_folder, file) = circle(0.5);
    let mut rig = Rig::enabled(&two(""));
    let error = rig.follow(&file).unwrap_err();
    let Cause::TooFast {
        fitting_share: Some(share),
        ..
    } = error.cause()
    else {
        panic!("{error}");
    };
    let touching = (200.0 / (2.0 * (2.0 * TAU).powi(2))).sqrt();
    assert!((0.85 * touching..=touching).contains(&share), "{share}");
    assert_fails::<()>(Err(error), &[&format!("`feed {:.0}`", share * 100.0)]);
    rig.set_feed(share).unwrap();
    rig.start_follow(&file).unwrap();
    rig.set_feed(1.0).unwrap();
    rig.sleep(ms(1000)).unwrap();
    assert_near(speed(&rig), share * 4.0 * TAU, 0.01);
    rig.wait(&[]).unwrap();
    assert_on_circle(&rig);
}

#[test]
fn a_path_beyond_the_travel_is_refused_for_that() {
    let (_folder, file) = circle(2.0);
    let mut rig = Rig::enabled(&two("travel = [-0.01, 0.01]"));
    assert_eq!(cause(rig.follow(file)), Cause::BeyondTravel);
}

#[test]
fn a_path_whose_file_changes_under_it_ends_on_the_curve() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("long.csv");
    let rows = (0..40_000).map(|row| format!("{0},{0}\n", f64::from(row) / 1000.0));
    std::fs::write(&file, "time,x\n".to_owned() + &rows.collect::<String>()).unwrap();
    let mut rig = Rig::enabled(&two(""));
    rig.start_follow(&file).unwrap();
    std::fs::write(&file, "").unwrap();
    assert_fails(rig.wait(&[]), &["long.csv"]);
    assert_eq!(rig.state("x"), AxisState::Enabled);
    assert!(trail(&rig).last().unwrap().0 < 39.0);
}

#[test]
fn a_stream_obeys_the_feed_too() {
    let mut rig = Rig::enabled(&one(""));
    let remote = rig.remote();
    let mut stream = rig.stream(&["x"], ms(300)).unwrap();
    for row in 1..=1000 {
        if row == 400 {
            remote.set_feed(0.5).unwrap();
        }
        let u = f64::from(row) / 1000.0;
        stream
            .push(&[8.0 * u.powi(3) * (10.0 - 15.0 * u + 6.0 * u * u)])
            .unwrap();
    }
    stream.finish().unwrap();
    let sent = references(&rig.take_wire(), 1);
    assert_smooth(&sent);
    // 250 rows at full pace, and 750 at half.
    assert_near(sent.len() as f64, 1750.0, 60.0);
    assert_near(rig.shaft(1), 8.0, 0.002);
}

#[test]
fn a_pause_from_another_thread_outlasts_a_stop_and_ones_own_does_not() {
    let mut rig = Rig::jogging(&two(""));
    rig.pause().unwrap();
    rig.stop(&["x"]).unwrap();
    rig.assert_still(|rig| rig.idle(ms(100)));
    rig.stop(&["y"]).unwrap();
    rig.move_by(&[("x", 1.0)]).unwrap();

    rig.remote().pause();
    rig.stop(&[]).unwrap();
    rig.assert_still(|rig| rig.start_move_by(&[("x", 1.0)]).unwrap());
    let before = rig.shaft(1);
    rig.remote().resume();
    rig.wait(&[]).unwrap();
    assert_near(rig.shaft(1), before + 1.0, 0.002);
}

#[test]
fn a_move_keeps_to_its_speed_along_the_line() {
    let mut rig = Rig::enabled(&two("units_per_turn = 2.0"));
    rig.start_move(&Move::to(&[("x", 30.0), ("y", -40.0)]).speed(5.0))
        .unwrap();
    for (feed, expected) in [(1.0, [3.0, -4.0]), (0.5, [1.5, -2.0])] {
        rig.set_feed(feed).unwrap();
        rig.sleep(ms(500)).unwrap();
        for (name, velocity) in ["x", "y"].into_iter().zip(expected) {
            assert_near(rig.axis(name).unwrap().velocity, velocity, 1e-6);
        }
    }
    for wrong in [0.0, -1.0, f64::NAN] {
        assert_fails(
            rig.perform(&Move::by(&[("x", 1.0)]).speed(wrong)),
            &["speed"],
        );
    }
}

#[test]
fn programs_have_the_same_words() {
    let (folder, _) = circle(1.0);
    let mut rig = Rig::enabled(&(two("") + &axis("speed", 3, "")));
    let parse = |rig: &Rig, text: &str| {
        Program::parse(
            &folder.path().join("p"),
            &format!("enable\n{text}"),
            rig.description(),
        )
    };
    assert_fails(parse(&rig, "pause\nmove x=1"), &["line 3", "never end"]);
    assert_fails(parse(&rig, "move x=1 speed 0"), &["line 2", "speed of 0"]);
    let text = "feed 50\nstart follow circle.csv\nwait 1\npause\nwait 1\nresume\nfeed 100\nwait\n\
                move speed=1 Speed 0,5\nmove speed = 2";
    let began = rig.now();
    parse(&rig, text)
        .unwrap()
        .run(&mut rig, || Ok(()), |_, _| ())
        .unwrap();
    // The path takes 3 s, and loses 0.5 s to the feed and 1 s to the pause. The slow move takes 2 s.
    assert!((ms(6700)..ms(7400)).contains(&rig.now().since(began)));
    assert_near(rig.shaft(3), 2.0, 0.002);
    assert_on_circle(&rig);
}

/// Gives x and y a new target every `cycles`, and says how fast they go and how far behind they
/// are at worst in the last of three seconds. A `start` takes one cycle.
fn chase(rig: &mut Rig, cycles: u32, target: impl Fn(f64) -> (f64, f64)) -> (f64, f64) {
    let (mut slowest, mut farthest) = (f64::INFINITY, 0.0_f64);
    for step in 1..=1500 / cycles {
        let time = f64::from(step * cycles) * PERIOD;
        let (x, y) = target(time);
        rig.start_move_to(&[("x", x), ("y", y)]).unwrap();
        rig.sleep(ms(2) * (cycles - 1)).unwrap();
        if time > 2.0 {
            slowest = slowest.min(speed(rig));
            farthest = farthest.max((x - rig.shaft(1)).hypot(y - rig.shaft(2)));
        }
    }
    rig.wait(&[]).unwrap();
    (slowest, farthest)
}

#[test]
fn axes_keep_up_with_a_target_that_is_renewed_every_few_cycles() {
    for cycles in [2, 3, 10] {
        for pace in [1.0, 12.0] {
            for heading in [0.0, 0.3, 0.8, 2.0_f64] {
                let (sin, cos) = heading.sin_cos();
                let mut rig = Rig::enabled(&two(""));
                let line = |time| (pace * time * cos, pace * time * sin);
                let (slowest, farthest) = chase(&mut rig, cycles, line);
                assert!(
                    slowest >= 0.9 * pace && farthest < 0.25 * pace,
                    "{slowest} {farthest}"
                );
                for (x, y) in trail(&rig) {
                    assert_near(x * sin - y * cos, 0.0, 0.005);
                }
            }
            for radius in [2.0, 8.0] {
                let mut rig = Rig::enabled(&two(""));
                let (slowest, farthest) = chase(&mut rig, cycles, |time| {
                    let (sin, cos) = (pace * time / radius).sin_cos();
                    (radius * sin, radius - radius * cos)
                });
                assert!(
                    slowest >= 0.9 * pace && farthest < 0.25 * pace,
                    "{cycles} {pace} {radius}: {slowest} {farthest}"
                );
                trail(&rig);
            }
        }
    }
}

#[test]
fn a_far_target_that_wavers_is_approached_at_full_speed() {
    let mut rig = Rig::enabled(&two(""));
    let (slowest, _) = chase(&mut rig, 2, |time| {
        (100.0, 50.0 + 0.2 * (40.0 * time).sin())
    });
    assert!(slowest >= 0.99 * 20.0_f64.hypot(10.0), "{slowest}");
    trail(&rig);
}
