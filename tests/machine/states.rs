//! The control word (section 4), and motion that nobody asked for.

use std::panic::{AssertUnwindSafe, catch_unwind};

use syncaxis::internal::can::Frame;
use syncaxis::internal::sim::{Abort, Quirks, WireFrame};
use syncaxis::{AxisState, Machine};

use crate::rig::*;

#[test]
fn sections_4_1_and_4_2_enabling_walks_the_table_and_disabling_cuts_the_power() {
    let mut rig = Rig::up(&one(""));
    rig.take_wire();
    rig.assert_still(|rig| {
        rig.enable(&[]).unwrap();
        assert!(rig.has_power(1));
        rig.disable(&[]).unwrap();
        assert!(!rig.has_power(1));
    });
    let wire = rig.take_wire();
    assert_eq!(control_words(&wire, 1), [0x0000, 0x0007, 0x000F, 0x0000]);
    let mut status: Vec<u8> = data_of(&wire, 0x181).iter().map(|data| data[4]).collect();
    status.dedup();
    assert_eq!(status, [0x21, 0x33, 0x37, 0x21]);
}

#[test]
fn section_2_5_a_shaft_turned_by_hand_is_enabled_where_it_stands() {
    let mut rig = Rig::enabled(&one("interpolation = \"cubic\""));
    rig.move_to(&[("x", 1.0)]).unwrap();
    rig.disable(&[]).unwrap();
    rig.drive(1, |drive| drive.turn_by_hand(0.7));
    rig.assert_still(|rig| rig.enable(&[]).unwrap());
    assert_near(rig.axis("x").unwrap().position, 1.7, 8.0 * COUNT);
}

#[test]
fn enabling_moves_nothing_even_if_only_the_control_word_arrives() {
    let mut rig = Rig::jogging(&one("interpolation = \"cubic\""));
    rig.lose(|frame| frame.id() == 0x201);
    assert_fails(rig.sleep(ms(1000)), &["following error"]);
    rig.reset().unwrap();
    rig.assert_still(|rig| {
        rig.enable(&[]).unwrap();
        rig.sleep(ms(200)).unwrap();
    });
}

#[test]
fn a_drive_that_takes_its_reference_by_pdo_alone_is_enabled() {
    let mut rig = Rig::up(&one("interpolation = \"cubic\""));
    let quirks = Quirks {
        aborts_write: Some(((0x201E, 8), Abort::TOO_HIGH)),
        ..Quirks::default()
    };
    rig.drive(1, |drive| drive.set_quirks(quirks));
    rig.assert_still(|rig| rig.enable(&[]).unwrap());
    assert!(rig.has_power(1));
}

#[test]
fn a_reset_never_wipes_out_an_alarm_that_nobody_could_have_seen() {
    // The reset begins in each of the cycles around the one in which the alarm is heard.
    for cycles in 0..6 {
        let mut rig = Rig::up(&one(""));
        rig.drive(1, |drive| drive.raise_alarm(5, 0));
        rig.idle(ms(2 * cycles));
        if !rig.remote().is_faulted() {
            assert_fails(rig.reset(), &["A5"]);
        }
        rig.assert_recovers();
    }
}

#[test]
fn a_target_and_a_speed_from_an_earlier_run_move_nothing() {
    let mut rig = Rig::cold(&one("interpolation = \"cubic\"\nsim = { start = 3.0 }"));
    rig.on_bus(|bus| {
        // An earlier master started the node, and left 3.5 turns and 5 turns a second in 201Eh.
        let write = |sub: u8, value: u16| {
            Frame::new(
                0x601,
                &[0x2B, 0x1E, 0x20, sub, value as u8, (value >> 8) as u8, 0, 0],
            )
        };
        bus.advance(bus.now());
        for frame in [
            Frame::new(0, &[1, 1]),
            write(0, 0x8000),
            write(1, 3),
            write(9, 5),
        ] {
            bus.inject(frame, bus.now());
            bus.advance(bus.now() + ms(1));
        }
    });
    rig.world().unwrap().stall(ms(4));
    rig.assert_still(|rig| {
        rig.bring_up().unwrap();
        rig.enable(&[]).unwrap();
    });
    let wire = rig.take_wire();
    assert_eq!(
        data_of(&wire, 0x581)[..3]
            .iter()
            .map(|data| data[0])
            .collect::<Vec<_>>(),
        [0x60; 3]
    );
    assert!(
        data_of(&wire, 0x201)
            .iter()
            .all(|data| data == &[0, 0, 3, 0, 0, 0, 0, 0])
    );
}

