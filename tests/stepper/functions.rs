//! What only one make of drive has.

use std::time::Duration;

use serde_json::json;
use syncaxis::internal::sim::stepper::Trouble;
use syncaxis::internal::stepper::{Command::*, Kind, Value};

use crate::rig::*;

const MINISTEP_PROTOCOLS: [&str; 2] = ["", "protocol = 'text'"];
const ENCODER: &str = "settings = { following_error_reaction = 0, low_word_first = 0 }";

#[test]
fn ministep_searches_and_releases_its_switch_and_marks_the_edge() {
    for keys in MINISTEP_PROTOCOLS {
        let rig = Rig::enabled(config(Kind::Ministep, keys));
        rig.plant(|plant| plant.switches.home = Some(10..=9000));
        rig.call("search plus");
        assert!(rig.settle() > 10);
        assert_eq!(rig.call("mark"), 10);
        rig.call("release minus");
        assert_eq!(rig.settle(), 9);
        assert_eq!((rig.call("mark"), rig.read("min_speed")), (json!(9), 0.0));
        rig.call("set-mark 70000");
        assert_eq!(rig.call("mark"), 70_000);
    }
}

#[test]
fn ministep_has_an_encoder_inputs_counters_and_a_watchdog() {
    for keys in MINISTEP_PROTOCOLS {
        let rig = Rig::enabled(config(Kind::Ministep, keys));
        rig.call("set-encoder 100");
        rig.finish(to(-130));
        assert_eq!(rig.call("encoder"), -30);
        rig.call("set-counter 3 40");
        for level in [true, false, true] {
            rig.plant(|plant| plant.inputs[1] = level);
            rig.simulator.advance(Duration::from_millis(3));
        }
        let expected = json!({ "x1": false, "x2": false, "x3": true, "counters": [0, 0, 42], "at_mark": false });
        assert_eq!(rig.call("inputs"), expected);
        assert_eq!(
            (rig.read("watchdog"), rig.read("hold_current")),
            (200.0, 300.0)
        );
        assert_eq!(
            rig.steppers.read_parameter(0, "device").unwrap(),
            Value::Text("Ministp3 1.2".into())
        );
        rig.plant(|plant| plant.trouble = Some(Trouble::Stall));
        assert_says(rig.fault(), "lost steps");
    }
}

#[test]
fn wad_step_moves_in_each_byte_order() {
    let rig = Rig::enabled(config(Kind::WadStep, ""));
    for order in 0..4 {
        rig.write("long_byte_order", order.into());
        rig.write("word_byte_order", (order % 2).into());
        rig.write("s_curve_start", 4000.5);
        let target = [259, -3, 0, -260][order as usize];
        assert_eq!((rig.finish(to(target)), rig.shaft()), (target, target));
        assert_eq!(
            (rig.read("s_curve_start"), rig.read("temperature")),
            (4000.5, 31.0)
        );
    }
}

#[test]
fn wad_step_shows_its_limit_switches_and_reloads_its_flash() {
    let rig = Rig::disabled(config(Kind::WadStep, ""));
    rig.plant(|plant| plant.switches.negative_limit = Some(0));
    assert_eq!(rig.call("limits"), json!({ "left": true, "right": false }));
    rig.write("s_curve_above", 0.1);
    rig.steppers.store_parameters(0).unwrap();
    rig.write("s_curve_above", 7.0);
    rig.write("long_byte_order", 2.0);
    rig.call("reload");
    assert_eq!(rig.read("s_curve_above"), 0.1);
}

#[test]
fn x_plus_takes_a_new_set_point_and_speed_without_stopping() {
    let rig = Rig::enabled(config(Kind::XPlus, ""));
    rig.steppers.set_feed(0.1);
    rig.tell(to(100_000));
    rig.reach(2000.0);
    rig.tell(to(120_000));
    rig.steppers.set_feed(1.0);
    until("it is at full speed", || {
        let velocity = rig.plant(|plant| plant.velocity());
        assert!(velocity >= 2000.0);
        velocity == 20_000.0
    });
    rig.simulator.advance(Duration::from_secs(7));
    assert_eq!(rig.settle(), 120_000);
}

#[test]
fn x_plus_homes_by_each_of_its_methods() {
    // The switch begins 2500 steps out. The index is at 3200 in each turn of 12,800.
    let homes = [
        (19, 2499),
        (20, 2500),
        (21, -2499),
        (22, -2500),
        (3, -9600),
        (4, 3200),
        (5, 3200),
        (6, -9600),
    ];
    std::thread::scope(|scope| {
        for (method, shaft) in homes {
            scope.spawn(move || {
                let rig = Rig::enabled(config(
                    Kind::XPlus,
                    &format!("homing = {{ method = {method}, position_steps = 80 }}"),
                ));
                rig.tell(Home);
                rig.simulator.advance(Duration::from_secs(10));
                assert_eq!((rig.settle(), rig.shaft()), (80, shaft), "method {method}");
            });
        }
    });
}

