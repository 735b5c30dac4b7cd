//! Sections 3.3 and 6 of the note.

use syncaxis::EventKind;

use crate::rig::*;

#[test]
fn section_6_a_probe_move_stops_after_the_capture() {
    let mut rig = Rig::enabled(&one("capture = true\nsim = { capture_at = 3.5 }"));
    assert_eq!(rig.probe("x", 2.0).unwrap(), None);
    assert_eq!(rig.probe("x", 50.0).unwrap(), Some(3.5));
    // A stop from 20 turns a second takes 1.5 turns.
    assert!(rig.shaft(1) < 3.5 + 1.7);
    let wire = rig.take_wire();
    assert_eq!(data_of(&wire, 0x481), [[0x00, 0x80, 0x03, 0x00]]);
    assert_smooth(&references(&wire, 1));
    assert_eq!(rig.probe("x", 8.0).unwrap(), None);
}

#[test]
fn section_3_3_captures_are_events_unwrapped_and_stop_no_ordinary_move() {
    let mut rig = Rig::enabled(&one(
        "capture = true\nsim = { start = 32767.0, capture_at = 32768.5 }",
    ));
    rig.move_to(&[("x", 32_772.0)]).unwrap();
    rig.move_to(&[("x", 32_767.0)]).unwrap();
    let captures = rig
        .take_events()
        .into_iter()
        .filter(|event| event.kind == EventKind::Capture);
    assert_eq!(
        captures.map(|event| event.position).collect::<Vec<_>>(),
        [Some(32_768.5); 2]
    );
    assert!(long(&data_of(&rig.take_wire(), 0x481)[0]) < 0);
}

#[test]
fn a_probe_needs_the_capture_key() {
    assert_fails(Rig::enabled(&one("")).probe("x", 1.0), &["capture = true"]);
}

#[test]
fn events_that_nobody_takes_are_counted_and_a_fault_still_gets_through() {
    let mut rig = Rig::enabled(&one("capture = true"));
    for _ in 0..10_050 {
        rig.drive(1, |drive| drive.pulse_capture());
        rig.sleep(ms(2)).unwrap();
    }
    rig.drive(1, |drive| drive.raise_alarm(3, 0));
    rig.idle(ms(20));
    assert!(rig.messages(EventKind::Fault)[0].contains("A3"));
    assert!((50..60).contains(&rig.machine.finish().summary.dropped_events));
}
