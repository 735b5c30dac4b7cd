//! What the master reports is what happened: "done", "homed" and "stopped".

use syncaxis::internal::can::Frame;
use syncaxis::internal::machine::World;
use syncaxis::internal::sim::SimBus;
use syncaxis::{AxisState, Cause, ErrorKind, EventKind, Result};

use crate::rig::{Rig, assert_fails, assert_near, data_of, ms, one, two};

#[track_caller]
pub fn cause<T>(outcome: Result<T>) -> Cause {
    outcome.err().expect("it should have failed").cause()
}

fn stall(rig: &mut Rig, millis: u64) {
    rig.world().unwrap().stall(ms(millis));
}

#[test]
fn a_reboot_voids_the_home_whatever_else_is_going_wrong() {
    let troubles: [fn(&mut Rig); 4] = [
        |rig| stall(rig, 60),
        |rig| rig.on_bus(SimBus::cut_cable),
        |rig| rig.lose(|frame| frame.id() == 0x701),
        |rig| rig.lose(|frame| frame.id() == 0x181),
    ];
    for trouble in troubles {
        for delay in [0, 100, 600, 1300, 1600] {
            let mut rig = Rig::enabled(&two("homing = { method = 8 }"));
            rig.home(&["x"]).unwrap();
            rig.move_to(&[("x", 20.0)]).unwrap();
            rig.start_move_to(&[("x", 21.0)]).unwrap();
            trouble(&mut rig);
            rig.idle(ms(60 + delay));
            rig.on_bus(|bus| bus.reboot(1));
            rig.idle(ms(1500));
            rig.on_bus(SimBus::restore_cable);
            rig.lose(|_| false);
            rig.idle(ms(2500));
            rig.reset().unwrap();
            rig.enable(&[]).unwrap();
            assert!(!rig.axis("x").unwrap().homed);
            assert_eq!(cause(rig.move_to(&[("x", 20.0)])), Cause::HomeLost);
        }
    }
}

#[test]
fn a_limit_switch_met_in_the_drives_own_search_bars_that_way() {
    let keys = "homing = { method = 8 }\n\
                sim = { home_switch = [-10.0, 1.75], limit_switches = [-3.0, 60.0] }";
    for reboots in [false, true] {
        let mut rig = Rig::enabled(&one(keys));
        assert_eq!(cause(rig.home(&["x"])), Cause::LimitSwitch);
        if reboots {
            rig.on_bus(|bus| bus.reboot(1));
            rig.idle(ms(2500));
        }
        rig.reset().unwrap();
        rig.enable(&[]).unwrap();
        rig.assert_still(|rig| {
            assert_eq!(cause(rig.move_by(&[("x", -20.0)])), Cause::OnLimitSwitch);
            assert_eq!(cause(rig.jog("x", -1.0)), Cause::OnLimitSwitch);
            assert_eq!(cause(rig.home(&["x"])), Cause::OnLimitSwitch);
        });
        rig.move_by(&[("x", 0.01)]).unwrap();
        assert_eq!(cause(rig.move_by(&[("x", -0.005)])), Cause::OnLimitSwitch);
        rig.move_by(&[("x", 2.0)]).unwrap();
        rig.move_by(&[("x", -0.5)]).unwrap();
    }
}

#[test]
fn an_old_warning_does_not_hide_which_limit_switch_has_tripped() {
    let mut rig = Rig::enabled(&one("sim = { limit_switches = [-3.0, 60.0] }"));
    rig.move_by(&[("x", 1.0)]).unwrap();
    rig.disable(&[]).unwrap();
    let warning = Frame::new(0x081, &[0x00, 0x10, 0x01, 0, 0, 0, 0, 0]);
    rig.on_bus(|bus| bus.inject(warning, bus.now()));
    rig.sleep(ms(10)).unwrap();
    rig.enable(&[]).unwrap();
    assert_eq!(cause(rig.move_by(&[("x", -5.0)])), Cause::LimitSwitch);
    assert_only_the_way_up_is_open(&mut rig);
}

fn assert_only_the_way_up_is_open(rig: &mut Rig) {
    rig.reset().unwrap();
    rig.enable(&[]).unwrap();
    assert_eq!(cause(rig.jog("x", -1.0)), Cause::OnLimitSwitch);
    rig.move_by(&[("x", 2.0)]).unwrap();
}

#[test]
fn a_switch_that_trips_again_while_the_shaft_leaves_it_bars_the_same_way() {
    let mut rig = Rig::enabled(&one("sim = { limit_switches = [-3.0, 60.0] }"));
    assert_eq!(cause(rig.move_by(&[("x", -5.0)])), Cause::LimitSwitch);
    rig.reset().unwrap();
    rig.enable(&[]).unwrap();
    rig.jog("x", 0.5).unwrap();
    rig.sleep(ms(50)).unwrap();
    rig.drive(1, |drive| drive.raise_alarm(12, 4));
    assert_eq!(cause(rig.sleep(ms(50))), Cause::LimitSwitch);
    assert_only_the_way_up_is_open(&mut rig);
}

