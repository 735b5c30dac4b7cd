//! Homing, the touch probe, and the stops.

use syncaxis::EventKind;
use syncaxis::internal::sim::Fate;

use crate::rig::{ON_TARGET, Rig, assert_near, assert_says, axis_on, standard_axis};
use crate::sheet::Sheet;

const MODES: [&str; 2] = ["mode = 'csp'\n", "mode = 'ip'\n"];

/// The switch is on from -1.25 to 1.75, or beyond one of the two; index pulses lie at 0.25.
#[test]
fn homing_puts_zero_at_the_home_position_plus_the_offset() {
    for mode in MODES {
        for (method, home) in [
            (1, -2.75),
            (4, 2.25),
            (6, -1.75),
            (8, -0.75),
            (12, 1.25),
            (33, 0.25),
            (37, 0.6),
        ] {
            let keys = format!(
                "{mode}homing = {{ method = {method}, offset = 0.5 }}\nsim = {{ start = 0.6, limit_switches = [-3, 3] }}"
            );
            let mut rig = Rig::enabled(&Sheet::new(), &keys);
            let speeds = rig.watch(|bus| axis_on(bus, 1).shaft_speed().abs());
            rig.machine.home(&["y"]).unwrap();
            let rest = rig.shaft();
            rig.pass(100).unwrap();
            assert_near(rig.shaft(), rest, 0.002);
            assert!(
                speeds.lock().unwrap().iter().all(|&speed| speed < 5.6),
                "faster than the search"
            );
            rig.machine.move_to(&[("y", 0.0)]).unwrap();
            assert_near(rig.shaft(), home + 0.5, 1.5 * ON_TARGET);
        }
    }
}

#[test]
fn homing_settings_go_out_in_counts() {
    let keys = "unit = 'mm'\nunits_per_turn = 5.0\n\
        homing = { method = -3, offset = -1.0, speed = 10.0, zero_speed = 0.5, acceleration = 100.0 }";
    let mut rig = Rig::new(&Sheet::new(), keys);
    let objects = [
        (0x6098, 0),
        (0x607C, 0),
        (0x6099, 1),
        (0x6099, 2),
        (0x609A, 0),
    ];
    assert_eq!(
        objects.map(|(index, sub)| rig.object(index, sub)),
        [0xFD, 0xFFFF_F830, 20_000, 1000, 200_000]
    );
}

#[test]
fn homing_twice_does_not_trust_the_old_result() {
    let mut rig = Rig::enabled(&Sheet::new(), "homing = { method = 34 }");
    for home in [0.25, 3.25] {
        rig.machine.home(&["y"]).unwrap();
        rig.machine.move_to(&[("y", 2.5)]).unwrap();
        assert_near(rig.shaft(), home + 2.5, ON_TARGET);
    }
}

#[test]
fn a_homing_error_or_time_limit_stops_the_axis_and_can_be_recovered_from() {
    for mode in MODES {
        for (keys, words) in [
            (
                "homing = { method = 8 }\nsim = { home_switch = [8, 9], limit_switches = [-2, 2] }",
                "homing error",
            ),
            ("homing = { method = 2, time_limit = 0.3 }", "time limit"),
        ] {
            let mut rig = Rig::enabled(&Sheet::new(), &format!("{mode}{keys}"));
            assert_says(rig.machine.home(&["y"]), words);
            rig.machine.reset().unwrap();
            let rest = rig.shaft();
            rig.machine.enable(&[]).unwrap();
            assert_near(rig.shaft(), rest, 0.002);
            rig.go(0.0);
        }
    }
}

#[test]
fn a_probe_move_stops_after_the_edge_each_time() {
    for mode in MODES {
        let mut rig = Rig::enabled(
            &Sheet::new(),
            &format!("{mode}capture = true\nsim = {{ capture_at = 3.2109 }}"),
        );
        assert_eq!(rig.machine.probe("y", 2.0).unwrap(), None);
        for target in [40.0, -40.0, 40.0] {
            assert_eq!(rig.machine.probe("y", target).unwrap(), Some(3.2109));
            assert_near(rig.shaft(), 3.2109, 2.5);
        }
        let captures = rig
            .machine
            .take_events()
            .into_iter()
            .filter(|event| event.kind == EventKind::Capture);
        assert_eq!(captures.count(), 3);
    }
}

