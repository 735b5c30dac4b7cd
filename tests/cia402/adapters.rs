//! Adapters that are slow, echo late, or echo before a frame is on the wire.

use std::time::Duration;

use syncaxis::internal::can::Echo;
use syncaxis::internal::sim::{AdapterHabits, SimBus};
use syncaxis::{Cause, EventKind, Result};

use crate::rig::*;
use crate::sheet::Sheet;

fn habits(echo: Echo, pause_us: u64, echo_delay_us: u64) -> AdapterHabits {
    AdapterHabits {
        echo,
        pause: Duration::from_micros(pause_us),
        echo_delay: Duration::from_micros(echo_delay_us),
    }
}

/// At half a turn a second.
fn jogging(head: &str, habits: AdapterHabits) -> Rig {
    let mut rig = Rig::unconnected(describe_on(head, &Sheet::new(), "").unwrap());
    rig.bus(|bus| bus.set_adapter(habits));
    rig.machine.bring_up().unwrap();
    rig.machine.enable(&[]).unwrap();
    rig.machine.jog("y", 0.5).unwrap();
    rig.pass(200).unwrap();
    rig.machine.take_events();
    rig
}

#[track_caller]
fn assert_bus_lost(outcome: Result<()>, words: &str) {
    assert_eq!(outcome.clone().unwrap_err().cause(), Cause::BusLost);
    assert_says(outcome, words);
}

#[test]
fn a_growing_backlog_is_a_fault_and_the_queue_stays_short() {
    // A cycle has two frames at least, so each of these falls behind: by 1% in the last.
    for (period_us, pause_us) in [(10_000, 5200), (2000, 1100), (2000, 900)] {
        for echo in [Echo::Acknowledged, Echo::Early] {
            let mut rig = jogging(
                &format!("period_us = {period_us}\n[[bus]]"),
                habits(echo, 0, 0),
            );
            let queued = rig.watch(|bus| bus.queued());
            rig.bus(|bus| bus.set_adapter(habits(echo, pause_us, 0)));
            assert_bus_lost(rig.pass(1500), "more slowly than they are queued");
            let most = *queued.lock().unwrap().iter().max().unwrap() as u64;
            assert!(
                most * pause_us < 100_000,
                "{most} frames, {echo:?}, {period_us}"
            );
            assert!(rig.axis(|axis| axis.shaft_speed().abs() < 0.01 && !axis.has_power()));
            assert!(rig.told(EventKind::Online).len() <= 3);

            rig.bus(|bus| bus.set_adapter(habits(echo, 0, 0)));
            let _ = rig.pass(200);
            rig.machine.reset().unwrap();
            rig.machine.enable(&[]).unwrap();
            rig.machine.move_by(&[("y", 0.1)]).unwrap();
        }
    }
}

#[test]
fn an_adapter_that_keeps_up_is_no_fault() {
    for echo in [Echo::Acknowledged, Echo::Early] {
        let mut rig = jogging("[[bus]]", habits(echo, 200, 0));
        rig.pass(2500).unwrap();
        rig.machine.close().unwrap();
    }
}

#[test]
fn a_late_echo_names_the_backlog_cycles_that_would_do() {
    let late = habits(Echo::Acknowledged, 0, 5000);
    let mut rig = jogging("[[bus]]", AdapterHabits::default());
    rig.bus(|bus| bus.set_adapter(late));
    assert_bus_lost(rig.pass(100), "raise `backlog_cycles`");
    let warnings = rig.told(EventKind::Warning);
    assert!(
        warnings.len() == 1 && warnings[0].contains("`backlog_cycles = 3`"),
        "{warnings:?}"
    );
    jogging("[[bus]]\nbacklog_cycles = 3", late)
        .pass(500)
        .unwrap();
}

#[test]
fn behind_an_early_echo_a_lost_bus_is_found_from_the_answers() {
    for outage_ms in [20, 4000] {
        let mut rig = jogging("[[bus]]", habits(Echo::Early, 0, 0));
        let cut_at = rig.machine.remote().time();
        let end = rig.bus(|bus| bus.now()) + Duration::from_millis(outage_ms);
        rig.bus(SimBus::cut_cable);
        rig.machine
            .meddle(move |mut world: syncaxis::internal::machine::World<'_>| {
                let bus = world.bus(0).unwrap();
                // In the first 0.3 s, 38 cycles offer a stop: SYNC, the PDO and maybe a heartbeat.
                assert!(bus.queued() < 40 + 38 * 3);
                if bus.now() >= end {
                    bus.restore_cable();
                }
            });
        assert_bus_lost(rig.pass(outage_ms + 2500), "no node answers");
        let events = rig.machine.take_events();
        let of_bus = |kind| {
            events
                .iter()
                .find(|event| event.kind == kind && event.axis.is_none())
        };
        let after = |kind| (of_bus(kind).unwrap().time - cut_at).as_millis() as u64;
        assert!(after(EventKind::Fault) <= 10 && after(EventKind::Online) >= outage_ms - 2);
        assert!(rig.axis(|axis| axis.shaft_speed().abs() < 0.01));
        rig.machine.reset().unwrap();
        rig.machine.enable(&[]).unwrap();
    }
}
