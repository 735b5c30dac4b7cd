//! An encoder as a measured axis.

use syncaxis::internal::sim::Fate;
use syncaxis::{AxisState, Cause, EventKind};

use crate::bench::*;
use crate::rig::*;

/// The position that is shown is of the SYNC before the last.
#[track_caller]
fn assert_shows_the_shaft(rig: &mut Rig, sign: f64, velocity: f64, offset: f64) {
    let (status, shaft) = (
        rig.axis("belt").unwrap(),
        with_belt(rig, |it| it.shaft_position()),
    );
    assert_eq!(status.state, AxisState::Measuring);
    let sampled = shaft - velocity * PERIOD + offset;
    assert_near(
        status.position,
        sign * sampled,
        0.05 * velocity.abs() * PERIOD + 2e-4,
    );
    assert_near(status.velocity, sign * velocity, 0.005);
}

#[test]
fn it_counts_on_across_the_wraps_of_any_range() {
    // One turn; no whole turns, told by the encoder or by the file; and the whole word.
    for (range, keys, start) in [
        (8192, "", 0.0),
        (20_000, "", 0.0),
        (20_000, "range = 20000", 0.0),
        (1 << 25, "", 4090.0),
        (1 << 32, "", 262_140.0),
    ] {
        for velocity in [9.0, -9.0] {
            let start = if velocity > 0.0 { start } else { 0.9 };
            let sim = format!("{keys}\nsim = {{ position = {start:?} }}");
            let mut rig = Rig::cold(&(one("") + &encoder(&sim)));
            with_belt(&mut rig, |it| it.set_scale(8192, range));
            rig.bring_up().unwrap();
            with_belt(&mut rig, |it| it.set_velocity(velocity, Some(100.0)));
            rig.sleep(ms(1500)).unwrap();
            assert_shows_the_shaft(&mut rig, 1.0, velocity, 0.0);
        }
    }
}

#[test]
fn one_that_tells_nothing_of_its_scale_is_taken_to_wrap_at_whole_turns() {
    let mut rig = Rig::cold(&(one("") + &encoder("invert = true")));
    with_belt(&mut rig, |it| it.set_scale(8192, 3 * 8192));
    // Reads of 60xxh, 65xxh and 1016h are turned to an index that it lacks.
    rig.tamper(|frame| match (frame.id(), frame.data()) {
        (0x585, &[_, low, high @ (0x60 | 0x65), sub, ..])
        | (0x585, &[_, low @ 0x16, high @ 0x10, sub, ..]) => {
            let abort = [0x80, low, high, sub, 0, 0, 2, 6];
            Fate::Replace(syncaxis::internal::can::Frame::new(0x585, &abort))
        }
        _ => Fate::Deliver,
    });
    rig.bring_up().unwrap();
    with_belt(&mut rig, |it| it.set_velocity(7.0, None));
    rig.sleep(ms(1500)).unwrap();
    assert_shows_the_shaft(&mut rig, -1.0, 7.0, 0.0);
    rig.machine.close().unwrap();
}

#[test]
fn a_scale_that_is_not_the_encoders_own_is_a_fault_that_outlasts_a_reset() {
    let mut rig = Rig::cold(&line("", 0.0));
    with_belt(&mut rig, |it| it.set_scale(4096, 4096));
    let parts = [
        "axis belt (node 5)",
        "counts 4096",
        "counts_per_turn is 8192",
    ];
    assert_fails(rig.bring_up(), &parts);
    assert_fails(rig.enable(&[]), &parts);
    assert_fails(rig.reset(), &parts);

    let mut rig = Rig::cold(&(one("") + &encoder("range = 8192\nsim = { velocity = 1.0 }")));
    with_belt(&mut rig, |it| it.set_scale(8192, 1 << 20));
    rig.bring_up().unwrap();
    assert_fails(rig.sleep(ms(1500)), &["beyond a measuring range of 8192"]);
}

#[test]
fn bare_commands_pass_over_it_and_none_drives_it() {
    let mut rig = Rig::up(&line("homing = { method = 8 }", 2.0));
    let answers = script(&mut rig, "enable\nhome\nwait\nstop\nhalt\nstatus\ndisable").unwrap();
    assert_eq!(answers[0]["axes"]["belt"]["state"], "measuring");
    assert!(answers[0].get("inputs").is_none());
    for command in [
        "enable belt",
        "home belt",
        "move x=1 belt=1",
        "moveby belt=1",
        "jog belt=1",
        "probe belt=1",
        "gear belt to x",
        "store belt",
        "param belt P38",
    ] {
        let outcome = script(&mut rig, &format!("enable\n{command}"));
        assert_fails(outcome, &["p.txt, line 2", "axis belt is an encoder"]);
    }
    assert_fails(rig.jog("belt", 1.0), &["never driven"]);
    assert_fails(rig.move_to(&[("belt", 1.0)]), &["never driven"]);

    let alone = format!("[[bus]]\ninterface = \"sim\"\n{}", encoder(""));
    script(&mut Rig::up(&alone), "enable\nwait 0.1\nstop\ndisable").unwrap();
}

#[test]
fn it_is_watched_and_brought_back_like_any_node() {
    let mut rig = Rig::enabled(&line("", 2.0));
    rig.on_bus(|bus| bus.power_off(BELT));
    let error = rig.sleep(ms(100)).unwrap_err();
    assert_eq!(
        (error.cause(), error.axis()),
        (Cause::NoFeedback, Some("belt"))
    );
    assert_eq!(rig.state("belt"), AxisState::Offline);
    let events = rig.take_events();
    let fault = events
        .iter()
        .find(|it| it.kind == EventKind::Fault)
        .unwrap();
    assert_eq!(
        (fault.axis.as_deref(), fault.node),
        (Some("belt"), Some(BELT))
    );
    rig.on_bus(|bus| bus.power_on(BELT));
    rig.reset().unwrap();
    rig.sleep(ms(300)).unwrap();
    assert_shows_the_shaft(&mut rig, 1.0, 2.0, 0.0);
}

#[test]
fn its_keys_are_checked_and_its_frames_are_budgeted() {
    use syncaxis::internal::master::{Budget, BusIndex};
    let feedback = |text: &str| Budget::of(&describe(text).unwrap().plan, BusIndex(0)).tpdos;
    // Four bytes take 95 bits at worst.
    assert_eq!(
        (feedback(&line("", 0.0)) - feedback(&two(""))).as_micros(),
        95
    );
    for (keys, part) in [
        ("range = 100.5", "whole number"),
        ("max_jerk = 1.0", "unknown key `max_jerk`"),
        ("filter = -1.0", "out of range"),
        ("sim = { speed = 1.0 }", "unknown key `speed`"),
        ("sim = { velocity = nan }", "out of range"),
    ] {
        assert_fails(
            describe(&(one("") + &encoder(keys))),
            &["m.toml, line 17", part],
        );
    }
    let twice = one("") + &encoder("").replace("node = 5", "node = 1");
    assert_fails(describe(&twice), &["axis x is node 1 already"]);
    let bare = one("") + &encoder("").replace("counts_per_turn = 8192", "");
    assert_fails(describe(&bare), &["counts_per_turn = 8192"]);
}
