use syncaxis::internal::sim::{HomingEnd, Keypad, OpenDrive, Plant, Quirks};

use crate::rig::{Rig, TURN, assert_near, frame, keypad};

const REACHED: u16 = 1 << 10;
const ATTAINED: u16 = 1 << 12;

fn track(start: f64) -> Plant {
    Plant {
        start,
        home_switch: Some([1.0, 3.0]),
        limit_switches: Some([-2.0, 6.0]),
        ..Plant::default()
    }
}

/// Begins a search at 12.5 turns/s, then 3.125, with a ramp of 0.1 s to P65.
fn searching(method: u8, offset: i32, plant: &Plant) -> Rig {
    searching_with(Quirks::default(), method, offset, plant)
}

fn searching_with(quirks: Quirks, method: u8, offset: i32, plant: &Plant) -> Rig {
    let mut rig = Rig::with(OpenDrive::new(
        1,
        Keypad { c92: 1, ..keypad() },
        plant,
        true,
    ));
    rig.drive().set_quirks(quirks);
    rig.write(0x6060, 0, &[6]).unwrap();
    rig.write(0x6098, 0, &[method]).unwrap();
    for (index, sub, value) in [
        (0x6099, 1, 4096),
        (0x6099, 2, 1024),
        (0x609A, 0, 10),
        (0x607C, 0, offset),
    ] {
        rig.write32(index, sub, value as u32).unwrap();
    }
    rig.start();
    command(&mut rig, 0x0F, 2);
    command(&mut rig, 0x1F, 1);
    rig
}

fn command(rig: &mut Rig, word: u16, cycles: u32) -> u16 {
    rig.control(word);
    (0..cycles).for_each(|_| rig.track());
    rig.drive().status_word()
}

/// Waits 3 s at most, and returns the shaft position at which the drive then reads zero.
fn finish(rig: &mut Rig) -> f64 {
    let done = (0..1500).any(|_| {
        rig.track();
        rig.drive().status_word() == 0x37 | REACHED | ATTAINED
    });
    assert!(done, "{:?}", rig.drive().alarm());
    rig.drive().shaft_position() - f64::from(rig.drive().position()) / TURN
}

#[test]
fn every_start_finds_the_same_index_pulse() {
    // The pulses lie at 0.25 of each turn: the first above 1, and the first below 3.
    for (method, pulse) in [(8, 1.25), (12, 2.25)] {
        for start in [-1.0, 1.1, 2.9, 5.0] {
            assert_near(
                finish(&mut searching(method, 0, &track(start))),
                pulse,
                1.0 / TURN,
            );
        }
    }
}

#[test]
fn the_default_switches_suit_both_methods_and_zero_is_home_plus_offset() {
    for (method, pulse) in [(8, -0.75), (12, 1.25)] {
        assert_near(
            finish(&mut searching(method, 0x8000, &Plant::default())),
            pulse + 0.5,
            1.0 / TURN,
        );
    }
}

#[test]
fn a_search_may_end_on_the_pulse_or_at_the_offset_and_may_keep_the_count() {
    for (homing_end, rest) in [(HomingEnd::OnPulse, 1.25), (HomingEnd::AtOffset, 0.75)] {
        for (homing_keeps_count, zero) in [(false, 0.75), (true, 0.0)] {
            let quirks = Quirks {
                homing_end,
                homing_keeps_count,
                ..Quirks::default()
            };
            let mut rig = searching_with(quirks, 8, -0x8000, &track(0.0));
            assert_near(finish(&mut rig), zero, 1.0 / TURN);
            assert_near(rig.drive().shaft_position(), rest, 10.0 / TURN);
        }
    }
}

#[test]
fn a_search_may_be_watched_for_limit_switches_and_for_its_following_error() {
    let quirks = Quirks {
        watches_limits_in_homing: true,
        ..Quirks::default()
    };
    let mut rig = searching_with(quirks, 8, 0, &track(5.0));
    command(&mut rig, 0x1F, 200);
    assert_eq!(rig.drive().alarm(), Some((12, 4)));

    for (watches_error_in_homing, alarm) in [(false, None), (true, Some((12, 1)))] {
        let quirks = Quirks {
            watches_error_in_homing,
            ..Quirks::default()
        };
        let mut rig = searching_with(quirks, 8, 0, &track(-1.9));
        rig.hold(-1.9, 100);
        assert_eq!(rig.drive().alarm(), alarm);
    }
}

