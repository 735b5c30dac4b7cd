//! How soon a stop reaches the drives, and what is said when it does not work.

use std::sync::Arc;
use std::time::Duration;

use syncaxis::Cause;
use syncaxis::internal::sim::stepper::{Defect, Fault, When};
use syncaxis::internal::stepper::{Brake, Command::*, Config, Kind, Steppers};

use crate::rig::*;
use crate::world;

/// With a move of 1500 steps in about a second.
fn gentle(config: Config) -> Config {
    Config {
        max_velocity: 2000.0,
        max_acceleration: 4000.0,
        ..config
    }
}

fn six(kind: Kind) -> Rig {
    let keys = |unit: u8| match kind {
        Kind::Indw => format!("address = '{}'", char::from(b'@' + unit)),
        _ => format!("address = {unit}\nbaud = 9600"),
    };
    let rig = Rig::line((1..=6).map(|unit| gentle(config(kind, &keys(unit)))));
    (0..6).for_each(|axis| rig.steppers.command(axis, to(1_000_000)).unwrap());
    rig
}

fn time_to_reach(rig: &Rig, drives: std::ops::Range<usize>) -> Duration {
    let is_stopping = |drive| rig.simulator.plant(drive, |plant| plant.is_stopping());
    until("all have heard it", || drives.clone().all(is_stopping))
}

#[test]
fn six_drives_on_a_slow_line_hear_a_stop_before_any_is_polled() {
    for kind in [Kind::WadStep, Kind::Ministep, Kind::Indw] {
        let mut slowest = Duration::ZERO;
        for (brake, delay) in [Brake::Ramp, Brake::Quick]
            .into_iter()
            .flat_map(|brake| (0..10).map(move |n| (brake, 13 * n)))
        {
            let rig = six(kind);
            world::sleep(millis(delay));
            rig.steppers.stop_all(brake);
            slowest = slowest.max(time_to_reach(&rig, 0..6));
            until("all stand", || {
                (0..6).all(|axis| !rig.steppers.status(axis).busy)
            });
            assert_eq!(rig.outcomes(), ["stopped"; 6]);
        }
        println!("{kind}: the last of six hears a stop within {slowest:?}");
        assert!(slowest < millis(400), "{kind}: {slowest:?}");
    }
}

#[test]
fn a_stop_waits_for_no_silent_drive_on_its_own_line() {
    for kind in [Kind::WadStep, Kind::Ministep, Kind::Indw] {
        let mut slowest = Duration::ZERO;
        for delay in (0..1200).step_by(70) {
            let rig = six(kind);
            rig.simulator.inject(0, Fault::Silence, When::Always);
            world::sleep(millis(delay));
            rig.steppers.stop_all(Brake::Ramp);
            slowest = slowest.max(time_to_reach(&rig, 1..6));
        }
        println!("{kind}: beside a silent drive, within {slowest:?}");
        assert!(slowest < millis(600), "{kind}: {slowest:?}");
    }
}

#[test]
fn a_stop_waits_for_no_silent_drive_on_another_line() {
    on_all("", |healthy| {
        let mut configs = [config(Kind::WadStep, ""), healthy].map(gentle);
        configs[0].name = "silent".into();
        let lines = configs
            .each_ref()
            .map(|config| simulate(std::slice::from_ref(config)));
        for (config, line) in configs.iter_mut().zip(&lines) {
            config.options.port = line.port().into();
        }
        let steppers = Steppers::open(&configs, host(), Arc::new(|_, _| {})).unwrap();
        for command in [Enable, to(1_000_000)] {
            (0..2).for_each(|axis| steppers.command(axis, command).unwrap());
        }
        lines[0].inject(0, Fault::Silence, When::Always);
        world::sleep(millis(50));
        steppers.stop(0..2, Brake::Ramp);
        let took = until("it has heard", || {
            lines[1].plant(0, |plant| plant.is_stopping())
        });
        assert!(took < millis(120), "{took:?}");
        let error = steppers.command(0, STOP).unwrap_err();
        assert_eq!(
            (error.cause(), error.axis()),
            (Cause::DoesNotStop, Some("silent"))
        );
    });
}

#[test]
fn closing_on_a_dead_line_claims_no_stop() {
    on_all("", |config| {
        let rig = Rig::enabled(gentle(config));
        rig.tell(to(1_000_000));
        rig.simulator.inject(0, Fault::Silence, When::Always);
        let error = rig.steppers.close().unwrap_err();
        assert_eq!(
            (error.cause(), error.axis()),
            (Cause::DoesNotStop, Some("feeder"))
        );
        assert_says(&error, "axis feeder: its standstill could not be confirmed");
        assert_says(&error, "no answer");
    });
}

#[test]
fn a_drive_that_acknowledges_stops_and_runs_on_is_given_up() {
    on_all("", |config| {
        let has_watchdog = matches!(config.kind, Kind::Ministep | Kind::XPlus);
        let rig = Rig::enabled(gentle(config));
        rig.tell(to(1_000_000));
        rig.plant(|plant| plant.set_defect(Some(Defect::DeafToStops)));
        let start = world::now();
        // As from a user who keeps pressing Ctrl-C.
        until("it is given up", || {
            rig.steppers.stop_all(Brake::Quick);
            world::sleep(millis(300));
            !rig.status().busy
        });
        assert_eq!(rig.outcomes(), ["does_not_stop"]);
        assert_refused(rig.steppers.command(0, STOP), "still moving");
        let error = rig.steppers.close().unwrap_err();
        assert_eq!(
            (error.cause(), error.axis()),
            (Cause::DoesNotStop, Some("feeder"))
        );
        assert_says(error, "cut the drive's power");
        assert!(world::now() - start < millis(15_000));
        assert_eq!(
            rig.simulator.plant(0, |plant| plant.watchdog.is_some()),
            has_watchdog
        );
    });
}