#[test]
fn a_drive_gets_its_quick_stop_as_soon_as_its_interface_is_up() {
    let mut rig = Rig::jogging(&one("p183 = 19000"));
    rig.on_bus(SimBus::interface_down);
    let (back, remote) = (rig.now() + ms(6), rig.remote());
    rig.meddle(move |mut world: World<'_>| {
        let bus = world.bus(0).unwrap();
        if bus.now() >= back {
            bus.interface_up();
        }
    });
    assert_eq!(cause(rig.sleep(ms(100))), Cause::BusLost);
    // Life guarding would have stopped it with an alarm.
    assert!(remote.emergencies("x").unwrap().is_empty());
    assert!(!rig.has_power(1));
}

#[test]
fn a_shaft_that_stood_before_the_bus_was_lost_gets_its_quick_stop_too() {
    let mut rig = Rig::enabled(&one("p183 = 19000"));
    rig.on_bus(SimBus::cut_cable);
    let back = rig.now() + ms(16);
    rig.meddle(move |mut world: World<'_>| {
        let bus = world.bus(0).unwrap();
        if bus.now() >= back {
            bus.restore_cable();
        }
    });
    assert_eq!(cause(rig.sleep(ms(100))), Cause::BusLost);
    let sent = data_of(&rig.take_wire(), 0x201);
    // For the 20 ms that it takes to see a shaft stand.
    assert!(sent.iter().filter(|data| data[4] == 0x0B).count() >= 9);
}

#[test]
fn a_probe_that_missed_does_not_stop_a_later_search() {
    for (method, capture_at) in [("8", -0.5), ("\"latch\"", 1.5)] {
        let keys = format!(
            "homing = {{ method = {method} }}\ncapture = true\nsim = {{ capture_at = {capture_at} }}"
        );
        let mut rig = Rig::enabled(&one(&keys));
        assert_eq!(rig.probe("x", 1.0).unwrap(), None);
        rig.home(&["x"]).unwrap();
        assert!(rig.axis("x").unwrap().homed);
        assert!(!rig.messages(EventKind::Capture).is_empty());
    }
}

#[test]
fn a_drive_gets_its_quick_stop_as_soon_as_the_bus_is_back() {
    for keys in ["p183 = 19000", "p183 = 19000\ninterpolation = \"cubic\""] {
        for cut in [2, 6, 14] {
            let mut rig = Rig::jogging(&two(keys));
            rig.on_bus(SimBus::cut_cable);
            let back = rig.now() + ms(cut);
            let mut seen = false;
            rig.meddle(move |mut world: World<'_>| {
                let bus = world.bus(0).unwrap();
                if bus.now() >= back {
                    bus.restore_cable();
                }
                if bus.now() >= back + ms(8) && !std::mem::replace(&mut seen, true) {
                    let drive = bus.node::<syncaxis::internal::sim::OpenDrive>(1).unwrap();
                    assert_eq!(drive.control_word(), 0x000B);
                }
            });
            assert_eq!(cause(rig.sleep(ms(100))), Cause::BusLost);
            assert!(rig.now() > back + ms(8));
            assert_eq!(rig.drive(1, |drive| drive.alarm()), None);
            assert_near(rig.drive(1, |drive| drive.shaft_speed()), 0.0, 0.02);
        }
    }
}

#[test]
fn short_stalls_in_motion_are_few_warnings_with_their_length() {
    let mut rig = Rig::enabled(&one("p183 = 19000"));
    stall(&mut rig, 15);
    rig.sleep(ms(100)).unwrap();
    assert_eq!(rig.messages(EventKind::Warning), [""; 0]);
    rig.jog("x", 10.0).unwrap();
    for millis in [15, 6, 12, 8, 6] {
        rig.sleep(ms(300)).unwrap();
        stall(&mut rig, millis);
    }
    rig.sleep(ms(30_000)).unwrap();
    let warnings = rig.messages(EventKind::Warning);
    assert_eq!(warnings.len(), 2, "{warnings:?}");
    assert!(warnings[0].contains("stalled for 17.0 ms"), "{warnings:?}");
    assert!(
        warnings[1].contains("4 times, for up to 14.0 ms"),
        "{warnings:?}"
    );
}

