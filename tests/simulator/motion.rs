use syncaxis::internal::sim::{Keypad, Plant};

use crate::rig::{PERIOD, Rig, TURN, assert_near, frame, keypad};

fn frictionless() -> Plant {
    Plant {
        friction: 0.0,
        viscous_friction: 0.0,
        ..Plant::default()
    }
}

#[test]
fn control_words_give_the_status_words_of_table_4_2() {
    let mut rig = Rig::new();
    let table = [
        (0x06, 0x21),
        (0x07, 0x33),
        (0x0F, 0x37),
        (0x0B, 0x17),
        (0x0D, 0x21),
        (0x0F, 0x37),
        (0x0E, 0x21),
    ];
    for (control, status) in table {
        rig.write(0x6040, 0, &[control, 0]).unwrap();
        assert_eq!(
            (rig.read(0x6041, 0), rig.read(0x201E, 5)),
            (Ok(status), Ok(status))
        );
        assert_eq!(rig.drive().has_power(), status != 0x21);
    }
    rig.drive().set_run_input(false);
    rig.write(0x6040, 0, &[0x0F, 0]).unwrap();
    assert_eq!(rig.read(0x6041, 0), Ok(0x21));
}

#[test]
fn classic_control_follows_the_run_input_alone() {
    let mut rig = Rig::operational(Keypad { c94: 0, ..keypad() }, &Plant::default());
    rig.write(0x6040, 0, &[0, 0]).unwrap();
    assert_eq!(rig.read(0x6041, 0), Ok(0x37));
    rig.drive().set_run_input(false);
    assert_eq!(rig.read(0x6041, 0), Ok(0x21));
}

#[test]
fn the_profile_between_references_is_linear_or_cubic() {
    // From rest at 0 to 1 turn at 250 turns/s, that is half a turn a period.
    let linear: fn(f64) -> f64 = |s| s;
    let hermite: fn(f64) -> f64 = |s| (3.0 * s * s - 2.0 * s.powi(3)) + 0.5 * (s.powi(3) - s * s);
    for (c93, profile) in [(0, linear), (1, hermite), (2, hermite)] {
        let mut rig = Rig::operational(Keypad { c93, ..keypad() }, &Plant::default());
        rig.cycle(1.0, 250.0);
        rig.send(frame("080#"));
        rig.wait(100);
        for pwm_period in 0..=10 {
            assert_near(
                rig.drive().reference(),
                profile(f64::from(pwm_period) / 10.0),
                1e-9,
            );
            rig.wait(200);
        }
        // With no further SYNC it rests on the last reference.
        rig.wait(2000);
        assert_eq!(rig.drive().reference(), 1.0);
    }
}

#[test]
fn feedback_is_the_reference_sent_two_cycles_before() {
    for c93 in [0, 1] {
        let mut rig = Rig::enabled(Keypad { c93, ..keypad() }, &Plant::default());
        let (last, _) = rig.run_up(0.0, 20.0, 300);
        let feedback = rig.heard_from(0x281).pop().unwrap();
        let counts = i32::from_le_bytes(feedback.data().try_into().unwrap());
        assert_near(counts.into(), (last - 2.0 * 20.0 * PERIOD) * TURN, 3.0);
    }
}

#[test]
fn the_default_plant_follows_top_speed_and_torque_feed_forward_helps() {
    let worst = |c93, p184| {
        let mut rig = Rig::enabled(
            Keypad {
                c93,
                p184,
                ..keypad()
            },
            &Plant::default(),
        );
        let (_, worst) = rig.run_up(0.0, 50.0, 200);
        assert_near(rig.drive().shaft_speed(), 50.0, 0.05);
        worst
    };
    let (plain, matched) = (worst(1, 50), worst(2, 50));
    assert!(plain < 0.01 * TURN, "{plain}");
    assert!(matched < plain / 4.0, "{matched} against {plain}");
    assert!(worst(2, 150) > plain);
}

#[test]
fn p38_is_a_gain_in_reciprocal_seconds() {
    for p38 in [0.0, 2.0, 5.0] {
        let mut rig = Rig::operational(Keypad { p38, ..keypad() }, &frictionless());
        rig.hold(0.5, 3);
        rig.control(0x0F);
        rig.hold(0.5, 100);
        assert_near(
            rig.drive().shaft_position(),
            0.5 * (1.0 - (-p38 * 0.199f64).exp()),
            0.002,
        );
    }
}

/// The largest error in the last half second of two, after a step of 0.02 turn, and the overshoot.
fn step_response(p38: f64, plant: &Plant) -> (f64, f64) {
    let mut rig = Rig::operational(Keypad { p38, ..keypad() }, plant);
    rig.hold(0.02, 3);
    rig.control(0x0F);
    let (mut late, mut overshoot) = (0.0f64, 0.0f64);
    for cycle in 0..1000 {
        rig.hold(0.02, 1);
        let error = rig.drive().following_error();
        overshoot = overshoot.max(-error);
        late = if cycle < 750 {
            0.0
        } else {
            late.max(error.abs())
        };
    }
    (late, overshoot)
}

