//! Section 5 of the note.

use syncaxis::internal::machine::World;
use syncaxis::internal::sim::Fate;
use syncaxis::{AxisState, EventKind};

use crate::rig::*;

/// The switch is on from 2.6 to 5.6, and index pulses lie at a quarter of each turn.
fn homing_from(start: f64, keys: &str) -> String {
    one(&format!(
        "homing = {{ {keys} }}\nsim = {{ start = {start}, home_switch = [2.6, 5.6], limit_switches = [-4.0, 12.0] }}"
    ))
}

#[test]
fn sections_5_2_3_and_5_2_4_every_start_lands_on_the_same_index_pulse() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
    // The first pulse after the switch comes on: upwards for 8, downwards for 12.
    for (method, pulse) in [(8, 3.25), (12, 5.25)] {
        for (low, high) in [(-3.5, 2.5), (2.7, 5.5), (5.7, 11.5)] {
            for _ in 0..6 {
                let (start, speed, zero_speed) =
                    (between(low, high), between(3.0, 9.0), between(0.8, 2.5));
                let keys = format!("method = {method}, speed = {speed}, zero_speed = {zero_speed}");
                let mut rig = Rig::enabled(&homing_from(start, &keys));
                rig.home(&[]).unwrap();
                rig.move_to(&[("x", 0.0)]).unwrap();
                assert!(
                    (rig.shaft(1) - pulse).abs() < 8.0 * COUNT,
                    "{keys} from {start}: {}",
                    rig.shaft(1)
                );
                assert!(rig.axis("x").unwrap().homed);
            }
        }
    }
}

#[test]
fn section_5_2_user_units_become_the_drives_own() {
    let keys = "unit = \"mm\"\nunits_per_turn = 2.0\np65 = 1500\n\
                homing = { method = 12, offset = -3.0, speed = 12.5, zero_speed = 3.125, acceleration = 100.0 }";
    let mut rig = Rig::up(&one(keys));
    let written = writes(&rig.take_wire());
    // P65 is 25 turns a second: a quarter and a sixteenth of 16384, and half a second to reach it.
    let offset = (-98_304_i32).cast_unsigned();
    for write in [
        (0x6098, 0, 12),
        (0x6099, 1, 4096),
        (0x6099, 2, 1024),
        (0x609A, 0, 50),
        (0x607C, 0, offset),
    ] {
        assert!(
            written.contains(&write),
            "{write:X?} is not in {written:X?}"
        );
    }
    rig.enable(&[]).unwrap();
    rig.home(&["x"]).unwrap();
    rig.move_to(&[("x", 0.0)]).unwrap();
    assert_near(rig.shaft(1), 1.25 - 1.5, 8.0 * COUNT);
}

#[test]
fn section_4_3_the_mode_is_6_for_homing_only_and_interpolation_resumes_without_a_bump() {
    let mut rig = Rig::enabled(&homing_from(0.0, "method = 8"));
    rig.start_homing(&[]).unwrap();
    while !rig.axis("x").unwrap().homed {
        rig.sleep(ms(2)).unwrap();
    }
    assert_eq!(rig.drive(1, |drive| drive.keypad().c95), 2);
    rig.assert_still(|rig| rig.wait(&[]).unwrap());
    assert_eq!(
        (rig.drive(1, |drive| drive.keypad().c95), rig.state("x")),
        (0, AxisState::Enabled)
    );
    let wire = rig.take_wire();
    assert_eq!(writes(&wire), [(0x6060, 0, 6), (0x6060, 0, 7)]);
    assert!(control_words(&wire, 1).starts_with(&[0x000F, 0x001F]));
    assert!(rig.has_power(1));
}

#[test]
fn section_5_2_1_a_stop_halts_the_search_and_the_axis_is_not_homed() {
    let mut rig = Rig::enabled(&homing_from(-3.0, "method = 8, speed = 2.0"));
    rig.start_homing(&[]).unwrap();
    rig.sleep(ms(500)).unwrap();
    rig.stop(&[]).unwrap();
    assert!(control_words(&rig.take_wire(), 1).contains(&0x011F));
    assert!(!rig.axis("x").unwrap().homed && rig.shaft(1) < -1.9);
    rig.assert_still(|_| ());
    rig.home(&[]).unwrap();
    assert_near(
        rig.shaft(1) - rig.axis("x").unwrap().position,
        3.25,
        8.0 * COUNT,
    );
}

#[test]
fn section_5_2_1_feed_zero_suspends_the_search_and_its_time_limit() {
    let mut rig = Rig::enabled(&homing_from(
        0.0,
        "method = 8, speed = 4.0, time_limit = 2.0",
    ));
    rig.start_homing(&[]).unwrap();
    rig.sleep(ms(300)).unwrap();
    rig.set_feed(0.0).unwrap();
    rig.sleep(ms(200)).unwrap();
    rig.assert_still(|rig| rig.sleep(ms(2500)).unwrap());
    assert!(!rig.axis("x").unwrap().homed);
    rig.set_feed(1.0).unwrap();
    rig.wait(&[]).unwrap();
    assert_near(
        rig.shaft(1) - rig.axis("x").unwrap().position,
        3.25,
        8.0 * COUNT,
    );
}