#[test]
fn a_capture_of_the_other_axis_does_not_end_a_probe_move() {
    let sheet = Sheet::new().with_second_axis();
    let sheet = sheet.with_fixed_pdo(0x1802, 0x380, &[0x60B9_0010, 0x60BA_0020]);
    let sheet = sheet.with_fixed_pdo(0x1803, 0x480, &[0x68B9_0010, 0x68BA_0020]);
    let keys = format!(
        "capture = true\n{}node_axis = 2\ncapture = true\nsim = {{ capture_at = 0.5 }}",
        standard_axis("z")
    );
    let mut rig = Rig::enabled(&sheet, &keys);
    rig.machine.jog("z", 3.0).unwrap();
    assert_eq!(rig.machine.probe("y", 20.0).unwrap(), None);
    assert_near(rig.shaft(), 20.0, ON_TARGET);
    let events = rig.machine.take_events();
    let capture = events
        .iter()
        .find(|event| event.kind == EventKind::Capture)
        .unwrap();
    assert_eq!(
        (capture.axis.as_deref(), capture.position),
        (Some("z"), Some(0.5))
    );
    // Probe 1 on, for a single rising edge, on both axes.
    assert!(
        [0x202, 0x302]
            .iter()
            .all(|&id| rig.last(id).ends_with("1100"))
    );
}

#[test]
fn a_probe_move_does_not_go_on_without_the_probe_s_pdo() {
    let mut rig = Rig::enabled(&Sheet::new(), "capture = true");
    rig.bus(|bus| {
        bus.set_tamper(Box::new(|frame, _| {
            if frame.id() == 0x282 {
                Fate::Lose
            } else {
                Fate::Deliver
            }
        }))
    });
    assert_says(rig.machine.probe("y", 40.0), "TPDO");
    assert_near(rig.shaft(), 0.0, 0.01);
}

#[test]
fn halt_keeps_the_power_and_quick_stop_cuts_it_at_rest() {
    for mode in MODES {
        for option in [2, 6] {
            let mut rig = Rig::enabled(&Sheet::new().set("605A", "DefaultValue", option), mode);
            rig.machine.jog("y", 15.0).unwrap();
            rig.pass(300).unwrap();
            rig.machine.halt(&[]).unwrap();
            assert!(rig.axis(|axis| axis.has_power() && axis.shaft_speed().abs() < 0.1));
            rig.machine.jog("y", -15.0).unwrap();
            rig.pass(300).unwrap();
            rig.machine.quick_stop(&[]).unwrap();
            assert!(rig.axis(|axis| !axis.has_power() && axis.shaft_speed().abs() < 0.1));
            rig.machine.enable(&[]).unwrap();
            rig.go(0.0);
        }
    }
}

#[test]
fn an_endless_axis_crosses_the_32_bit_wrap() {
    let keys = "counts_per_turn = 8388608\nsim = { start = 255.0 }\nsdo = [{ index = 0x6065, value = 400000 }]";
    let mut rig = Rig::enabled(&Sheet::new(), keys);
    rig.go(258.0);
    assert_eq!(rig.last(0x202), "0F0000000081");
    rig.go(254.0);
}

#[test]
fn the_touch_probe_takes_one_edge_in_six_cycles_also_at_one_position() {
    let mut rig = Rig::enabled(&Sheet::new(), "capture = true");
    rig.watch(|bus| axis_on(bus, 1).pulse_capture());
    rig.pass(600).unwrap();
    let events = rig.machine.take_events();
    assert_eq!(
        events
            .iter()
            .filter(|event| event.kind == EventKind::Capture)
            .count(),
        50
    );
}
