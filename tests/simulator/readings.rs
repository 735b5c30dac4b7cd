//! Other ways to read the OPEN DRIVE's note. Those of homing are with the rest of homing.

use syncaxis::internal::sim::{Abort, Keypad, Plant, Quirks};

use crate::rig::{PERIOD, Rig, assert_near, keypad};

#[test]
fn without_a_position_loop_the_speed_is_the_sent_one_or_that_of_the_positions() {
    for (obeys_sent_velocity, speed) in [(false, 2.0), (true, -3.0)] {
        let keypad = Keypad {
            c90: 2,
            c93: 0,
            ..keypad()
        };
        let mut rig = Rig::enabled(keypad, &Plant::default());
        rig.drive().set_quirks(Quirks {
            obeys_sent_velocity,
            ..Quirks::default()
        });
        (0..100).for_each(|n| rig.cycle(2.0 * PERIOD * f64::from(n), -3.0));
        assert_near(rig.drive().shaft_speed(), speed, 0.05);
    }
}

#[test]
fn sdo_may_reach_the_pairs_of_201e_only_whole() {
    let mut rig = Rig::operational(
        keypad(),
        &Plant {
            start: 2.5,
            ..Plant::default()
        },
    );
    rig.drive().set_quirks(Quirks {
        maps_in_pairs: Some(0x201E),
        sdo_in_pairs: true,
        ..Quirks::default()
    });
    assert_eq!(rig.read(0x201E, 2), Ok(0x0002_8000));
    assert_eq!(rig.read(0x201E, 3), Err(Abort::NO_SUB_INDEX.0));
    assert_eq!(rig.write(0x201E, 8, &[0, 0]), Err(Abort::TOO_SHORT.0));
    assert_eq!(rig.write(0x201E, 9, &[0, 0]), Err(Abort::NO_SUB_INDEX.0));
    rig.write32(0x201E, 8, 0x1234_5678).unwrap();
    assert_eq!(rig.read(0x201E, 8), Ok(0x1234_5678));
}

#[test]
fn a_drive_left_turning_coasts_on_control_word_0_and_brakes_on_a_quick_stop() {
    // Friction takes 10 turns/s off in a second, and the ramp 500.
    for (word, speed) in [(0x0F, 4.0), (0x00, 3.4), (0x0B, 0.0)] {
        let mut rig = Rig::new();
        rig.drive().set_quirks(Quirks {
            left_turning_rpm: 240,
            ..Quirks::default()
        });
        rig.wait(50_000);
        rig.write(0x6040, 0, &[word, 0]).unwrap();
        rig.wait(50_000);
        assert_near(rig.drive().shaft_speed(), speed, 0.1);
    }
}

#[test]
fn a_late_sync_may_pass_while_the_drive_is_disabled() {
    for (watches_sync_only_with_power, alarm) in [(false, Some((12, 3))), (true, None)] {
        let mut rig = Rig::operational(keypad(), &Plant::default());
        rig.drive().set_quirks(Quirks {
            watches_sync_only_with_power,
            ..Quirks::default()
        });
        rig.hold(0.0, 5);
        rig.wait(1000);
        rig.hold(0.0, 1);
        assert_eq!(rig.drive().alarm(), alarm);
    }
}

#[test]
fn sync_that_stops_may_trip_the_drive() {
    for (trips_without_sync, alarm) in [(false, None), (true, Some((12, 3)))] {
        let mut rig = Rig::enabled(keypad(), &Plant::default());
        rig.drive().set_quirks(Quirks {
            trips_without_sync,
            ..Quirks::default()
        });
        rig.hold(0.0, 5);
        assert_eq!(rig.drive().alarm(), None);
        rig.wait(1000);
        assert_eq!(rig.drive().alarm(), alarm);
    }
}
