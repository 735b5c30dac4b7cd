//! Section 3.5 of the note.

use syncaxis::internal::sim::{Node, Quirks};

use crate::rig::*;

#[test]
fn section_3_5_life_guarding_is_armed_before_enabling_and_disarmed_at_a_clean_exit() {
    let mut rig = Rig::up(&one(""));
    let written = writes(&rig.take_wire());
    assert!(written.contains(&(0x100C, 0, 25)) && written.contains(&(0x100D, 0, 4)));
    assert!(rig.drive(1, |drive| drive.slave().is_guarded()));
    rig.sleep(ms(1000)).unwrap();
    let answers = data_of(&rig.take_wire(), 0x701);
    assert!((36..=40).contains(&answers.len()));
    assert!(
        answers
            .windows(2)
            .all(|pair| pair[0][0] ^ pair[1][0] == 0x80 && pair[0][0] & 0x7F == 5)
    );
    let wire = rig.end(|machine| drop(machine.close().unwrap()));
    assert_eq!(writes(&wire), [(0x100D, 0, 0), (0x1006, 0, 0)]);
    assert_eq!(data_of(&wire, 0x000), [[0x80, 1]]);
}

#[test]
fn section_3_5_a_life_time_that_the_drive_would_cut_is_refused() {
    // 32767 periods of 5 kHz.
    describe(&one("life_time_ms = 6552")).unwrap();
    assert_fails(
        describe(&one("life_time_ms = 6556")),
        &["life_time_ms", "6553 ms"],
    );
    assert_fails(
        describe(&one("life_time_ms = 4000\npwm_hz = 10000")),
        &["3276 ms"],
    );
}

#[test]
fn section_3_5_storing_suspends_guarding_on_both_sides() {
    let mut rig = Rig::quirky(
        &two(""),
        Quirks {
            store_time: ms(700),
            ..Quirks::default()
        },
    );
    rig.bring_up().unwrap();
    rig.enable(&[]).unwrap();
    assert_fails(rig.store_parameters("x"), &["disabled"]);
    rig.disable(&["x"]).unwrap();
    rig.write_parameter("x", "P38", 12.5).unwrap();
    rig.store_parameters("x").unwrap();
    assert_eq!(rig.drive(1, |drive| drive.stored_keypad().p38), 12.5);
    // Guarding is back before the power can be.
    rig.enable(&["x"]).unwrap();
    assert!(rig.drive(1, |drive| drive.slave().is_guarded()));
    rig.sleep(ms(1500)).unwrap();
    rig.lose(|frame| frame.id() == 0x701 && !frame.is_remote());
    assert_fails(rig.sleep(ms(200)), &["no valid answer"]);
}

#[test]
fn a_repeated_toggle_is_no_answer() {
    let mut rig = Rig::jogging(&one(""));
    rig.drive(1, |drive| {
        drive.set_quirks(Quirks {
            repeats_toggle: true,
            ..Quirks::default()
        })
    });
    assert_fails(rig.sleep(ms(200)), &["axis x", "no valid answer", "100 ms"]);
    assert!(!rig.has_power(1));
    rig.drive(1, |drive| drive.set_quirks(Quirks::default()));
    rig.assert_recovers();
}

#[test]
fn a_hung_master_is_outlived_by_no_more_than_the_life_time_and_the_drives_ramp() {
    let mut rig = Rig::jogging(&one("control = \"velocity\"\ninterpolation = \"cubic\""));
    let hung = rig.now();
    rig.on_bus(|bus| bus.advance(hung + ms(100 + 60)));
    assert_eq!(
        rig.drive(1, |drive| (drive.alarm(), drive.has_power())),
        (Some((12, 2)), false)
    );
    assert_near(rig.drive(1, |drive| drive.shaft_speed()), 0.0, 0.05);
    rig.world().unwrap().stall(ms(160));
}

#[test]
fn missing_tpdos_stop_the_machine() {
    let mut rig = Rig::jogging(&two(""));
    rig.lose(|frame| frame.id() == 0x181);
    assert_fails(rig.sleep(ms(10)), &["axis x", "TPDO"]);
    for node in [1, 2] {
        assert_near(rig.drive(node, |drive| drive.shaft_speed()), 0.0, 0.05);
    }
    rig.lose(|_| false);
    rig.assert_recovers();
}