#[test]
fn a_high_p38_rings_on_slow_and_heavy_plants_only() {
    for p38 in [30.0, 50.0] {
        let (late, overshoot) = step_response(p38, &Plant::default());
        assert!(late <= 2.0 && overshoot <= 13.0, "{late}, {overshoot}");
    }
    let slow = Plant {
        speed_loop_hz: 2.0,
        ..frictionless()
    };
    let heavy = Plant {
        startup_time_ms: 1000.0,
        ..frictionless()
    };
    for plant in [slow, heavy] {
        assert!(step_response(5.0, &plant).0 < 50.0);
        assert!(step_response(50.0, &plant).0 > 0.02 * TURN);
    }
}

#[test]
fn inertia_and_the_torque_limit_bound_the_acceleration() {
    // Half the nominal torque, which takes 0.5 s to 50 turns/s: 50 turns/s2.
    let plant = Plant {
        startup_time_ms: 500.0,
        torque_limit: 0.5,
        ..frictionless()
    };
    let mut rig = Rig::operational(
        Keypad {
            p181: 1000,
            ..keypad()
        },
        &plant,
    );
    rig.hold(100.0, 3);
    rig.control(0x0F);
    rig.hold(100.0, 100);
    assert_near(rig.drive().shaft_speed(), 50.0 * 0.199, 0.05);
}

#[test]
fn friction_takes_torque_and_stops_a_coasting_shaft() {
    let plant = Plant {
        friction: 0.1,
        viscous_friction: 0.5,
        ..Plant::default()
    };
    let mut rig = Rig::enabled(keypad(), &plant);
    rig.run_up(0.0, 20.0, 200);
    assert_near(rig.drive().torque(), 0.1 + 0.5 * 20.0 / 50.0, 0.02);

    // 0.1 of the torque that gives 1000 turns/s2 stops 20 turns/s in 2 turns.
    let mut rig = Rig::enabled(
        keypad(),
        &Plant {
            viscous_friction: 0.0,
            ..plant
        },
    );
    rig.run_up(0.0, 20.0, 200);
    rig.drive().set_run_input(false);
    let released = rig.drive().shaft_position();
    rig.wait(300_000);
    assert_near(rig.drive().shaft_position() - released, 2.0, 0.02);
    assert_eq!(rig.drive().shaft_speed(), 0.0);
}

#[test]
fn the_axis_crosses_the_wrap_in_both_directions() {
    for sign in [1.0, -1.0] {
        let start = sign * 32_765.0;
        let mut rig = Rig::enabled(
            keypad(),
            &Plant {
                start,
                ..Plant::default()
            },
        );
        let (_, worst) = rig.run_up(start, sign * 20.0, 200);
        assert!(worst < 300.0, "{worst}");
        assert!(rig.drive().shaft_position().abs() > 32_770.0);
        assert!(f64::from(rig.drive().position()) * sign < 0.0);
    }
}

#[test]
fn speed_only_control_has_no_position_loop_and_keeps_its_speed() {
    let mut rig = Rig::enabled(Keypad { c90: 2, ..keypad() }, &Plant::default());
    rig.drive().block_shaft();
    let (position, worst) = rig.run_up(0.0, 20.0, 200);
    assert!(worst > 5.0 * TURN && rig.drive().alarm().is_none());
    rig.drive().free_shaft();
    rig.cycle(position + 20.0 * PERIOD, 20.0);
    rig.wait(200_000);
    assert_near(rig.drive().shaft_speed(), 20.0, 0.1);
}

#[test]
fn the_reference_is_realigned_only_while_not_operational() {
    for (is_operational, rests_at) in [(false, 0.5), (true, 0.0)] {
        let mut rig = Rig::new();
        if is_operational {
            rig.start();
        }
        rig.drive().turn_by_hand(0.5);
        rig.start();
        rig.control(0x0F);
        for _ in 0..300 {
            rig.send(frame("080#"));
            rig.wait(2000);
        }
        assert_near(rig.drive().shaft_position(), rests_at, 1e-3);
    }
}

#[test]
fn jitter_within_p183_barely_disturbs_the_torque() {
    let mut rig = Rig::enabled(
        Keypad {
            c93: 2,
            p184: 50,
            ..keypad()
        },
        &Plant::default(),
    );
    let (mut position, _) = rig.run_up(0.0, 40.0, 200);
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..200 {
        let late = rng.u64(..100);
        rig.wait(late);
        position += 40.0 * PERIOD;
        rig.cycle(position, 40.0);
        rig.now = rig.now - std::time::Duration::from_micros(late);
        assert!(rig.drive().torque().abs() < 0.15);
    }
}

#[test]
fn a_plant_is_read_with_defaults_and_checked() {
    let read = |text: &str| toml::from_str::<Plant>(text);
    assert_eq!(read("").unwrap(), Plant::default());
    assert!(read("inertia = 2.0").is_err());
    assert_eq!(
        read("start = 2\nhome_switch = [1, 2.5]")
            .unwrap()
            .validate(),
        Ok(())
    );
    for (text, key) in [
        ("friction = nan", "friction"),
        ("startup_time_ms = 0", "startup_time_ms"),
        ("p38 = 50.1", "p38"),
        ("limit_switches = [5, -5]", "limit_switches"),
        ("home_switch = [0, inf]", "home_switch"),
        ("blocked_at = 0", "blocked_at"),
    ] {
        assert_eq!(read(text).unwrap().validate().unwrap_err().0, key);
    }
}