#[test]
fn x_plus_does_not_take_target_reached_for_arrival_after_a_stall() {
    let rig = Rig::enabled(config(Kind::XPlus, ENCODER));
    // The encoder counts in eights.
    assert_eq!((rig.finish(to(803)), rig.shaft()), (800, 803));
    assert_eq!((rig.finish(by(5)), rig.shaft()), (808, 808));
    rig.tell(to(5_000_000));
    rig.plant(|plant| plant.trouble = Some(Trouble::Stall));
    assert_says(rig.fault(), "following error");
    rig.plant(|plant| plant.trouble = None);
    rig.tell(Reset);
    rig.tell(Enable);
    assert_eq!((rig.finish(to(0)), rig.shaft()), (0, 0));
}

#[test]
fn x_plus_latches_a_position_on_each_kind_of_edge() {
    let rig = Rig::enabled(config(Kind::XPlus, ""));
    rig.plant(|plant| plant.switches.probe = Some(100..=199));
    for (edge, target, latched) in [
        ("rising", 300, 100),
        ("falling", 0, 99),
        ("index", 3300, 3200),
    ] {
        rig.call(&format!("arm-probe {edge}"));
        assert_eq!(
            rig.call("probe"),
            json!({ "armed": true, "position": null })
        );
        rig.finish(to(target));
        assert_eq!(rig.call("probe")["position"], latched);
    }
    rig.call("arm-probe off");
    assert_eq!(rig.call("probe")["armed"], false);
}

#[test]
fn x_plus_has_inputs_outputs_an_alarm_log_and_safe_torque_off() {
    let rig = Rig::enabled(config(Kind::XPlus, "settings = { output_config = 7 }"));
    rig.call("output 0 on");
    rig.call("output 2 on");
    rig.call("output 0 off");
    assert_eq!(rig.call("outputs")["outputs"], json!([false, false, true]));
    rig.plant(|plant| plant.switches.home = Some(0..=0));
    assert_eq!(
        rig.call("inputs")["inputs"],
        json!([true, true, true, false])
    );
    assert_refused(
        rig.steppers.write_parameter(0, "output_config", 1.0),
        "has to be disabled",
    );

    assert_eq!(rig.call("safe-torque-off"), false);
    rig.plant(|plant| plant.safe_torque_off = true);
    assert_says(rig.fault(), "Safe Torque Off");
    assert_eq!(rig.call("safe-torque-off"), true);
    rig.plant(|plant| plant.safe_torque_off = false);
    rig.recover(8);

    rig.plant(|plant| plant.trouble = Some(Trouble::Overheating));
    rig.fault();
    assert_eq!(rig.call("alarm-log")[0]["code"], 0x4310);
    rig.call("clear-alarm-log");
    assert_eq!(rig.call("alarm-log"), json!([]));
}

#[test]
fn indw_has_an_output_and_a_trip_point() {
    for keys in ["", "address = 'q'"] {
        let rig = Rig::disabled(config(Kind::Indw, keys));
        assert_eq!(rig.call("inputs"), 0);
        for on in [true, false] {
            rig.call(if on { "output on" } else { "output off" });
            assert_eq!(rig.plant(|plant| plant.output), on);
        }
        for (call, trip) in [
            ("set-trip -70", json!(-70)),
            ("set-trip 0", json!(0)),
            ("clear-trip", json!(null)),
        ] {
            rig.call(call);
            assert_eq!(rig.call("trip"), trip);
        }
    }
}

#[test]
fn indw_stores_lists_and_runs_the_program_of_its_manual() {
    let program = [
        "H0", "V4000", "+1000", "-2000", "W500", "J5 6", "H1", "V8000", "-1556", "+55667", "W0",
        "E0",
    ];
    let addresses = [0, 2, 5, 9, 13, 16, 20, 22, 25, 29, 33, 36];
    let rig = Rig::enabled(config(Kind::Indw, ""));
    rig.call(&format!("upload 0 {}", program.join("; ")));
    let listing = addresses
        .iter()
        .zip(program)
        .map(|(address, text)| json!({ "address": address, "instruction": text }));
    assert_eq!(rig.call("list 0"), listing.collect::<serde_json::Value>());
    rig.call("run 0");
    until("it has begun", || rig.plant(|plant| plant.output));
    rig.simulator.advance(Duration::from_secs(60));
    assert_eq!(rig.settle(), 7 * (1000 - 2000) - 1556 + 55_667);
    assert_eq!(rig.finish(by(3)), rig.shaft());
}

#[test]
fn indw_runs_its_trip_routine_and_a_stop_ends_an_endless_program() {
    let rig = Rig::enabled(config(Kind::Indw, ""));
    rig.call("upload 200 H0");
    rig.call("upload 256 T150; +100; G256");
    rig.call("run-endless 256");
    until("the routine has run", || rig.plant(|plant| plant.output));
    assert!(rig.shaft() >= 150 && rig.status().busy);
    assert_refused(rig.try_call("inputs"), "while a stored program runs");
    assert_eq!(rig.finish(STOP), rig.shaft());
}
