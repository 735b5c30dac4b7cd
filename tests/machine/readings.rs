//! The OPEN DRIVE's note can be read in more than one way. Under each the master works, or stops
//! and says why.

use syncaxis::internal::sim::{HomingEnd, Quirks};
use syncaxis::{Cause, EventKind};

use crate::outcomes::cause;
use crate::rig::{Rig, assert_fails, assert_near, ms, one, writes};

/// Method 8 ends on the first index pulse inside the home switch.
const PLANT: &str =
    "sim = { start = 100.0, home_switch = [102.0, 104.0], limit_switches = [90.0, 120.0] }";
const PULSE: f64 = 102.25;
const ENDS: [HomingEnd; 3] = [
    HomingEnd::PastPulse,
    HomingEnd::OnPulse,
    HomingEnd::AtOffset,
];

fn enabled(keys: &str, quirks: Quirks) -> Rig {
    let mut rig = Rig::quirky(&one(keys), quirks);
    rig.bring_up().unwrap();
    rig.enable(&[]).unwrap();
    rig
}

#[test]
fn wherever_homing_ends_zero_is_the_offset_from_the_pulse() {
    for (homing_keeps_count, key) in [(false, ""), (true, ", keeps_count = true")] {
        for homing_end in ENDS {
            let quirks = Quirks {
                homing_keeps_count,
                homing_end,
                ..Quirks::default()
            };
            let mut rig = enabled(
                &format!("homing = {{ method = 8, offset = 0.5{key} }}\n{PLANT}"),
                quirks,
            );
            for _ in 0..2 {
                rig.home(&[]).unwrap();
                rig.move_to(&[("x", 1.0)]).unwrap();
                // A drive that keeps its count and stops past the pulse is off by its braking way.
                assert_near(rig.shaft(1), PULSE + 1.5, 0.004);
            }
        }
    }
}

#[test]
fn a_drive_that_keeps_its_count_is_not_taken_for_homed() {
    for homing_end in ENDS {
        let quirks = Quirks {
            homing_keeps_count: true,
            homing_end,
            ..Quirks::default()
        };
        let mut rig = enabled(&format!("homing = {{ method = 8 }}\n{PLANT}"), quirks);
        assert_fails(rig.home(&[]), &["counts 102.2", "keeps_count = true"]);
        assert!(!rig.axis("x").unwrap().homed);
    }
}

#[test]
fn a_count_that_was_that_of_home_already_earns_a_warning() {
    for (homing_keeps_count, pulse, warnings) in [(true, 0.0, 1), (false, 0.25, 0)] {
        let quirks = Quirks {
            homing_keeps_count,
            ..Quirks::default()
        };
        let plant = format!("start = -2.0, home_switch = [-0.5, 1.0], index_offset = {pulse:?}");
        let keys = format!("homing = {{ method = 8 }}\nsim = {{ {plant} }}");
        let mut rig = enabled(&keys, quirks);
        rig.home(&[]).unwrap();
        rig.home(&[]).unwrap();
        let told = rig.messages(EventKind::Warning);
        let doubts = told.iter().filter(|words| words.contains("keeps_count"));
        assert_eq!(doubts.count(), warnings, "{told:?}");
    }
}

#[test]
fn a_drive_that_follows_only_the_velocity_is_sent_it() {
    for obeys_sent_velocity in [false, true] {
        let quirks = Quirks {
            obeys_sent_velocity,
            ..Quirks::default()
        };
        let mut rig = enabled("control = \"velocity\"", quirks);
        rig.move_to(&[("x", 2.0)]).unwrap();
        assert_near(rig.shaft(1), 2.0, 0.01);
    }
}

#[test]
fn without_a_position_loop_a_jammed_move_says_how_far_it_is() {
    let mut rig = enabled(
        "control = \"velocity\"\nsim = { blocked_at = 1.0 }",
        Quirks::default(),
    );
    let Cause::OffTarget { distance, .. } = cause(rig.move_to(&[("x", 4.0)])) else {
        panic!("another cause");
    };
    assert_near(distance, 3.0, 0.001);
}

#[test]
fn without_a_position_loop_a_jammed_jog_is_a_fault_where_the_travel_depends_on_it() {
    let keys = "control = \"velocity\"\ntravel = [-5.0, 3.0]\nsim = { blocked_at = 1.0 }";
    let mut rig = enabled(keys, Quirks::default());
    rig.jog("x", 5.0).unwrap();
    let Cause::OffTarget { distance, .. } = cause(rig.sleep(ms(4000))) else {
        panic!("another cause");
    };
    assert_near(distance, 2.0, 0.001);
}

#[test]
fn words_that_can_be_reached_only_in_pairs_are_written_so() {
    let quirks = Quirks {
        maps_in_pairs: Some(0x201E),
        sdo_in_pairs: true,
        ..Quirks::default()
    };
    let mut rig = enabled("interpolation = \"cubic\"\nsim = { start = 3.5 }", quirks);
    assert!(writes(&rig.take_wire()).contains(&(0x201E, 0, 0x0003_8000)));
    rig.move_to(&[("x", 2.0)]).unwrap();
    assert_near(rig.shaft(1), 2.0, 0.002);
}

#[test]
fn a_drive_that_still_moves_for_a_killed_run_is_stopped_before_its_power_is_cut() {
    let quirks = Quirks {
        left_turning_rpm: 240,
        ..Quirks::default()
    };
    let mut rig = Rig::quirky(&one(""), quirks);
    rig.bring_up().unwrap();
    let written = writes(&rig.take_wire()).into_iter();
    let words: Vec<u32> = written
        .filter(|write| write.0 == 0x6040)
        .map(|write| write.2)
        .collect();
    assert_eq!(words, [0x000B, 0x0000]);
    assert!(!rig.has_power(1));
    rig.assert_still(|_| ());

    let rig = Rig::up(&one(""));
    assert!(!writes(&rig.take_wire()).contains(&(0x6040, 0, 0x000B)));
}

#[test]
fn a_drive_that_watches_its_limits_in_homing_stops_and_says_why() {
    let keys = "homing = { method = 8 }\np180 = 2000\np181 = 0\n\
                sim = { home_switch = [-3.0, -2.0], limit_switches = [-9.0, 2.0] }";
    let limits = Quirks {
        watches_limits_in_homing: true,
        ..Quirks::default()
    };
    assert_eq!(cause(enabled(keys, limits).home(&[])), Cause::LimitSwitch);
    let error = Quirks {
        watches_error_in_homing: true,
        ..Quirks::default()
    };
    let mut rig = enabled(keys, error);
    assert_fails(rig.home(&[]), &["A12 d50=1"]);
    assert!(!rig.axis("x").unwrap().homed);
}

#[test]
fn a_drive_that_misses_sync_by_itself_raises_no_alarm_in_a_whole_run() {
    for watches_sync_only_with_power in [false, true] {
        let quirks = Quirks {
            trips_without_sync: true,
            watches_sync_only_with_power,
            ..Quirks::default()
        };
        let mut rig = enabled("", quirks);
        rig.move_to(&[("x", 1.0)]).unwrap();
        rig.disable(&[]).unwrap();
        rig.sleep(ms(500)).unwrap();
        assert_eq!(rig.messages(EventKind::Emergency), [""; 0]);
        let wire = rig.end(|machine| drop(machine.close().unwrap()));
        assert!(wire.iter().all(|wire| wire.frame.id() != 0x81));
    }
}
