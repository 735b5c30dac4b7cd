//! The bus budget, and a SYNC that never waits.

use syncaxis::internal::sim::{OpenDrive, SimBus};

use crate::rig::*;

fn cubic_axes(count: usize, bitrate: u32, period_us: u64) -> String {
    let axes = (1..=count).map(|node| {
        axis(
            &format!("a{node}"),
            node,
            "interpolation = \"cubic\"\nhoming = { method = 8 }",
        )
    });
    format!(
        "period_us = {period_us}\n[[bus]]\nbitrate = {bitrate}\n{}",
        axes.collect::<String>()
    )
}

fn shortest_period(count: usize, bitrate: u32) -> u64 {
    let error = describe(&cubic_axes(count, bitrate, 250))
        .unwrap_err()
        .to_string();
    let figure = error
        .split("the shortest period that fits is ")
        .nth(1)
        .unwrap();
    figure.split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn two_cubic_axes_fit_2_ms_and_eight_do_not_fit_1_ms() {
    describe(&cubic_axes(2, 1_000_000, 2000)).unwrap();
    // Frames of 55 + 10n bits: SYNC; 8, 2 and 6 bytes an axis; an SDO both ways.
    // Then 50 us for the master, 200 for an answer and 50 of quiet.
    let needed = 55 + 8 * (135 + 75 + 115) + 2 * 135 + 50 + 200 + 50;
    assert_fails(
        describe(&cubic_axes(8, 1_000_000, 1000)),
        &["line 1", &format!("fits is {needed} us")],
    );
    assert!(describe(&cubic_axes(8, 1_000_000, needed - 1)).is_err());
    describe(&cubic_axes(8, 1_000_000, needed)).unwrap();
}

#[test]
fn sync_never_waits_for_the_masters_traffic_even_at_the_shortest_period() {
    for bitrate in [1_000_000, 500_000, 250_000] {
        for count in [1, 2, 5] {
            let period = shortest_period(count, bitrate);
            let mut rig = Rig::up(&cubic_axes(count, bitrate, period));
            rig.enable(&[]).unwrap();
            rig.home(&[]).unwrap();
            rig.jog("a1", -7.3).unwrap();
            for round in 0..60 {
                // The device's name takes a segmented transfer.
                assert!(
                    rig.read_object(&format!("a{}", 1 + round % count), 0x1008, 0)
                        .unwrap()
                        .len()
                        > 4
                );
            }
            assert_eq!(
                rig.on_bus(|bus| bus.worst_sync_delay()),
                ms(0),
                "{count} axes at {bitrate}"
            );
            let wire = rig.end(|machine| drop(machine.close().unwrap()));
            assert!(wire.iter().filter(|wire| wire.frame.is_remote()).count() > 10);
            let syncs: Vec<_> = wire.iter().filter(|wire| wire.frame.id() == 0x80).collect();
            assert!(
                syncs
                    .windows(2)
                    .all(|pair| pair[1].start.since(pair[0].start).as_micros() == period.into())
            );
        }
    }
}

#[test]
fn two_buses_run_from_one_clock() {
    let bus =
        |name: &str, bitrate: u32| format!("[[bus]]\nname = \"{name}\"\nbitrate = {bitrate}\n");
    let text = bus("a", 1_000_000)
        + &bus("b", 500_000)
        + &axis("x", 1, "bus = \"a\"")
        + &axis("y", 1, "bus = \"b\"");
    let mut rig = Rig::enabled(&text);
    let target = |bus: &mut SimBus| bus.node::<OpenDrive>(1).unwrap().target();
    rig.start_move_to(&[("x", 3.0), ("y", 3.0)]).unwrap();
    for _ in 0..200 {
        rig.sleep(ms(2)).unwrap();
        let mut world = rig.world().unwrap();
        assert_eq!(target(world.bus(0).unwrap()), target(world.bus(1).unwrap()));
    }
    assert_eq!(rig.on_bus(target), 3 * 65536);
    rig.jog("x", 10.0).unwrap();
    rig.world().unwrap().bus(1).unwrap().cut_cable();
    assert_fails(rig.sleep(ms(50)), &["bus b", "bus lost"]);
    assert_near(rig.drive(1, |drive| drive.shaft_speed()), 0.0, 0.05);
}
