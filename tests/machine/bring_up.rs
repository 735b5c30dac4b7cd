//! Drives that make configuration hard.

use syncaxis::internal::can::Frame;
use syncaxis::internal::sim::{Abort, Address, Fate, Node, Quirks, ShortValues};

use crate::rig::*;

const PERIOD_OBJECT: Address = (0x1006, 0);

#[track_caller]
fn assert_works(rig: &mut Rig) {
    rig.bring_up().unwrap();
    rig.enable(&[]).unwrap();
    rig.move_to(&[("x", 1.5)]).unwrap();
    assert_near(rig.shaft(1), 1.5, 8.0 * COUNT);
}

#[test]
fn a_live_pdo_is_remapped_by_the_standards_procedure() {
    let mut rig = Rig::cold(&one(""));
    rig.drive(1, |drive| {
        for (address, value) in [
            ((0x1400, 1), 0x201),
            ((0x1600, 0), 1),
            ((0x1600, 1), 0x6040_0010),
        ] {
            drive.slave_mut().preset(address, value);
        }
    });
    assert_works(&mut rig);
    let mut written = writes(&rig.take_wire());
    written.retain(|&(index, sub, _)| index == 0x1600 || (index, sub) == (0x1400, 1));
    let expected = [
        (0x1400, 1, 0x8000_0201),
        (0x1600, 0, 0),
        (0x1600, 1, 0x201E_0010),
        (0x1600, 2, 0x201E_0110),
        (0x1600, 3, 0x6040_0010),
        (0x1600, 0, 3),
        (0x1400, 1, 0x201),
    ];
    assert_eq!(written, expected);
}

#[test]
fn drives_with_quirks_are_brought_up() {
    let plain = Quirks::default();
    for quirks in [
        Quirks {
            needs_bit_30: true,
            ..plain
        },
        Quirks {
            maps_in_pairs: Some(0x201E),
            ..plain
        },
        Quirks {
            short_values: ShortValues::AsFourBytes,
            ..plain
        },
        Quirks {
            short_values: ShortValues::WithoutSize,
            ..plain
        },
        Quirks {
            steady_syncs_to_enable: 800,
            ..plain
        },
    ] {
        assert_works(&mut Rig::quirky(
            &one("interpolation = \"cubic\"\nhoming = { method = 8 }"),
            quirks,
        ));
    }
}

#[test]
fn a_read_only_mapping_is_used_if_it_is_right_and_named_if_not() {
    let quirks = Quirks {
        read_only_mapping: true,
        ..Quirks::default()
    };
    let mut rig = Rig::quirky(&one(""), quirks);
    rig.drive(1, |drive| {
        for (index, entries) in [
            (0x1600, [0x201E_0010, 0x201E_0110, 0x6040_0010]),
            (0x1A00, [0x201E_0210, 0x201E_0310, 0x201E_0510]),
        ] {
            (1..)
                .zip(entries)
                .for_each(|(sub, entry)| drive.slave_mut().preset((index, sub), entry));
            drive.slave_mut().preset((index, 0), 3);
        }
    });
    assert_works(&mut rig);
    assert_fails(
        Rig::quirky(&one(""), quirks).bring_up(),
        &["node 1", "1600h"],
    );
}

#[test]
fn an_aborted_write_names_node_object_and_code() {
    let quirks = Quirks {
        aborts_write: Some((PERIOD_OBJECT, Abort(0x0609_0031))),
        ..Quirks::default()
    };
    assert_fails(
        Rig::quirky(&one(""), quirks).bring_up(),
        &["axis x", "node 1", "1006h:0", "06090031h", "too high"],
    );
}

#[test]
fn a_period_that_the_drive_did_not_take_is_found_by_reading_back() {
    let quirks = Quirks {
        forgets_write: Some(PERIOD_OBJECT),
        ..Quirks::default()
    };
    assert_fails(
        Rig::quirky(&one(""), quirks).bring_up(),
        &["1006h:0", "7D0h"],
    );
}

#[test]
fn late_doubled_and_stray_answers_are_sorted_out() {
    for fate in [Fate::Double, Fate::Delay(ms(9))] {
        let mut rig = Rig::cold(&one(""));
        rig.tamper(move |frame| {
            if frame.id() == 0x581 {
                fate
            } else {
                Fate::Deliver
            }
        });
        assert_works(&mut rig);
    }
    let mut rig = Rig::cold(&one(""));
    rig.meddle(|mut world: syncaxis::internal::machine::World<'_>| {
        let bus = world.bus(0).unwrap();
        bus.inject(
            Frame::new(0x581, &[0x43, 0x34, 0x12, 0, 1, 2, 3, 4]),
            bus.now(),
        );
    });
    assert_works(&mut rig);
}

#[test]
fn a_write_that_is_never_answered_is_sent_once() {
    let mut rig = Rig::quirky(
        &one(""),
        Quirks {
            never_answers: Some((0x6040, 0)),
            ..Quirks::default()
        },
    );
    assert_fails(rig.bring_up(), &["6040h:0", "no SDO answer"]);
    assert_eq!(writes(&rig.take_wire()), [(0x6040, 0, 0)]);
}

#[test]
fn a_missing_node_is_named_with_what_to_check() {
    let mut rig = Rig::cold(&two(""));
    rig.on_bus(|bus| bus.power_off(2));
    assert_fails(
        rig.bring_up(),
        &["axis y (node 2)", "does not answer", "node id"],
    );
}

#[test]
fn sync_runs_before_the_node_is_started() {
    let wire = Rig::up(&one("")).take_wire();
    let start = wire
        .iter()
        .position(|wire| wire.frame == Frame::new(0, &[1, 1]))
        .unwrap();
    assert!(data_of(&wire[..start], 0x80).len() > 20);
}

#[test]
fn the_vendor_is_checked_only_if_asked() {
    assert_fails(
        Rig::cold(&one("vendor_id = 0x1234")).bring_up(),
        &["1018h:1"],
    );
}
