//! Devices on the bus that the machine file does not name.

use std::time::Duration;

use syncaxis::internal::can::{Bitrate, Frame};
use syncaxis::internal::machine::Line;
use syncaxis::internal::master::BusIndex;
use syncaxis::internal::sim::{Keypad, Node, OpenDrive, Plant, SimBus};
use syncaxis::{Cause, EventKind};

use crate::rig::*;
use crate::sheet::Sheet;

fn inject(rig: &mut Rig, id: u16, data: &[u8]) {
    rig.bus(|bus| bus.inject(Frame::new(id, data), bus.now()));
    rig.pass(10).unwrap();
}

fn chatter(rig: &mut Rig, id: u16, data: &[u8], interval_us: u64) {
    rig.bus(|bus| bus.chatter(Frame::new(id, data), Duration::from_micros(interval_us)));
}

#[test]
fn the_roll_call_finds_silent_nodes_and_leaves_a_dead_bus_alone() {
    let machine = describe(&Sheet::new(), "").unwrap();
    let found_among = |ids: &[u8]| {
        let drive = |&id| OpenDrive::new(id, Keypad::default(), &Plant::default(), false);
        let nodes = ids.iter().map(|id| Box::new(drive(id)) as Box<dyn Node>);
        let mut line = Line::in_virtual_time(SimBus::new(Bitrate::MEGABIT, nodes.collect()));
        let found = machine.neighbours(BusIndex(0), &mut line);
        Vec::from_iter(found.iter().map(|node| node.get()))
    };
    assert_eq!(found_among(&[1, NODE, 9, 127]), [1, 9, 127]);
    assert!(found_among(&[NODE]).is_empty() && found_among(&[]).is_empty());
}

#[test]
fn a_neighbours_emergency_reboot_and_traffic_are_events_that_stop_nothing() {
    let mut rig = Rig::enabled(&Sheet::new(), "");
    rig.machine.start_move_to(&[("y", 2.0)]).unwrap();
    rig.machine.take_events();
    inject(&mut rig, 0x089, &[0x20, 0x31, 0x05, 0, 0, 0, 0, 0]);
    inject(&mut rig, 0x709, &[0]);
    chatter(&mut rig, 0x18A, &[1, 2], 5000);
    rig.go(2.0);
    let events = rig.machine.take_events();
    let expected = [
        (EventKind::Emergency, 9, "3120h"),
        (EventKind::Warning, 9, "has booted"),
        (EventKind::Warning, 10, "18Ah"),
    ];
    assert_eq!(events.len(), 3, "{events:#?}");
    for (event, (kind, node, words)) in events.iter().zip(expected) {
        assert_eq!((event.kind, event.node), (kind, Some(node)));
        assert!(event.message.contains(&format!("node {node}")) && event.message.contains(words));
    }
}

#[test]
fn a_flood_of_emergencies_makes_few_events() {
    let mut rig = Rig::enabled(&Sheet::new(), "");
    chatter(&mut rig, 0x089, &[0x20, 0x31, 0x05, 0, 0, 0, 0, 0], 2000);
    chatter(&mut rig, 0x089, &[0; 8], 2000);
    rig.pass(2000).unwrap();
    assert!((2..=21).contains(&rig.told(EventKind::Emergency).len()));
}

#[test]
fn traffic_that_endangers_sync_is_named_once() {
    for (head, id, interval_us, words) in [
        ("[[bus]]", 0x020, 50_000, "go before it"),
        ("[[bus]]", 0x589, 170, "more than the machine leaves free"),
        // 135 bits at 4 us.
        (
            "period_us = 8000\n[[bus]]\nbitrate = 250000",
            0x189,
            50_000,
            "by 540 us",
        ),
    ] {
        let mut rig = Rig::unconnected(describe_on(head, &Sheet::new(), "").unwrap());
        rig.machine.bring_up().unwrap();
        chatter(&mut rig, id, &[0x55; 8], interval_us);
        let _ = rig.pass(200);
        let mut warnings = rig.told(EventKind::Warning);
        warnings.retain(|warning| warning.contains("endanger SYNC"));
        assert_eq!(warnings.len(), 1, "{warnings:?}");
        assert!(warnings[0].contains(words) && warnings[0].contains(&format!("{id:03X}h")));
    }
}

#[test]
fn a_heartbeat_under_the_masters_id_is_refused_where_a_drive_listens_for_it() {
    let beside = |head, sheet: &Sheet, keys| {
        let mut rig = Rig::unconnected(describe_on(head, sheet, keys).unwrap());
        chatter(&mut rig, 0x77F, &[0x05], 50_000);
        rig.machine
            .bring_up()
            .and_then(|()| rig.machine.enable(&[]))
    };
    assert_says(beside("[[bus]]", &Sheet::new(), ""), "a free `master_node`");
    beside("[[bus]]\nmaster_node = 126", &Sheet::new(), "").unwrap();
    beside(
        "[[bus]]",
        &Sheet::new().with_guarding(),
        "supervision = 'guarding'",
    )
    .unwrap();

    let mut rig = Rig::enabled(&Sheet::new(), "");
    rig.machine.jog("y", 0.5).unwrap();
    chatter(&mut rig, 0x77F, &[0x7F], 50_000);
    assert_eq!(rig.pass(300).unwrap_err().cause(), Cause::SecondMaster);
    assert!(rig.axis(|axis| axis.shaft_speed().abs() < 0.01));
}
