//! Each A12 by its real cause, and the emergency message (sections 2.4, 2.6 and 3.4).

use std::time::Duration;

use syncaxis::internal::sim::Quirks;
use syncaxis::{AxisState, EventKind};

use crate::rig::*;

#[test]
fn section_2_4_a_blocked_shaft_is_a12_1_and_the_other_axis_ramps_down() {
    let mut rig = Rig::jogging(&two("p180 = 8000\np181 = 0"));
    rig.drive(1, |drive| drive.block_shaft());
    assert_fails(
        rig.sleep(ms(500)),
        &[
            "axis x (node 1)",
            "A12 d50=1",
            "following error",
            "blocked shaft",
        ],
    );
    assert_eq!(rig.drive(1, |drive| drive.alarm()), Some((12, 1)));
    assert_smooth(&references(&rig.take_wire(), 2));
    assert_eq!(
        (rig.state("x"), rig.state("y")),
        (AxisState::Alarm, AxisState::Enabled)
    );
    assert_near(rig.drive(2, |drive| drive.shaft_speed()), 0.0, 0.05);
    rig.drive(1, |drive| drive.free_shaft());
    rig.assert_recovers();
}

#[test]
fn the_masters_own_watch_trips_before_a_loose_drive() {
    let mut rig = Rig::jogging(&one("max_following_error = 0.1"));
    rig.drive(1, |drive| drive.block_shaft());
    assert_fails(
        rig.sleep(ms(500)),
        &["following error of 0.1", "limit of 0.1 turns"],
    );
    assert_eq!(
        rig.drive(1, |drive| (drive.alarm(), drive.has_power())),
        (None, false)
    );
    rig.drive(1, |drive| drive.free_shaft());
    rig.assert_recovers();
}

#[test]
fn section_3_5_a_silent_master_is_a12_2() {
    let mut rig = Rig::jogging(&one(""));
    rig.world().unwrap().stall(ms(400));
    rig.idle(ms(1500));
    let told = rig.remote().emergencies("x").unwrap();
    assert!(
        told[0].message.contains("A12 d50=2, life guarding"),
        "{told:?}"
    );
    assert!(!rig.has_power(1));
    rig.assert_recovers();
}

#[test]
fn a_late_sync_is_a12_3_from_p183_on() {
    let mut rig = Rig::jogging(&one(""));
    rig.world().unwrap().stall(Duration::from_micros(240));
    rig.sleep(ms(100)).unwrap();
    rig.world().unwrap().stall(Duration::from_micros(260));
    assert_fails(
        rig.sleep(ms(100)),
        &["A12 d50=3", "P183", "syncaxis jitter"],
    );
    rig.assert_recovers();
}

#[test]
fn section_2_6_a_limit_switch_is_a12_4_and_can_only_be_left_backwards() {
    for (edge, way) in [("rising", 1.0), ("falling", -1.0)] {
        let mut rig = Rig::enabled(&one(&format!(
            "limit_switches = \"{edge}\"\nsim = {{ limit_switches = [-4.0, 4.0] }}"
        )));
        assert_fails(
            rig.move_to(&[("x", 9.0 * way)]),
            &["A12 d50=4", "limit switch"],
        );
        assert!((4.0..4.6).contains(&(rig.shaft(1) * way)));
        rig.assert_still(|rig| {
            rig.reset().unwrap();
            rig.enable(&[]).unwrap();
            assert_fails(rig.jog("x", way), &["limit switch"]);
            assert_fails(rig.move_by(&[("x", way)]), &["limit switch"]);
        });
        rig.move_to(&[("x", 2.0 * way)]).unwrap();
        rig.move_to(&[("x", 3.0 * way)]).unwrap();
    }
}

#[test]
fn section_3_4_emergencies_are_told_in_full_with_the_all_clear() {
    let mut rig = Rig::enabled(&two(""));
    rig.drive(1, |drive| drive.raise_alarm(10, 7));
    assert_fails(
        rig.sleep(ms(50)),
        &[
            "A10, a voltage alarm",
            "d49=7",
            "EMCY 1000h",
            "05h generic voltage",
        ],
    );
    assert_eq!(
        data_of(&rig.take_wire(), 0x81),
        [[0x00, 0x10, 0x05, 0x00, 0x04, 7, 0, 0]]
    );
    rig.reset().unwrap();
    let history = rig.remote().emergencies("x").unwrap();
    assert!(
        history.len() == 2 && history[1].message.contains("no error"),
        "{history:?}"
    );
    assert!(rig.remote().emergencies("y").unwrap().is_empty());
}

#[test]
fn a_decimal_sub_code_reads_the_same() {
    let mut rig = Rig::enabled(&one(""));
    rig.drive(1, |drive| {
        drive.set_quirks(Quirks {
            decimal_sub_code: true,
            ..Quirks::default()
        })
    });
    rig.drive(1, |drive| drive.raise_alarm(12, 3));
    assert_fails(rig.sleep(ms(50)), &["A12 d50=3", "sub-code 0Dh"]);
}

#[test]
fn an_alarm_whose_emergency_is_lost_is_still_a_fault() {
    let mut rig = Rig::jogging(&two(""));
    rig.lose(|frame| frame.id() == 0x81);
    rig.drive(1, |drive| drive.raise_alarm(4, 0));
    assert_fails(rig.sleep(ms(50)), &["axis x", "in alarm"]);
    assert_eq!(rig.messages(EventKind::Fault).len(), 1);
}

#[test]
fn a_drive_found_in_alarm_opens_and_needs_a_reset() {
    let mut rig = Rig::cold(&one(""));
    rig.drive(1, |drive| drive.raise_alarm(12, 2));
    rig.bring_up().unwrap();
    assert_fails(rig.enable(&[]), &["axis x", "alarm"]);
    assert_eq!(rig.read_parameter("x", "d50").unwrap(), 2.0);
    rig.assert_recovers();
}

#[test]
fn the_black_box_holds_the_seconds_around_the_fault() {
    let mut rig = Rig::jogging(&one(""));
    rig.sleep(ms(7000)).unwrap();
    let at = rig.now().nanos() as f64 / 1e9;
    rig.drive(1, |drive| drive.raise_alarm(12, 1));
    rig.idle(ms(8000));
    let folder = tempfile::tempdir().unwrap();
    rig.save_black_box(&folder).unwrap();
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("frames.log").contains(" 081#0010010010110000\n"));
    let times: Vec<f64> = read("samples.csv")
        .lines()
        .skip(1)
        .map(|row| row.split(',').next().unwrap().parse().unwrap())
        .collect();
    assert_near(times[0], at - 4.0, 0.02);
    assert_near(times[times.len() - 1], at + 1.0, 0.02);
}