#[test]
fn a_motor_that_goes_the_wrong_way_stands_or_dawdles_is_stopped() {
    on_all("", |config| {
        for (defect, command, cause, within) in [
            (Defect::Backwards, to(1500), Cause::Runaway, 1000),
            (Defect::Backwards, Jog(-1000.0), Cause::Runaway, 1000),
            (Defect::Frozen, to(1500), Cause::Overdue, 3500),
            (Defect::Frozen, Jog(1000.0), Cause::Overdue, 3500),
            (Defect::Sluggish, to(9000), Cause::Overdue, 30_000),
        ] {
            let travel = Some((-3000, 9000));
            let rig = Rig::enabled(Config {
                travel,
                ..gentle(config.clone())
            });
            rig.plant(|plant| plant.set_defect(Some(defect)));
            let start = world::now();
            rig.tell(command);
            assert_eq!(rig.fault().cause().code(), cause.code(), "{defect:?}");
            assert!(world::now() - start < millis(within), "{defect:?}");
            assert!(defect != Defect::Backwards || rig.shaft().abs() < 1000);
        }
    });
}

#[test]
fn a_motor_that_turns_back_half_way_is_stopped() {
    on_all("", |config| {
        let rig = Rig::enabled(gentle(config));
        rig.tell(to(20_000));
        until("it is half way", || rig.shaft() > 10_000);
        rig.plant(|plant| plant.set_defect(Some(Defect::Backwards)));
        assert_eq!(rig.fault().cause(), Cause::Runaway);
        assert!(rig.shaft() > 8500, "{}", rig.shaft());
    });
}

fn party() -> Rig {
    Rig::line(["address = 'A'", "address = 'B'"].map(|keys| gentle(config(Kind::Indw, keys))))
}

#[test]
fn stopping_one_indw_lets_its_neighbour_arrive_whoever_obeys() {
    for is_global in [false, true] {
        let rig = party();
        for axis in 0..2 {
            rig.simulator
                .plant(axis, |plant| plant.readings.global_soft_stop = is_global);
            rig.steppers.command(axis, to(10_000)).unwrap();
        }
        world::sleep(millis(1000));
        assert!(rig.finish(STOP) < 5000);
        until("the other stands", || !rig.steppers.status(1).busy);
        assert_eq!(rig.outcomes(), ["stopped", "done"]);
        let neighbour = rig
            .simulator
            .plant(1, |plant| (plant.position(), plant.starts()));
        assert_eq!(neighbour, (10_000, 1 + u32::from(is_global)));
    }
}

#[test]
fn an_indw_is_not_sent_on_after_its_stop_input() {
    let rig = party();
    (0..2).for_each(|axis| rig.steppers.command(axis, to(100_000)).unwrap());
    rig.steppers.command(1, STOP).unwrap();
    world::sleep(millis(10_000));
    rig.plant(|plant| plant.stop_input = true);
    world::sleep(millis(20));
    rig.plant(|plant| plant.stop_input = false);
    assert_says(rig.fault(), "stop input");
    assert_eq!(rig.plant(|plant| plant.starts()), 1);
}

#[test]
fn stopping_one_drive_leaves_the_moves_of_its_neighbours_whole() {
    for delay in (0..400).step_by(9) {
        let rig = Rig::line(
            (1..=2).map(|unit| gentle(config(Kind::WadStep, &format!("address = {unit}")))),
        );
        rig.steppers.command(1, to(100_000)).unwrap();
        let rig = std::rc::Rc::new(rig);
        let stopper = rig.clone();
        world::spawn(move || {
            world::sleep(millis(delay));
            stopper.steppers.stop([1], Brake::Ramp);
        });
        assert_eq!((rig.finish(by(700)), rig.shaft()), (700, 700));
    }
}

#[test]
fn an_indw_program_without_end_runs_only_if_it_is_asked_for() {
    let programs = [
        ("0 +500; G0", "G0 at address 4 goes back for ever"),
        ("0 M400", "leaves the motor turning"),
        ("0 +5; G300", "G0 at address 304"),
        ("0 +5; -5; J4 2; J0 2", "is no plain loop"),
        ("0 T3; +5", "G200 at address 202"),
    ];
    let rig = Rig::enabled(config(Kind::Indw, ""));
    for (program, why) in programs {
        // So that it is read back from the drive, and not only remembered.
        for upload in [program, "200 H0; G200", "300 -5; G0"] {
            rig.call(&format!("upload {upload}"));
        }
        assert_refused(rig.try_call("run 0"), why);
    }
    assert_eq!(rig.plant(|plant| plant.starts()), 0);
    rig.call("upload 0 M400; W100; M0; +5; J9 2; W0; O7");
    rig.call("run 0");
    assert_eq!(rig.settle(), 7);
    rig.call("upload 0 +500; G0");
    assert_refused(rig.try_call("run 0"), "call run-endless 0");
    rig.call("run-endless 0");
    until("it has come round", || rig.shaft() > 2000);
    rig.finish(STOP);
    assert_eq!(rig.outcomes(), ["done", "stopped"]);
    assert_refused(
        party().try_call("run 0"),
        "cannot be read back on a party line",
    );
}
