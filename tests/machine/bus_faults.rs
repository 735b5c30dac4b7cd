//! A bus that is lost, and comes back.

use syncaxis::EventKind;
use syncaxis::internal::can::{BusError, BusNotice, Frame};
use syncaxis::internal::sim::SimBus;

use crate::rig::*;

#[test]
fn cut_drive_power_is_a_lost_bus_at_once_and_nothing_piles_up() {
    let mut rig = Rig::jogging(&two(""));
    rig.on_bus(|bus| {
        bus.set_queue_length(10);
        bus.power_off(1);
        bus.power_off(2);
    });
    assert_fails(
        rig.sleep(ms(6)),
        &["bus lost", "no node acknowledges", "power"],
    );
    rig.idle(ms(3000));
    // SYNC, two RPDOs and the service slot; and the SYNC that left before the loss was seen.
    assert!(rig.on_bus(|bus| bus.queued()) <= 6);
    rig.assert_still(|rig| {
        rig.on_bus(|bus| [1, 2].map(|node| bus.power_on(node)));
        rig.idle(ms(4000));
    });
    assert!(!rig.has_power(1) && !rig.has_power(2));
    rig.assert_recovers();
}

#[test]
fn every_loss_of_the_bus_is_named_with_its_mend_and_recovered_from() {
    type Act = fn(&mut SimBus);
    let cases: [(Act, Act, &str); 4] = [
        (SimBus::cut_cable, SimBus::restore_cable, "the cable"),
        (
            SimBus::interface_down,
            SimBus::interface_up,
            "sudo ip link set sim up",
        ),
        (
            |bus| bus.fail_interface(BusError::Gone),
            SimBus::interface_up,
            "vanished",
        ),
        (
            |bus| bus.notify(BusNotice::BusOff),
            |bus| bus.notify(BusNotice::Restarted),
            "down && sudo ip link set sim up",
        ),
    ];
    for (lose, mend, words) in cases {
        for outage in [4, 60, 2000] {
            let mut rig = Rig::jogging(&two("interpolation = \"cubic\""));
            rig.on_bus(lose);
            assert_fails(rig.sleep(ms(6)), &["bus lost", words]);
            rig.idle(ms(outage));
            rig.on_bus(mend);
            rig.idle(ms(1500));
            assert!(
                !rig.has_power(1) && !rig.has_power(2),
                "{words} for {outage} ms"
            );
            rig.assert_recovers();
        }
    }
}

#[test]
fn a_reset_while_the_bus_is_still_lost_fails_and_can_be_tried_again() {
    let mut rig = Rig::enabled(&one(""));
    rig.on_bus(SimBus::interface_down);
    rig.idle(ms(10));
    assert_fails(rig.reset(), &["interface is down"]);
    rig.on_bus(SimBus::interface_up);
    rig.assert_recovers();
}

#[test]
fn a_reset_finds_a_bus_whose_waiting_frames_were_dropped_without_a_word() {
    // Without guarding the drive has no alarm to send, which would show that the bus is back.
    let mut rig = Rig::up(&one("life_time_ms = 0"));
    rig.on_bus(SimBus::cut_cable);
    rig.idle(ms(2000));
    rig.on_bus(|bus| {
        bus.interface_down();
        bus.restore_cable();
        bus.interface_up();
    });
    rig.idle(ms(2000));
    assert_eq!(rig.on_bus(|bus| bus.queued()), 0);
    rig.assert_recovers();
}

#[test]
fn harmless_error_frames_are_counted() {
    let mut rig = Rig::jogging(&one(""));
    for _ in 0..7 {
        rig.on_bus(|bus| bus.notify(BusNotice::Harmless));
        rig.sleep(ms(10)).unwrap();
    }
    assert_eq!(rig.machine.close().unwrap().buses[0].error_frames, 7);
}

#[test]
fn a_second_sync_producer_is_a_fault() {
    let mut rig = Rig::jogging(&one(""));
    rig.on_bus(|bus| bus.inject(Frame::new(0x80, &[]), bus.now() + ms(1)));
    rig.idle(ms(500));
    assert!(rig.messages(EventKind::Fault)[0].contains("second SYNC producer"));
    rig.assert_recovers();
}

#[test]
fn a_short_stall_makes_no_burst_and_no_jump() {
    let mut rig = Rig::jogging(&one("p183 = 19000"));
    rig.world().unwrap().stall(ms(7));
    rig.sleep(ms(100)).unwrap();
    let wire = rig.take_wire();
    assert_smooth(&references(&wire, 1));
    let syncs: Vec<_> = wire
        .iter()
        .filter(|wire| wire.frame.id() == 0x80)
        .map(|wire| wire.start)
        .collect();
    assert!(syncs.windows(2).all(|pair| pair[1].since(pair[0]) >= ms(2)));
    assert_eq!(rig.machine.close().unwrap().overruns, 4);
}

#[test]
fn motion_does_not_carry_on_after_a_long_stall_that_no_drive_noticed() {
    let mut rig = Rig::jogging(&one("life_time_ms = 0"));
    rig.drive(1, |drive| drive.tolerate_late_sync());
    rig.world().unwrap().stall(ms(900));
    assert_fails(rig.sleep(ms(10)), &["stalled for 902 ms"]);
    rig.assert_recovers();
}
