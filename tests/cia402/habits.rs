//! Drives as they really are: slow, silent, braked, and with limits of their own.

use syncaxis::internal::can::Frame;
use syncaxis::internal::sim::{Fate, Node, StandardDrive};
use syncaxis::{AxisState, Cause, EventKind};

use crate::case::{HOMING, enabled, most, unconnected, with_habits};
use crate::rig::{NODE, Rig, assert_near, assert_says, axis_on};
use crate::sheet::Sheet;

const HANGING: &str = "sim = { gravity = 0.05, drive = { brake_closes = 0.15 } }";

#[test]
fn a_drive_that_ignores_its_targets_is_a_fault_however_short_the_move() {
    let there_and_back = "start move y=0.8; wait 0.6; move y=0";
    for mode in ["csp", "ip", "csv"] {
        for (bit, program, words) in [
            (false, there_and_back, "status bit 12 is low"),
            (false, "move y=0.004", "status bit 12 is low"),
            (true, there_and_back, "does not follow"),
            (true, "move y=0.02", "does not follow"),
            (true, "jog y=0.05; wait 1", "does not follow"),
        ] {
            let habits = format!("ignores_targets = true, bit_12 = {bit}");
            let outcome = with_habits(&habits, &format!("mode = '{mode}'")).run(program);
            let cause = outcome.clone().expect_err(program).cause();
            assert!(matches!(cause, Cause::NotFollowing { .. }), "{cause:?}");
            assert_says(outcome, words);
        }
    }
}

#[test]
fn a_drive_that_stops_following_in_mid_move_is_a_fault() {
    let mut rig = with_habits("", "");
    rig.run("start move y=0.9; wait 0.25").unwrap();
    rig.axis(|axis| axis.habits_mut().ignores_targets = true);
    assert_says(rig.run("wait 0.4; move y=0.4"), "status bit 12 is low");
    assert!(!rig.axis(|axis| axis.has_power()));
}

#[test]
fn a_drive_that_follows_and_never_says_so_runs() {
    let mut rig = with_habits("bit_12 = false", "");
    rig.go(2.0);
    rig.go(2.004);
    let warnings = rig.told(EventKind::Warning);
    assert!(
        warnings.len() == 1 && warnings[0].contains("`brake_time`"),
        "{warnings:?}"
    );

    let mut told = with_habits("bit_12 = false", "brake_time = 0");
    assert!(told.seconds() < rig.seconds() - 2.0);
    told.go(2.0);
    assert_eq!(told.told(EventKind::Warning), [""; 0]);
}

#[test]
fn a_mode_may_come_late_or_show_only_when_enabled() {
    for habits in [
        "mode_after = 6.0",
        "mode_after = 10.0",
        "shows_mode_only_enabled = true",
    ] {
        let mut rig = with_habits(habits, HOMING);
        assert_eq!(rig.axis(|axis| axis.mode()), 8, "{habits}");
        rig.go(2.0);
        rig.run("home y; move y=0").unwrap();
        assert_near(rig.shaft(), 1.75, 0.01);
    }
    let quick = with_habits("shows_mode_only_enabled = true", "mode_time = 0");
    assert!(quick.seconds() < 3.0, "{}", quick.seconds());
}

#[test]
fn a_slow_mode_is_awaited_before_the_power_comes_on() {
    let mut rig = unconnected(&Sheet::new(), "sim.drive.mode_after = 6.0");
    let seen = rig.watch(|bus| (axis_on(bus, 1).has_power(), axis_on(bus, 1).mode()));
    rig.machine.bring_up().unwrap();
    rig.machine.enable(&[]).unwrap();
    assert!(!seen.lock().unwrap().contains(&(true, 0)));
}

#[test]
fn a_mode_that_never_shows_fails_the_enable() {
    let mut rig = unconnected(&Sheet::new(), "sim.drive.mode_after = 100.0\nmode_time = 1");
    rig.machine.bring_up().unwrap();
    assert_says(rig.run("enable"), "6061h:0 reads 0h and should read 8h");
    assert!(!rig.axis(|axis| axis.has_power()));
}

#[test]
fn homing_ends_without_bit_10() {
    let mut rig = with_habits("homes_without_bit_10 = true", HOMING);
    rig.run("home y; move y=-1").unwrap();
    assert_near(rig.shaft(), 0.75, 0.01);
}

#[test]
fn a_drive_that_keeps_its_mode_while_enabled_changes_it_in_switched_on() {
    for (more, mode) in [
        ("", "csp"),
        ("", "pp"),
        (", brake_opens = 0.3, brake_closes = 0.15", "ip"),
        (", shows_mode_only_enabled = true", "csp"),
    ] {
        let habits = format!("keeps_mode_while_enabled = true{more}");
        let mut rig = with_habits(&habits, &format!("{HOMING}\nmode = '{mode}'"));
        for _ in 0..2 {
            rig.run("home y; move y=-1").unwrap();
            assert_near(rig.shaft(), 0.75, 0.01);
        }
        assert!(!rig.control_words()[1..].contains(&"0000".to_owned()));
        let warnings = rig.told(EventKind::Warning);
        assert!(
            warnings.len() == 1 && warnings[0].contains("6060h"),
            "{warnings:?}"
        );
    }
}

#[test]
fn no_power_comes_on_after_a_stop_in_such_a_homing() {
    for millis in (0..400).step_by(20) {
        let mut rig = with_habits("keeps_mode_while_enabled = true", HOMING);
        rig.run("start home y").unwrap();
        rig.pass(millis).unwrap();
        let power = rig.watch(|bus| axis_on(bus, 1).has_power());
        rig.run("stop").unwrap();
        let power = power.lock().unwrap().clone();
        // The words that were on their way still act.
        let comes_on = power[3..].windows(2).any(|pair| pair == [false, true]);
        assert!(!comes_on, "after {millis} ms");
        rig.run("enable; moveby y=0.1").unwrap();
    }
}

