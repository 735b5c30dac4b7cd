//! Frames against bytes worked out from the application note.

use syncaxis::internal::sim::Sender;

use crate::rig::*;

/// 2.5 turns: 0002.8000h, low word first (3.1).
const TWO_AND_A_HALF: [u8; 4] = [0x00, 0x80, 0x02, 0x00];
/// -1.25 turns or turns a second: FFFE.C000h.
const MINUS_ONE_AND_A_QUARTER: [u8; 4] = [0x00, 0xC0, 0xFE, 0xFF];

/// The master's PDOs of the last whole cycle, and the drive's.
fn last_cycle(rig: &mut Rig) -> Vec<(u16, Vec<u8>)> {
    rig.take_wire();
    rig.sleep(ms(4)).unwrap();
    let wire = rig.take_wire();
    let last_sync = wire
        .iter()
        .rposition(|wire| wire.frame.id() == 0x80)
        .unwrap();
    let cycle = wire[last_sync..]
        .iter()
        .filter(|wire| wire.sender == Sender::Master && wire.frame.id() < 0x580);
    cycle
        .map(|wire| (wire.frame.id(), wire.frame.data().to_vec()))
        .collect()
}

#[test]
fn section_2_1_linear_sends_position_and_control_word_in_one_frame() {
    let mut rig = Rig::enabled(&one("interpolation = \"linear\""));
    for (target, bytes) in [(2.5, TWO_AND_A_HALF), (-1.25, MINUS_ONE_AND_A_QUARTER)] {
        rig.move_to(&[("x", target)]).unwrap();
        assert_eq!(
            last_cycle(&mut rig),
            [(0x80, vec![]), (0x201, [&bytes[..], &[0x0F, 0]].concat())]
        );
        assert_near(rig.shaft(1), target, 8.0 * COUNT);
    }
}

#[test]
fn section_2_2_cubic_sends_position_and_velocity_and_the_control_word_apart() {
    for mode in ["cubic", "cubic-torque"] {
        let mut rig = Rig::enabled(&one(&format!("interpolation = \"{mode}\"")));
        rig.move_to(&[("x", 2.5)]).unwrap();
        let at_rest = [TWO_AND_A_HALF, [0; 4]].concat();
        assert_eq!(
            last_cycle(&mut rig),
            [(0x80, vec![]), (0x201, at_rest), (0x301, vec![0x0F, 0])]
        );
        rig.jog("x", -1.25).unwrap();
        rig.sleep(ms(200)).unwrap();
        assert_eq!(last_cycle(&mut rig)[1].1[4..], MINUS_ONE_AND_A_QUARTER);
    }
}

#[test]
fn section_2_2_the_velocity_is_the_derivative_of_the_position() {
    let mut rig = Rig::enabled(&one("interpolation = \"cubic\""));
    rig.move_to(&[("x", 7.0)]).unwrap();
    let frames = data_of(&rig.take_wire(), 0x201);
    assert!(frames.iter().any(|data| long(&data[4..]) == 20 * 65536));
    for three in frames.windows(3) {
        let central = f64::from(long(&three[2]) - long(&three[0])) / (2.0 * PERIOD);
        // The rounding of two positions, and the jerk's term of a central difference.
        let tolerance = 0.5 / PERIOD + JERK / COUNT * PERIOD * PERIOD / 6.0 + 1.0;
        assert_near(long(&three[1][4..]).into(), central, tolerance);
    }
}

#[test]
fn section_2_2_torque_feed_forward_lowers_the_following_error() {
    let peak = |mode: &str| {
        let mut rig = Rig::enabled(&one(&format!("interpolation = \"{mode}\"")));
        rig.move_to(&[("x", 7.0)]).unwrap();
        rig.axis("x").unwrap().peak_following_error
    };
    assert!(peak("cubic-torque") < peak("cubic") / 2.0);
}

#[test]
fn section_2_3_velocity_only_turns_the_shaft_and_checks_no_following_error() {
    for mode in ["linear", "cubic"] {
        let mut rig = Rig::jogging(&one(&format!(
            "control = \"velocity\"\ninterpolation = \"{mode}\""
        )));
        assert_eq!(rig.drive(1, |drive| drive.keypad().c90), 2);
        assert_near(rig.drive(1, |drive| drive.shaft_speed()), 10.0, 0.05);
        rig.drive(1, |drive| drive.block_shaft());
        rig.sleep(ms(500)).unwrap();
        rig.stop(&[]).unwrap();
    }
}

#[test]
fn section_3_1_the_mapping_names_the_words_of_201e() {
    let rig = Rig::up(&one("interpolation = \"cubic\""));
    let wire = rig.take_wire();
    let written = writes(&wire);
    let mapped = |index: u16| -> Vec<u32> {
        written
            .iter()
            .filter(|write| write.0 == index && write.1 > 0)
            .map(|write| write.2)
            .collect()
    };
    assert_eq!(
        mapped(0x1600),
        [0x201E_0010, 0x201E_0110, 0x201E_0810, 0x201E_0910]
    );
    assert_eq!(mapped(0x1601), [0x6040_0010]);
    assert_eq!(mapped(0x1A00), [0x201E_0210, 0x201E_0310, 0x201E_0510]);
    // 2000 us into 1006h, as four bytes.
    assert!(data_of(&wire, 0x601).contains(&vec![0x23, 0x06, 0x10, 0x00, 0xD0, 0x07, 0, 0]));
    assert_eq!(data_of(&wire, 0x000), [[0x82, 1], [0x80, 1], [0x01, 1]]);
    assert_eq!(
        data_of(&wire, 0x181).last().unwrap(),
        &[0, 0, 0, 0, 0x21, 0]
    );
}

#[test]
fn section_4_classic_control_sends_no_control_word_and_obeys_the_run_input() {
    for (mode, bytes) in [
        ("linear", TWO_AND_A_HALF.to_vec()),
        ("cubic", [TWO_AND_A_HALF, [0; 4]].concat()),
    ] {
        let mut rig = Rig::enabled(&one(&format!(
            "enable_by = \"run-input\"\ninterpolation = \"{mode}\""
        )));
        rig.move_to(&[("x", 2.5)]).unwrap();
        assert_eq!(last_cycle(&mut rig), [(0x80, vec![]), (0x201, bytes)]);
        rig.jog("x", 3.0).unwrap();
        rig.sleep(ms(100)).unwrap();
        rig.drive(1, |drive| drive.set_run_input(false));
        assert_fails(rig.sleep(ms(100)), &["axis x", "run input"]);
        rig.idle(ms(1000));
        rig.assert_still(|rig| rig.drive(1, |drive| drive.set_run_input(true)));
        rig.assert_recovers();
    }
}

#[test]
fn user_units_scale_to_turns() {
    let text = one("unit = \"mm\"\nunits_per_turn = 4.0");
    let mut rig = Rig::enabled(&text);
    rig.move_to(&[("x", 10.0)]).unwrap();
    assert_eq!(last_cycle(&mut rig)[1].1[..4], TWO_AND_A_HALF);
    assert_near(rig.axis("x").unwrap().position, 10.0, 0.001);
}