#[test]
fn a_stop_at_any_cycle_of_enabling_leaves_the_power_off() {
    for keys in [
        "",
        "interpolation = \"cubic\"",
        "sim = { run_input = false }",
    ] {
        for at in 1..12 {
            let mut rig = Rig::up(&one(keys));
            let (mut cycle, remote) = (0, rig.remote());
            rig.meddle(move |_: World<'_>| {
                cycle += 1;
                if cycle == at {
                    remote.stop();
                }
            });
            let began = rig.now();
            assert_eq!(rig.enable(&[]).unwrap_err().kind(), ErrorKind::Stopped);
            assert!(rig.now() < began + ms(60));
            rig.drive(1, |drive| drive.set_run_input(true));
            rig.idle(ms(200));
            assert_eq!(rig.state("x"), AxisState::Disabled);
            assert!(!rig.has_power(1));
        }
    }
}

#[test]
fn a_reset_waits_a_quick_stop_out_and_lifts_it() {
    for mut rig in [Rig::enabled(&two("")), Rig::jogging(&two(""))] {
        rig.remote().quick_stop();
        rig.reset().unwrap();
        assert!(!rig.has_power(1));
        rig.enable(&[]).unwrap();
    }
}

#[test]
fn a_stop_is_no_success_while_the_shaft_cannot_be_seen() {
    let mut rig = Rig::jogging(&two("life_time_ms = 0"));
    rig.lose(|frame| frame.id() == 0x181);
    assert_eq!(cause(rig.sleep(ms(100))), Cause::NoFeedback);
    let error = rig.disable(&[]).unwrap_err();
    assert_eq!(
        (error.cause(), error.axis(), error.node()),
        (Cause::DoesNotStop, Some("x"), Some(1))
    );
    rig.stop(&["y"]).unwrap();
}

#[test]
fn a_stop_waits_for_a_shaft_that_coasts() {
    let mut rig = Rig::jogging(&one("sim = { friction = 0.02 }"));
    rig.drive(1, |drive| drive.set_run_input(false));
    assert_eq!(cause(rig.sleep(ms(100))), Cause::LeftOperation);
    rig.stop(&[]).unwrap();
    assert_near(rig.drive(1, |drive| drive.shaft_speed()), 0.0, 0.05);
}

#[test]
fn errors_carry_their_cause_and_its_values() {
    let mut rig = Rig::enabled(&one(
        "max_following_error = 0.25\nsim = { blocked_at = 1.0 }",
    ));
    let error = rig.read_object("x", 0x5FFF, 3).unwrap_err();
    assert_eq!((error.node(), error.object()), (Some(1), Some((0x5FFF, 3))));
    assert!(matches!(
        error.cause(),
        Cause::SdoAborted {
            code: 0x0602_0000,
            ..
        }
    ));
    assert_eq!(cause(rig.jog("q", 1.0)), Cause::UnknownAxis);
    let error = rig.move_to(&[("x", 3.0)]).unwrap_err();
    let Cause::FollowingError {
        error: behind,
        limit,
        ..
    } = error.cause()
    else {
        panic!("{error}");
    };
    assert!(limit == 0.25 && (0.25..0.4).contains(&behind));
    assert_eq!(
        (error.axis(), error.cause().code()),
        (Some("x"), "following_error")
    );
    let events = rig.take_events();
    let fault = events.iter().find(|event| event.kind == EventKind::Fault);
    assert_eq!(fault.unwrap().cause, Some(error.cause()));
}

#[test]
fn version_2_refuses_a_position_before_homing_and_version_1_warns() {
    let machine = two("homing = { method = 8 }\ncapture = true");
    let mut rig = Rig::enabled(&format!("version = 2\n{machine}"));
    rig.assert_still(|rig| {
        assert_eq!(
            cause(rig.move_to(&[("y", 1.0), ("x", 1.0)])),
            Cause::NotHomed
        );
        assert_eq!(cause(rig.probe("x", 1.0)), Cause::NotHomed);
        assert_eq!(cause(rig.stream(&["x"], ms(50))), Cause::NotHomed);
    });
    rig.meddle(|_: World<'_>| {});
    rig.move_to(&[("y", 1.0)]).unwrap();
    rig.move_by(&[("x", 1.0)]).unwrap();
    rig.home(&[]).unwrap();
    rig.move_to(&[("x", 1.0)]).unwrap();
    let parse =
        |text| syncaxis::internal::program::Program::parse("p".as_ref(), text, rig.description());
    assert_fails(
        parse("enable\nmove y=1\nmove x=1"),
        &["line 3", "not homed"],
    );
    assert!(parse("enable\nmoveby x=1\nhome\nmove x=1").is_ok());

    let mut rig = Rig::enabled(&machine);
    rig.move_to(&[("x", 1.0), ("y", 1.0)]).unwrap();
    rig.move_to(&[("x", 2.0)]).unwrap();
    let warnings = rig.messages(EventKind::Warning);
    assert!(
        warnings.len() == 1 && warnings[0].contains("axis x goes to a position and is not homed")
    );
}
