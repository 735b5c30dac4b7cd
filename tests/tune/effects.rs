//! The simulator's spring, backlash, stiction, gravity and noise, against arithmetic.

use std::f64::consts::TAU;
use std::time::Duration;

use syncaxis::Machine;

use crate::rig::{Plant, TURN, USUAL, drive, watch};

fn enabled(sim: &'static str, keys: &str) -> Machine {
    Plant { sim, ..USUAL }.machine(keys)
}

fn sleep(machine: &mut Machine, seconds: f64) {
    machine.sleep(Duration::from_secs_f64(seconds)).unwrap();
}

#[track_caller]
fn assert_near(value: f64, expected: f64, share: f64) {
    assert!(
        (value / expected - 1.0).abs() <= share,
        "{value} against {expected}"
    );
}

/// Against a held motor it swings at 20 Hz x sqrt(1 - 0.75).
#[test]
fn a_load_swings_on_its_spring() {
    let sim = "resonance_hz = 20.0, load_share = 0.75, resonance_damping = 0.0, friction = 0.0, viscous_friction = 0.0";
    let mut machine = enabled(sim, "p38 = 0.0\np181 = 100");
    machine.jog("x", 1.0).unwrap();
    sleep(&mut machine, 0.5);
    drive(&mut machine, |drive| drive.block_shaft());
    let twists = watch(&mut machine, |drive| {
        drive.load_position() - drive.shaft_position()
    });
    sleep(&mut machine, 2.0);
    let twists = twists.lock().unwrap();
    let crossings = twists
        .windows(2)
        .filter(|pair| pair[0] * pair[1] < 0.0)
        .count();
    assert!((39..=41).contains(&crossings), "{crossings}");
}

#[test]
fn backlash_is_lost_at_each_reversal() {
    let mut machine = enabled("resonance_hz = 300.0, backlash = 0.02, friction = 0.1", "");
    let mut lead = |speed| {
        machine.jog("x", speed).unwrap();
        sleep(&mut machine, 1.0);
        drive(&mut machine, |drive| {
            drive.shaft_position() - drive.load_position()
        })
    };
    assert_near(lead(0.5) - lead(-0.5), 0.02, 0.03);
}

#[test]
fn stiction_holds_until_the_torque_passes_it_and_is_gone_at_speed() {
    let mut machine = enabled("friction = 0.1, stiction = 0.2, viscous_friction = 0.0", "");
    let seen = watch(&mut machine, |drive| (drive.shaft_speed(), drive.torque()));
    machine.jog("x", 0.005).unwrap();
    sleep(&mut machine, 1.0);
    let held = seen
        .lock()
        .unwrap()
        .iter()
        .take_while(|seen| seen.0 == 0.0)
        .last()
        .unwrap()
        .1;
    assert_near(held, 0.3, 0.05);
    machine.jog("x", 2.0).unwrap();
    sleep(&mut machine, 1.0);
    let torques: Vec<f64> = seen
        .lock()
        .unwrap()
        .iter()
        .rev()
        .take(100)
        .map(|seen| seen.1)
        .collect();
    assert_near(torques.iter().sum::<f64>() / 100.0, 0.1, 0.05);
}

/// With no position loop the speed loop's integral is a spring, of (2 pi 20)^2 / 5 x 0.05 / 50 a turn.
#[test]
fn gravity_makes_the_axis_sag_and_a_brake_holds_it_without_power() {
    let mut rig = Plant {
        sim: "gravity = 0.3, friction = 0.0, speed_loop_hz = 20.0",
        ..USUAL
    }
    .rig("p38 = 0.0");
    let machine = &mut rig.machine;
    sleep(machine, 0.5);
    assert_eq!(drive(machine, |drive| drive.shaft_position()), 0.0);
    machine.enable(&[]).unwrap();
    sleep(machine, 1.0);
    let stiffness = (TAU * 20.0).powi(2) / 5.0 * 0.05 / 50.0;
    assert_near(
        drive(machine, |drive| drive.shaft_position()),
        -0.3 / stiffness,
        0.02,
    );
}

#[test]
fn the_encoder_has_the_noise_that_is_asked_for() {
    let mut machine = enabled("encoder_noise = 5.0", "");
    let errors = watch(&mut machine, |drive| {
        f64::from(drive.position()) - drive.shaft_position() * TURN
    });
    sleep(&mut machine, 4.0);
    let errors = errors.lock().unwrap();
    let squares: f64 = errors.iter().map(|error| error * error).sum();
    assert_near((squares / errors.len() as f64).sqrt(), 5.0, 0.05);
}

#[test]
fn backlash_without_a_spring_is_refused() {
    let folder = crate::commands::Folder::new(
        &Plant {
            sim: "backlash = 0.01",
            ..USUAL
        }
        .file(""),
    );
    folder.assert_refuses("check machine.toml", "give `resonance_hz` too");
}
