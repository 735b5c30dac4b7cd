use std::time::Duration;

use syncaxis::internal::sim::{Keypad, Node, Plant, Quirks};

use crate::rig::{PERIOD, Rig, TURN, assert_near, frame, keypad};

fn guarded(keypad: Keypad, guard_time_ms: u16, factor: u8) -> Rig {
    let mut rig = Rig::operational(keypad, &Plant::default());
    rig.write(0x100C, 0, &guard_time_ms.to_le_bytes()).unwrap();
    rig.write(0x100D, 0, &[factor]).unwrap();
    rig
}

#[test]
fn a_hard_stop_trips_the_following_error_at_p180_and_p181() {
    let mut rig = Rig::enabled(
        keypad(),
        &Plant {
            blocked_at: Some(0.5),
            ..Plant::default()
        },
    );
    rig.hold(0.5, 100);
    rig.hold(0.5 + 66_536.0 / TURN, 10);
    assert_eq!(rig.drive().shaft_position(), 0.5);
    assert_eq!(rig.drive().alarm(), None);
    rig.hold(0.5 + 66_537.0 / TURN, 10);
    assert_eq!(rig.heard_from(0x81), [frame("081#0010010010110000")]);
    assert_eq!(
        (rig.read(0x6041, 0), rig.read(0x200F, 50)),
        (Ok(0x0008), Ok(1))
    );
    assert!(!rig.drive().has_power());
}

#[test]
fn a_late_sync_ramps_the_axis_down_and_then_cuts_power() {
    let mut rig = Rig::enabled(keypad(), &Plant::default());
    let (position, _) = rig.run_up(0.0, 20.0, 200);
    rig.wait(250);
    rig.cycle(position + 20.0 * PERIOD, 20.0);
    assert_eq!(rig.drive().alarm(), None);
    rig.wait(251);
    let tripped_at = rig.drive().shaft_position();
    rig.cycle(position + 40.0 * PERIOD, 20.0);
    assert_eq!(rig.heard_from(0x81), [frame("081#0010010010130000")]);

    // 50 turns/s in 0.1 s stops 20 turns/s in 40 ms and 0.4 turn. No reset is taken meanwhile.
    rig.control(0x80);
    rig.wait(30_000);
    assert!(rig.drive().has_power());
    rig.wait(70_000);
    assert!(!rig.drive().has_power());
    assert_eq!(rig.drive().alarm(), Some((12, 3)));
    assert_near(rig.drive().shaft_position() - tripped_at, 0.4, 0.03);
}

#[test]
fn sync_is_judged_from_the_second_after_start_and_never_when_it_stops() {
    let mut rig = Rig::new();
    rig.exchange("080#");
    rig.start();
    rig.wait(7000);
    rig.hold(0.0, 3);
    rig.wait(500_000);
    assert_eq!(rig.drive().alarm(), None);
    rig.hold(0.0, 1);
    assert_eq!(rig.drive().alarm(), Some((12, 3)));
}

#[test]
fn a_tolerant_drive_counts_late_syncs() {
    let mut rig = Rig::enabled(keypad(), &Plant::default());
    rig.drive().tolerate_late_sync();
    for late in [100, 300, 900] {
        rig.wait(late);
        rig.hold(0.0, 2);
    }
    let drive = rig.drive();
    assert_eq!((drive.alarm(), drive.sync_violations()), (None, 2));
    assert_eq!(drive.worst_sync_error(), Duration::from_micros(900));
}

#[test]
fn life_guarding_arms_on_the_first_request_and_saturates() {
    // 32767 / 20 kHz is 1638 ms.
    for (pwm_hz, guard_time, factor, life_ms) in [(5e3, 20, 3, 60), (20e3, 1000, 10, 1638)] {
        let mut rig = guarded(Keypad { pwm_hz, ..keypad() }, guard_time, factor);
        rig.wait(200_000);
        rig.exchange("701#R1");
        rig.wait((life_ms - 2) * 1000);
        assert_eq!(rig.drive().alarm(), None);
        rig.wait(3000);
        assert_eq!(rig.heard_from(0x81), [frame("081#0010010010120000")]);
    }
}

