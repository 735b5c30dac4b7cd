//! Faults are told in words, stop every axis, and are recovered from without a restart.

use syncaxis::AxisState;
use syncaxis::internal::can::Frame;
use syncaxis::internal::sim::{Fate, OpenDrive};

use crate::rig::{NODE, Rig, assert_near, assert_says, axis_on, open_drive, standard_axis};
use crate::sheet::{I16, I32, Sheet, U16};

/// Both `y` and the OPEN DRIVE beside it are at speed.
fn jogging(sheet: &Sheet, keys: &str) -> Rig {
    let mut rig = Rig::enabled(sheet, &format!("{keys}\n{}", open_drive()));
    for axis in ["x", "y"] {
        rig.machine.jog(axis, 10.0).unwrap();
    }
    rig.pass(300).unwrap();
    rig
}

fn lose(rig: &mut Rig, is_lost: fn(&Frame) -> bool) {
    rig.bus(|bus| {
        bus.set_tamper(Box::new(move |frame, _| {
            if is_lost(frame) {
                Fate::Lose
            } else {
                Fate::Deliver
            }
        }))
    });
}

/// Nothing moves until it is told to, and then `y` does.
#[track_caller]
fn recover(rig: &mut Rig) {
    lose(rig, |_| false);
    assert_near(
        rig.bus(|bus| bus.node::<OpenDrive>(1).unwrap().shaft_speed()),
        0.0,
        0.05,
    );
    assert!(rig.axis(|axis| !axis.has_power() && axis.shaft_speed() == 0.0));
    let rest = rig.shaft();
    rig.machine.reset().unwrap();
    assert_eq!(rig.machine.axis("y").unwrap().state, AxisState::Disabled);
    rig.machine.enable(&[]).unwrap();
    assert_near(rig.shaft(), rest, 0.001);
    rig.machine.move_by(&[("y", -1.0)]).unwrap();
    assert_near(rig.shaft(), rest - 1.0, 0.001);
}

#[test]
fn the_drive_s_faults_come_in_words() {
    for mode in ["mode = 'csp'", "mode = 'ip'"] {
        let mut hot = jogging(&Sheet::new(), mode);
        hot.axis(|axis| axis.raise_fault(0x4210));
        assert_says(
            hot.pass(1000),
            "axis y (node 2): alarm EMCY 4210h (device too hot), register 09h",
        );
        recover(&mut hot);

        let mut blocked = jogging(
            &Sheet::new(),
            &format!("{mode}\nsim = {{ blocked_at = 5.0 }}"),
        );
        assert_says(blocked.pass(1000), "EMCY 8611h (following error)");
        recover(&mut blocked);

        let mut overrun = jogging(
            &Sheet::new(),
            &format!("{mode}\nsim = {{ limit_switches = [-5, 5] }}"),
        );
        assert_says(overrun.pass(1000), "EMCY 8612h");
        recover(&mut overrun);
    }
}

#[test]
fn the_master_watches_the_following_error_of_a_drive_that_does_not() {
    let mut rig = jogging(
        &Sheet::new().without("6065"),
        "max_following_error = 0.1\nsim = { blocked_at = 5.0 }",
    );
    assert_says(rig.pass(1000), "beyond the limit of 0.1 turns");
    recover(&mut rig);
}

#[test]
fn a_dropped_hardware_enable_is_a_fault() {
    let mut rig = jogging(&Sheet::new(), "sim = { friction = 0.2 }");
    rig.axis(|axis| axis.set_run_input(false));
    assert_says(rig.pass(1000), "(switch on disabled)");
    rig.axis(|axis| axis.set_run_input(true));
    recover(&mut rig);
}

#[test]
fn the_drive_stops_itself_within_the_life_time_when_the_master_is_gone() {
    // In the example file, 6007h comes as "no action".
    for sheet in [Sheet::new(), Sheet::new().without("1016").with_guarding()] {
        let mut rig = jogging(&sheet, "");
        let faults = rig.watch(|bus| axis_on(bus, 1).fault());
        rig.bus(|bus| bus.cut_cable());
        assert_says(rig.pass(1000), "bus lost");
        let cycles = faults
            .lock()
            .unwrap()
            .iter()
            .position(|&fault| fault == Some(0x8130))
            .unwrap();
        assert!((37..=52).contains(&cycles), "{cycles} cycles of 2 ms");
        rig.bus(|bus| bus.restore_cable());
        recover(&mut rig);
    }
}