#[test]
fn halt_pauses_the_search_and_suspend_ends_it() {
    let mut rig = searching(8, 0, &track(-1.9));
    command(&mut rig, 0x1F, 50);
    assert_near(rig.drive().shaft_speed(), 12.5, 0.1);
    assert_eq!(command(&mut rig, 0x11F, 5), 0x37);
    assert_eq!(command(&mut rig, 0x11F, 50), 0x37 | REACHED);
    command(&mut rig, 0x1F, 20);
    assert_near(rig.drive().shaft_speed(), 12.5, 0.5);
    assert_eq!(command(&mut rig, 0x10F, 100), 0x37 | REACHED);
    assert_eq!(command(&mut rig, 0x0F, 100), 0x37);
    assert_near(rig.drive().shaft_speed(), 0.0, 0.1);

    let mut rig = searching(8, 0, &track(-1.9));
    rig.drive().set_quirks(Quirks {
        ignores_halt: true,
        ..Quirks::default()
    });
    command(&mut rig, 0x11F, 50);
    assert_near(rig.drive().shaft_speed(), 12.5, 0.1);
}

#[test]
fn attained_is_left_over_until_the_next_start_edge() {
    let mut rig = searching(8, 0, &track(0.0));
    finish(&mut rig);
    assert_ne!(command(&mut rig, 0x0F, 5) & ATTAINED, 0);
    assert_eq!(command(&mut rig, 0x1F, 1) & ATTAINED, 0);
}

#[test]
fn leaving_homing_with_a_stale_reference_jumps() {
    let mut rig = searching(8, 0, &track(0.0));
    finish(&mut rig);
    let home = rig.drive().shaft_position();
    rig.hold(-0.5, 50);
    assert_near(rig.drive().shaft_position(), home, 0.01);
    rig.control(0x0F);
    rig.hold(-0.5, 200);
    assert_near(rig.drive().shaft_position(), 0.75, 0.01);
}

#[test]
fn the_mode_of_operation_rewrites_c95() {
    let mut rig = Rig::operational(Keypad { c95: 1, ..keypad() }, &Plant::default());
    for (mode, c95) in [(7, 0), (6, 2), (0, 0)] {
        rig.write(0x6060, 0, &[mode]).unwrap();
        assert_eq!(
            (rig.read(0x6061, 0), rig.read(0x200E, 95)),
            (Ok(mode.into()), Ok(c95))
        );
    }
}

#[test]
fn the_chosen_edge_of_i29_sends_tpdo3() {
    for (c95, c91, edge) in [(1, 0, Some(1.0)), (1, 1, Some(3.0)), (0, 0, None)] {
        let mut rig = Rig::enabled(
            Keypad {
                c95,
                c91,
                ..keypad()
            },
            &track(0.0),
        );
        rig.run_up(0.0, 10.0, 250);
        let latches = rig.heard_from(0x381);
        assert_eq!(latches.len(), edge.iter().len());
        for (latch, edge) in latches.iter().zip(edge) {
            let counts = i32::from_le_bytes(latch.data().try_into().unwrap());
            // Late by the input filter, give or take a PWM period.
            assert_near(
                f64::from(counts) / TURN,
                edge + 10.0 * 2.2e-3,
                10.0 * 0.25e-3,
            );
        }
    }
}

#[test]
fn i33_sends_tpdo4() {
    let mut rig = Rig::enabled(
        keypad(),
        &Plant {
            capture_at: Some(-1.5),
            ..Plant::default()
        },
    );
    rig.drive().pulse_capture();
    rig.wait(100);
    rig.run_up(0.0, -10.0, 200);
    assert_eq!(
        rig.heard_from(0x481),
        [frame("481#00000000"), frame("481#0080FEFF")]
    );
    assert_eq!(rig.read(0x2028, 0), Ok(0xFFFE_8000));
}
