//! The bus budget, and a SYNC that never waits.

use syncaxis::internal::sim::{Fate, OpenDrive, SimBus, WireFrame};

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
    shortest_of(&cubic_axes(count, bitrate, 250))
}

fn shortest_of(text: &str) -> u64 {
    let error = describe(text).unwrap_err().to_string();
    let figure = error
        .split("the shortest period that fits is ")
        .nth(1)
        .unwrap();
    figure.split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn a_bus_takes_as_many_axes_as_its_frames_leave_room_for() {
    for (kind, bitrate, period, most) in [
        ("cubic", 1_000_000, 2000, 6),
        ("cubic", 1_000_000, 1000, 2),
        ("linear", 1_000_000, 2000, 7),
        ("linear", 1_000_000, 1000, 2),
        ("cubic", 500_000, 4000, 6),
    ] {
        let text = |count| cubic_axes(count, bitrate, period).replace("cubic", kind);
        describe(&text(most)).unwrap();
        assert_fails(describe(&text(most + 1)), &["do not fit"]);
    }
    // Frames of 55 + 10n bits: SYNC; 8 and 6 bytes an axis; four control words; 50 us of quiet.
    let needed = 55 + 8 * (135 + 115) + 4 * 75 + 50;
    assert_fails(
        describe(&cubic_axes(8, 1_000_000, 1000)),
        &["line 1", &format!("fits is {needed} us")],
    );
    assert!(describe(&cubic_axes(8, 1_000_000, needed - 1)).is_err());
    describe(&cubic_axes(8, 1_000_000, needed)).unwrap();
    // One reference covers only 135 of the 200 us for which a node may think.
    assert_eq!(shortest_period(1, 1_000_000), 55 + 250 + 270 + 65 + 50);
}

#[test]
fn a_machine_that_does_not_fit_is_told_the_cheapest_way() {
    for (count, bitrate, period, way) in [
        // 825 bits and the quiet time are 1700 us at 500 kbit/s.
        (2, 250_000, 2000, "cheapest way is bitrate = 500000"),
        (7, 1_000_000, 2000, "cheapest way is period_us = 2155"),
        (7, 1_000_000, 2000, "\"linear\" on 7 axes"),
        (
            8,
            1_000_000,
            1000,
            "cheapest way is moving 6 of its 8 nodes to 3 more buses",
        ),
    ] {
        assert_fails(describe(&cubic_axes(count, bitrate, period)), &[way]);
    }
}

/// The control words that node 1 to 6 got after each SYNC.
fn words_by_cycle(wire: &[WireFrame]) -> Vec<Vec<(u16, u8)>> {
    let words = |cycle: &[WireFrame]| {
        let words = cycle.iter().filter(|it| it.frame.id() & !0x7F == 0x300);
        Vec::from_iter(words.map(|it| (it.frame.id() - 0x300, it.frame.data()[0])))
    };
    Vec::from_iter(wire.split(|it| it.frame.id() == 0x80).skip(1).map(words))
}

#[test]
fn on_a_full_bus_a_quick_stop_takes_two_cycles_and_is_repeated_until_it_is_confirmed() {
    let mut rig = Rig::jogging(&cubic_axes(6, 1_000_000, 2000));
    rig.on_bus(SimBus::stuff_fully);
    rig.take_wire();
    rig.sleep(ms(120)).unwrap();
    let wire = rig.take_wire();
    for node in 1..=6 {
        assert!(data_of(&wire, 0x200 + node).len() >= 59);
        assert!((8..=10).contains(&data_of(&wire, 0x300 + node).len()));
    }
    rig.lose(|frame| frame.id() == 0x304);
    let now = rig.now() + ms(1);
    rig.remote().quick_stop();
    rig.idle(ms(80));
    let mut wire = rig.take_wire();
    wire.retain(|it| it.start > now);
    let cycles = words_by_cycle(&wire);
    assert!((1..=6).all(|node| cycles[..2].concat().contains(&(node, 0x0B))));
    // The others have confirmed theirs.
    let later = cycles[18..28].concat();
    for node in 1..=6 {
        let stops = later.iter().filter(|&&word| word == (node, 0x0B)).count();
        assert!(
            if node == 4 { stops >= 9 } else { stops <= 1 },
            "{cycles:?}"
        );
    }
    assert_eq!(rig.drive(4, |drive| drive.control_word()), 0x0F);
    assert_eq!(rig.on_bus(|bus| bus.worst_sync_delay()), ms(0));
}

#[test]
fn on_a_full_bus_homing_and_resets_outlast_lost_control_words() {
    let mut rig = Rig::up(&cubic_axes(6, 1_000_000, 2000));
    let mut random = fastrand::Rng::with_seed(1);
    rig.tamper(move |frame| match frame.id() & !0x7F {
        0x300 if random.u8(..3) == 0 => Fate::Lose,
        _ => Fate::Deliver,
    });
    rig.enable(&[]).unwrap();
    rig.home(&[]).unwrap();
    (1..=6).for_each(|node| rig.drive(node, |drive| drive.raise_alarm(3, 0)));
    rig.idle(ms(500));
    rig.reset().unwrap();
    rig.enable(&[]).unwrap();
    rig.move_to(&[("a1", 1.0), ("a6", 2.0)]).unwrap();
}

#[test]
fn sync_never_waits_for_the_masters_traffic_even_at_the_shortest_period() {
    for bitrate in [1_000_000, 500_000, 250_000] {
        for count in [1, 2, 5, 9] {
            // With no time to spare: a simulated node answers after 120 us.
            let text = |period| {
                let keys = "[[bus]]\nquiet_us = 20\nanswer_us = 120";
                cubic_axes(count, bitrate, period).replace("[[bus]]", keys)
            };
            let period = shortest_of(&text(250));
            let mut rig = Rig::up(&text(period));
            rig.on_bus(SimBus::stuff_fully);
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