#[test]
fn section_5_2_2_attained_from_last_time_is_not_trusted() {
    let mut rig = Rig::enabled(&homing_from(0.0, "method = 8"));
    rig.home(&[]).unwrap();
    rig.move_to(&[("x", -5.0)]).unwrap();
    rig.home(&[]).unwrap();
    assert_near(rig.shaft(1), 3.25, 0.1);
    assert_eq!(rig.messages(EventKind::Homed).len(), 2);
}

#[test]
fn slow_homing_is_halted_at_its_time_limit() {
    for method in ["8", "\"latch\""] {
        let mut rig = Rig::enabled(&homing_from(
            -3.0,
            &format!("method = {method}, speed = 1.0, time_limit = 0.5"),
        ));
        assert_fails(rig.home(&[]), &["axis x", "time limit"]);
        assert_near(rig.shaft(1), -2.5, 0.05);
        assert!(!rig.axis("x").unwrap().homed);
        rig.assert_recovers();
    }
}

#[test]
fn homing_is_a_call_of_its_own() {
    let mut rig = Rig::up(&two("homing = { method = 8 }"));
    rig.assert_still(|rig| {
        assert_fails(rig.home(&["x"]), &["not enabled"]);
        rig.enable(&[]).unwrap();
        assert_fails(rig.home(&["y"]), &["axis y", "no `homing`"]);
    });
}

#[test]
fn an_alarm_during_homing_leaves_the_drive_fit_to_interpolate() {
    let mut rig = Rig::enabled(&homing_from(-3.0, "method = 8"));
    let mut cycles = 0;
    rig.meddle(move |mut world: World<'_>| {
        cycles += 1;
        if cycles == 200 {
            world
                .bus(0)
                .unwrap()
                .node_mut::<syncaxis::internal::sim::OpenDrive>(1)
                .unwrap()
                .raise_alarm(5, 0);
        }
    });
    assert_fails(rig.home(&[]), &["A5"]);
    rig.assert_recovers();
    assert_eq!(rig.drive(1, |drive| drive.keypad().c95), 0);
}

#[test]
fn bring_up_takes_the_drive_out_of_homing_mode() {
    let mut rig = Rig::cold(&homing_from(0.0, "method = 8"));
    rig.drive(1, |drive| drive.keypad_mut().c95 = 2);
    rig.bring_up().unwrap();
    assert!(writes(&rig.take_wire()).contains(&(0x6060, 0, 7)));
    assert_eq!(rig.drive(1, |drive| drive.keypad().c95), 0);
}

#[test]
fn a_shaft_that_swings_back_off_the_switch_has_not_found_its_far_edge() {
    let mut swings = 0;
    for start in (0..8).map(|step| 0.002 * f64::from(step)) {
        let keys = "method = 'latch', edge = 'falling', speed = 8.0";
        let mut rig = Rig::enabled(&homing_from(start, keys));
        // The references cease for a while at the near edge.
        let mut lost = 0..10;
        rig.tamper(move |frame| {
            let is_past = frame.id() == 0x201 && f64::from(long(frame.data())) * COUNT > 2.6;
            match is_past && lost.next().is_some() {
                true => Fate::Lose,
                false => Fate::Deliver,
            }
        });
        rig.home(&[]).unwrap();
        swings += data_of(&rig.take_wire(), 0x381).len() - 1;
        rig.move_to(&[("x", 0.0)]).unwrap();
        assert_near(rig.shaft(1), 5.6 + 8.0 * 0.0022, 0.005);
    }
    assert!(swings > 0);
}

#[test]
fn sections_3_2_and_5_1_the_latch_on_either_edge_sets_the_origin() {
    for (edge, start, speed, place) in [
        ("rising", 0.0, 1.0, 2.6),
        ("falling", 4.0, 1.0, 5.6),
        ("rising", 7.0, -1.0, 5.6),
    ] {
        let keys =
            format!("method = \"latch\", edge = \"{edge}\", speed = {speed:.1}, offset = 0.5");
        let mut rig = Rig::enabled(&homing_from(start, &keys));
        rig.home(&[]).unwrap();
        rig.move_to(&[("x", 0.0)]).unwrap();
        // The input's filter sees the edge 2.2 ms late.
        assert_near(rig.shaft(1), place + 0.5 + speed * 0.0022, 0.0005);
        let wire = rig.take_wire();
        assert_smooth(&references(&wire, 1));
        assert_near(
            f64::from(long(&data_of(&wire, 0x381)[0])) * COUNT,
            place,
            0.003,
        );
        // Any write to 6060h would switch the latch off (4.3).
        assert!(writes(&wire).is_empty());
    }
}