fn assert_ramped_down_then_disabled(wire: &[WireFrame]) {
    let frames = data_of(wire, 0x201);
    let off = frames.iter().position(|data| data[4] == 0).unwrap();
    let references = references(wire, 1);
    assert_smooth(&references[..off]);
    assert!(
        references[off - 10..off]
            .iter()
            .all(|&count| count == references[off - 1])
    );
    let last = data_of(wire, 0x181).pop().unwrap();
    assert!(last[4] == 0x21 && (long(&last) - references[off - 1]).abs() < 66);
}

#[test]
fn closing_dropping_or_a_panic_mid_jog_ramps_down_and_disables() {
    let panics = |machine: Machine| {
        let work = AssertUnwindSafe(move || {
            let _machine = machine;
            std::panic::resume_unwind(Box::new("a bug in the user's program"));
        });
        assert!(catch_unwind(work).is_err());
    };
    let ends: [fn(Machine); 3] = [|machine| drop(machine.close().unwrap()), drop, panics];
    for end in ends {
        assert_ramped_down_then_disabled(&Rig::jogging(&one("")).end(end));
    }
}

#[test]
fn section_4_1_a_quick_stop_brakes_in_the_drive_and_then_cuts_the_power() {
    let mut rig = Rig::jogging(&one(""));
    let from = rig.shaft(1);
    rig.quick_stop(&[]).unwrap();
    // The drive's ramp of 500 turns a second squared takes 0.1 turns, the master's 0.5.
    assert!(rig.shaft(1) - from < 0.2);
    assert_eq!(control_words(&rig.take_wire(), 1), [0x000F, 0x000B, 0x0000]);
    assert_eq!(rig.state("x"), AxisState::Disabled);
    rig.assert_still(|rig| rig.enable(&[]).unwrap());
}

#[test]
fn a_halt_brings_the_references_to_rest_even_if_the_drive_ignores_the_bit() {
    let mut rig = Rig::jogging(&one(""));
    rig.drive(1, |drive| {
        drive.set_quirks(Quirks {
            ignores_halt: true,
            ..Quirks::default()
        })
    });
    rig.halt(&[]).unwrap();
    rig.assert_still(|_| ());
    rig.move_to(&[("x", 0.0)]).unwrap();
    let wire = rig.take_wire();
    assert_smooth(&references(&wire, 1));
    assert_eq!(control_words(&wire, 1), [0x000F, 0x010F, 0x000F]);
}

#[test]
fn an_axis_that_does_not_come_to_rest_gets_a_quick_stop() {
    let mut rig = Rig::jogging(&one("control = \"velocity\"\ninterpolation = \"cubic\""));
    // The drive goes on with the last velocity that it got.
    rig.lose(|frame| frame.id() == 0x201);
    assert_fails(rig.halt(&[]), &["did not come to rest", "quick stop"]);
    assert_eq!(
        rig.drive(1, |drive| (
            drive.has_power(),
            drive.shaft_speed().abs() < 0.05
        )),
        (false, true)
    );
}