#[test]
fn a_lost_heartbeat_is_noticed_on_either_side() {
    let mut unheard = jogging(&Sheet::new(), "");
    lose(&mut unheard, |frame| frame.id() == 0x77F);
    assert_says(
        unheard.pass(400),
        "EMCY 8130h (life guarding or heartbeat lost)",
    );
    recover(&mut unheard);

    let mut silent = jogging(&Sheet::new(), "");
    lose(&mut silent, |frame| frame.id() == 0x702);
    assert_says(silent.pass(400), "heartbeat for 100 ms");
    recover(&mut silent);
}

#[test]
fn a_reboot_voids_the_home_and_the_drive_is_set_up_again() {
    let keys = "homing = { method = 37 }\nsim = { friction = 0.2 }\nsdo = [{ index = 0x6065, value = 900 }]";
    let mut rig = Rig::enabled(&Sheet::new(), &format!("{keys}\n{}", open_drive()));
    rig.machine.home(&["y"]).unwrap();
    rig.machine
        .start_move_to(&[("x", 30.0), ("y", 30.0)])
        .unwrap();
    rig.pass(300).unwrap();
    rig.bus(|bus| bus.reboot(NODE));
    assert_says(rig.pass(2000), "axis y (node 2)");
    assert!(
        rig.machine
            .take_events()
            .iter()
            .any(|event| event.message.contains("rebooted"))
    );
    recover(&mut rig);
    assert_eq!(
        (rig.object(0x6065, 0), rig.object(0x1016, 1)),
        (900, 0x007F_0064)
    );
    assert_says(rig.machine.move_to(&[("y", 0.0)]), "lost its home");
}

#[test]
fn a_fault_of_one_axis_stops_the_other_of_its_node() {
    let mut rig = jogging(
        &Sheet::new().with_second_axis(),
        &format!("{}node_axis = 2", standard_axis("z")),
    );
    rig.bus(|bus| axis_on(bus, 2).raise_fault(0x2310));
    assert_says(rig.pass(1000), "EMCY 2310h");
    let states = ["y", "z"].map(|name| rig.machine.axis(name).unwrap().state);
    // Like any other axis of the machine, it ramps to rest and keeps its power.
    assert_eq!(states, [AxisState::Enabled, AxisState::Alarm]);
    assert_near(rig.axis(|axis| axis.shaft_speed()), 0.0, 0.05);
    rig.machine.disable(&["y"]).unwrap();
    recover(&mut rig);
}

#[test]
fn a_drive_that_missed_its_reference_does_not_leap_at_enable() {
    let one_entry_each = |sheet: Sheet| sheet.without("1600sub2").without("1600sub3");
    let words = Sheet::new()
        .with_mappable("60C1sub1", U16)
        .with_mappable("60C1sub2", I16);
    let cubic = Sheet::new().with_mappable("60C1sub2", I32);
    for (sheet, keys) in [
        (Sheet::new(), ""),
        (words, "mode = 'ip'\nip_record = ['position-words']"),
        (cubic, "mode = 'ip'\nip_record = ['position', 'velocity']"),
    ] {
        let mut rig = Rig::new(&one_entry_each(sheet), keys);
        rig.pass(20).unwrap();
        lose(&mut rig, |frame| frame.id() == 0x302);
        rig.axis(|axis| axis.turn_by_hand(-7.5));
        rig.machine.enable(&[]).unwrap();
        rig.pass(100).unwrap();
        assert_near(rig.shaft(), -7.5, 0.001);
    }
}

#[test]
fn a_reference_beside_its_control_word_needs_no_confirmation() {
    let rig = Rig::enabled(&Sheet::new(), "");
    assert!(!rig.sent(0x602).iter().any(|sdo| sdo.starts_with("237A60")));
}

#[test]
fn a_fault_during_a_quick_stop_is_told_before_the_stop_is_over() {
    let mut rig = Rig::enabled(&Sheet::new(), "");
    rig.machine.jog("y", 20.0).unwrap();
    rig.pass(300).unwrap();
    rig.axis(|axis| axis.raise_fault(0x4210));
    let asked = rig.machine.remote().time();
    rig.machine.quick_stop(&[]).unwrap_err();
    let events = rig.machine.take_events();
    let is_fault = |event: &&syncaxis::Event| event.kind == syncaxis::EventKind::Fault;
    let told = events.iter().find(is_fault).unwrap().time;
    assert!((told - asked).as_millis() <= 6, "{:?}", told - asked);
}