#[test]
fn a_warning_is_an_event_and_a_fault_still_stops() {
    let mut rig = with_habits("warns_at = 0.5", "");
    rig.go(2.0);
    let told = rig.told(EventKind::Emergency);
    assert!(told.len() == 1 && told[0].contains("4210h"), "{told:?}");

    rig.run("start move y=0; wait 0.3").unwrap();
    rig.axis(|axis| axis.raise_fault(0x2310));
    assert_says(rig.run("wait y"), "EMCY 2310h");
    assert!(rig.shaft() > 1.0);
}

#[test]
fn an_old_warning_is_not_blamed_for_a_new_fault() {
    let mut rig = with_habits("warns_at = 0.5", "");
    rig.run("move y=1; wait 2").unwrap();
    rig.axis(|axis| axis.set_run_input(false));
    assert_says(rig.pass(500), "left operation by itself");
}

/// How far the shaft sinks from the last line on.
fn fall(rig: &mut Rig, program: &str) -> f64 {
    let shafts = rig.watch(|bus| axis_on(bus, 1).shaft_position());
    rig.run(program).unwrap();
    rig.pass(500).unwrap();
    assert!(!rig.axis(|axis| axis.has_power()));
    most(&shafts) - rig.shaft()
}

#[test]
fn a_hanging_load_is_held_until_its_brake_has_closed() {
    for (before, last, words) in [
        ("move y=2", "disable", ["0F00", "0700", "0000"]),
        ("jog y=1; wait 0.7", "disable", ["0F00", "0700", "0000"]),
        ("jog y=1; wait 0.7", "quickstop", ["0F00", "0B00", "0000"]),
    ] {
        let mut rig = enabled(&Sheet::new(), HANGING);
        rig.run(before).unwrap();
        assert_near(fall(&mut rig, last), 0.0, 0.01);
        assert!(rig.control_words().ends_with(&words.map(String::from)));
    }
    // 40 turns a second squared, for 0.15 s.
    let mut hasty = enabled(&Sheet::new(), &format!("{HANGING}\nbrake_time = 0"));
    assert_near(fall(&mut hasty, "disable"), 0.42, 0.05);
}

#[test]
fn a_brake_gets_its_time_from_when_the_drive_hears_of_it() {
    let mut rig = enabled(&Sheet::new(), &format!("{HANGING}\nbrake_time = 0.2"));
    rig.run("move y=2").unwrap();
    // The control word is lost for 0.4 s.
    let mut lost = 0..40;
    rig.bus(|bus| {
        bus.set_tamper(Box::new(move |frame, _| {
            match frame.id() == 0x202 && lost.next().is_some() {
                true => Fate::Lose,
                false => Fate::Deliver,
            }
        }));
    });
    assert_near(fall(&mut rig, "disable"), 0.0, 0.01);
}

#[test]
fn the_waits_for_a_brake_are_bounded() {
    let stays = Sheet::new().set("605A", "DefaultValue", 6);
    let slow = "sim.drive.brake_closes = 30.0";
    for (sheet, keys, line) in [(stays, "", "quickstop"), (Sheet::new(), slow, "disable")] {
        let mut rig = enabled(&sheet, keys);
        let before = rig.seconds();
        rig.run(line).unwrap();
        assert_near(rig.seconds() - before, 1.1, 0.1);
        assert_eq!(rig.machine.axis("y").unwrap().state, AxisState::Disabled);
    }
}

#[test]
fn a_load_that_an_earlier_run_left_hanging_is_not_dropped_at_bring_up() {
    let mut rig = unconnected(&Sheet::new(), HANGING);
    rig.bus(|bus| {
        for word in [0x06, 0x07, 0x0F] {
            let request = Frame::new(0x602, &[0x2B, 0x40, 0x60, 0, word, 0, 0, 0]);
            let now = bus.now();
            let drive = bus.node_mut::<StandardDrive>(NODE).unwrap();
            drive.receive(&request, now);
        }
    });
    rig.machine.bring_up().unwrap();
    assert_near(rig.shaft(), 0.0, 0.01);
}

#[test]
fn enabling_ends_when_the_brake_is_open() {
    for (habits, keys) in [
        ("brake_opens = 0.3", ""),
        ("brake_opens = 0.3", "mode = 'ip'"),
        ("brake_opens = 0.3", "mode = 'pp'"),
        ("brake_opens = 0.3, bit_12 = false", ""),
        ("brake_opens = 1.5, bit_12 = true", "brake_time = 1.6"),
    ] {
        let mut rig = with_habits(habits, keys);
        let speeds = rig.watch(|bus| axis_on(bus, 1).shaft_speed());
        rig.go(2.0);
        assert!(most(&speeds) < 2.2, "{habits}: {}", most(&speeds));
    }
}

#[test]
fn a_limit_of_the_drive_s_own_is_named() {
    for (mode, program) in [
        ("csp", "start move y=1.3; wait 1; move y=0"),
        ("csp", "move y=2"),
        ("csp", "move y=0.6"),
        ("pp", "move y=2"),
    ] {
        let mut rig = with_habits("position_limits = [-0.5, 0.5]", &format!("mode = '{mode}'"));
        let outcome = rig.run(program);
        let cause = outcome.clone().expect_err(program).cause();
        assert!(matches!(cause, Cause::InternalLimit { .. }), "{cause:?}");
        assert_says(outcome, "internal limit (status bit 11)");
    }
    let mut rig = with_habits("at_current_limit = true", "");
    rig.go(2.0);
    rig.go(0.0);
    assert_eq!(rig.told(EventKind::Warning).len(), 1);
}