#[test]
fn states_that_pass_unseen_do_not_upset_enabling() {
    let mut rig = Rig::up(&one(""));
    // Only every second status gets through, and none at first that says "switched on".
    let mut count = 0;
    rig.tamper(move |frame| {
        count += u32::from(frame.id() == 0x181);
        match frame.id() == 0x181 && count % 2 == 0 {
            true => syncaxis::internal::sim::Fate::Lose,
            false => syncaxis::internal::sim::Fate::Deliver,
        }
    });
    rig.assert_still(|rig| rig.enable(&[]).unwrap());
    rig.move_to(&[("x", 1.0)]).unwrap();
}

#[test]
fn a_fault_reset_is_an_edge_and_is_repeated_until_it_works() {
    let mut rig = Rig::enabled(&one(""));
    rig.drive(1, |drive| drive.raise_alarm(5, 0));
    rig.idle(ms(100));
    rig.take_wire();
    let mut lost = 0;
    rig.tamper(
        move |frame| match frame.id() == 0x201 && frame.data()[4] == 0x80 && lost < 8 {
            true => {
                lost += 1;
                syncaxis::internal::sim::Fate::Lose
            }
            false => syncaxis::internal::sim::Fate::Deliver,
        },
    );
    rig.reset().unwrap();
    assert_eq!(
        control_words(&rig.take_wire(), 1),
        [0x00, 0x80, 0x00, 0x80, 0x00]
    );
    assert_eq!(rig.state("x"), AxisState::Disabled);
}

#[test]
fn an_alarm_that_outlasts_a_reset_is_told() {
    let mut rig = Rig::enabled(&one(""));
    rig.drive(1, |drive| drive.raise_alarm(5, 0));
    rig.idle(ms(100));
    rig.lose(|frame| frame.id() == 0x201);
    assert_fails(rig.reset(), &["outlasts a reset", "A5"]);
}

#[test]
fn an_enable_that_times_out_says_what_was_seen() {
    let mut rig = Rig::up(&one("sim = { run_input = false }"));
    assert_fails(
        rig.enable(&[]),
        &[
            "did not enable",
            "0007h",
            "0021h",
            "PDOs arrive",
            "last emergency: none",
            "run input",
        ],
    );
    // The wish to be enabled does not wait for the input.
    rig.drive(1, |drive| drive.set_run_input(true));
    rig.idle(ms(100));
    assert!(!rig.has_power(1));
}

#[test]
fn a_reboot_voids_the_home_stops_the_group_and_leaves_the_axis_disabled() {
    let mut rig = Rig::enabled(&two("homing = { method = 8 }"));
    rig.home(&["x"]).unwrap();
    rig.take_wire();
    rig.start_move_to(&[("x", 30.0), ("y", 30.0)]).unwrap();
    rig.sleep(ms(300)).unwrap();
    rig.on_bus(|bus| bus.reboot(1));
    assert_fails(rig.wait(&[]), &["axis x"]);
    assert_smooth(&references(&rig.take_wire(), 2));
    rig.idle(ms(4000));
    assert!(!rig.has_power(1) && !rig.axis("x").unwrap().homed);
    assert_eq!(rig.state("x"), AxisState::Disabled);
    rig.assert_recovers();
    assert_fails(rig.move_to(&[("x", 0.0)]), &["lost its home"]);
    rig.home(&["x"]).unwrap();
    rig.move_to(&[("x", 0.0)]).unwrap();
    assert_near(rig.shaft(1), -0.75, 8.0 * COUNT);
}

#[test]
fn a_remote_may_cross_a_caught_panic() {
    let mut options = syncaxis::Options::default();
    options.virtual_time = true;
    let file = include_str!("../../examples/machine.toml");
    let mut machine = syncaxis::Machine::from_toml(file, &options).unwrap();
    let remote = machine.remote();
    let stop_and_panic = || {
        remote.stop();
        panic!("of the caller");
    };
    assert!(std::panic::catch_unwind(stop_and_panic).is_err());
    let refusal = machine.enable(&[]).unwrap_err();
    assert_eq!(refusal.kind(), syncaxis::ErrorKind::Stopped);
}