#[test]
fn storing_and_a_zero_life_time_suspend_guarding() {
    let writes: [(u16, u8, &[u8]); 3] = [
        (0x1010, 2, b"save"),
        (0x200E, 63, &[1, 0]),
        (0x100D, 0, &[0]),
    ];
    for (index, sub, data) in writes {
        let mut rig = guarded(keypad(), 10, 2);
        rig.drive().set_quirks(Quirks {
            store_time: Duration::from_millis(50),
            ..Quirks::default()
        });
        rig.exchange("701#R1");
        assert!(rig.drive().slave().is_guarded());
        rig.write(index, sub, data).unwrap();
        let stores = index != 0x100D;
        assert_eq!(rig.exchange("701#R1").is_empty(), stores);
        rig.wait(100_000);
        assert_eq!(rig.drive().alarm(), None);
        rig.exchange("701#R1");
        rig.wait(30_000);
        assert_eq!(rig.drive().alarm(), stores.then_some((12, 2)));
    }
}

#[test]
fn a_limit_switch_trips_ahead_and_lets_the_axis_back_off() {
    for (c92, sign) in [(1, 1.0), (1, -1.0), (2, 1.0)] {
        let plant = Plant {
            limit_switches: Some([-3.0, 3.0]),
            ..Plant::default()
        };
        let mut rig = Rig::enabled(Keypad { c92, ..keypad() }, &plant);
        rig.run_up(0.0, sign * 20.0, 200);
        assert_eq!(rig.heard_from(0x81), [frame("081#0010010010140000")]);
        // 2.2 ms of filter, then the ramp.
        assert_near(
            rig.drive().shaft_position(),
            sign * (3.0 + 0.044 + 0.4),
            0.02,
        );

        for word in [0x00, 0x80, 0x0F] {
            rig.track();
            rig.control(word);
            rig.track();
        }
        let from = rig.drive().shaft_position();
        rig.run_up(from, -sign * 5.0, 200);
        assert_eq!(rig.drive().alarm(), None);
        assert!(rig.drive().shaft_position().abs() < 2.0);
    }
}

#[test]
fn quick_stop_ramps_and_keeps_the_power() {
    let mut rig = Rig::enabled(keypad(), &Plant::default());
    let (position, _) = rig.run_up(0.0, 20.0, 200);
    rig.control(0x0B);
    rig.cycle(position + 20.0 * PERIOD, 20.0);
    rig.wait(19_000);
    assert_near(rig.drive().shaft_speed(), 10.0, 0.5);
    rig.wait(100_000);
    assert_near(rig.drive().shaft_speed(), 0.0, 0.05);
    assert_eq!(rig.drive().status_word(), 0x17);
}

#[test]
fn emergencies_follow_section_3_4_and_reset_needs_an_edge() {
    let mut rig = Rig::new();
    rig.write(0x6040, 0, &[0x80, 0]).unwrap();
    for (number, d49) in [(3, 0), (5, 0), (11, 7)] {
        rig.drive().raise_alarm(number, d49);
    }
    rig.wait(1000);
    let expected = [
        "081#0010030800000000",
        "081#00100B2800000000",
        "081#00100F2808070000",
    ];
    assert_eq!(rig.heard(), expected.map(frame));
    rig.write(0x6040, 0, &[0x80, 0]).unwrap();
    assert_eq!(rig.read(0x1001, 0), Ok(0x0F));
    rig.write(0x6040, 0, &[0x00, 0]).unwrap();
    assert_eq!(
        rig.exchange("601#2B40600080000000")[0],
        frame("081#0000000000000000")
    );
    assert_eq!(
        (rig.read(0x6041, 0), rig.read(0x1001, 0)),
        (Ok(0x21), Ok(0))
    );

    rig.drive().set_quirks(Quirks {
        decimal_sub_code: true,
        ..Quirks::default()
    });
    rig.drive().raise_alarm(12, 4);
    rig.drive().reset_alarms();
    rig.wait(1000);
    assert_eq!(rig.heard()[0], frame("081#00100100100E0000"));
}
