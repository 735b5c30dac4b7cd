//! What only the simulator knows. Nothing here uses the tuner.

use std::f64::consts::TAU;
use std::time::Duration;

use syncaxis::{Machine, Result};

use crate::rig::{Plant, TURN, USUAL, drive, watch};

pub const FACTORY_LIMIT: &str = "p180 = 1000\np181 = 1";

fn sleep(machine: &mut Machine, seconds: f64) -> Result<()> {
    machine.sleep(Duration::from_secs_f64(seconds))
}

/// Whether a knock on the turning shaft grows. The shaft turns so that friction cannot hold it.
fn is_unstable(plant: &Plant, gain: f64) -> bool {
    const KNOCK: f64 = 40.0;
    let mut machine = plant.machine("p38 = 2.0\np181 = 1000");
    // A slow loop needs longer to show.
    let span = (60.0 / gain).clamp(0.15, 2.0);
    machine.jog("x", 2.0).unwrap();
    sleep(&mut machine, 0.2).unwrap();
    // Past the keypad's range of 50, as only a simulator can.
    drive(&mut machine, |drive| drive.keypad_mut().p38 = gain / 2.0);
    sleep(&mut machine, 4.0 * span).unwrap();
    drive(&mut machine, |drive| {
        drive.keypad_mut().p38 = gain;
        drive.turn_by_hand(KNOCK / TURN);
    });
    let errors = watch(&mut machine, |drive| drive.following_error().abs());
    sleep(&mut machine, 3.0 * span).unwrap();
    let errors = errors.lock().unwrap().clone();
    drive(&mut machine, |drive| drive.keypad_mut().p38 = 0.0);
    let third = errors.len() / 3;
    let swing = |errors: &[f64]| errors.iter().copied().fold(0.0, f64::max);
    let (early, late) = (swing(&errors[..third]), swing(&errors[2 * third..]));
    late > early || late > 10.0 * KNOCK
}

/// The P38 at which the plant turns unstable, to 3%. It misses a swing that grows only over many seconds.
pub fn unstable_gain(plant: &Plant) -> f64 {
    // From below, for a load on a spring can be stable again at a higher gain.
    let mut stable = 24.0;
    assert!(!is_unstable(plant, stable), "{} is too soft", plant.name);
    while !is_unstable(plant, 1.5 * stable) {
        stable *= 1.5;
        assert!(stable < 4096.0, "{} is never unstable", plant.name);
    }
    let mut unstable = 1.5 * stable;
    for _ in 0..4 {
        let middle = f64::sqrt(stable * unstable);
        *(if is_unstable(plant, middle) {
            &mut unstable
        } else {
            &mut stable
        }) = middle;
    }
    unstable
}

/// Moves, jogs, stops and changes of mind at random, all within the axis's limits. It fails if the
/// drive or the master trips, and gives the worst true error.
pub fn random_run(plant: &Plant, keys: &str, seed: u64) -> Result<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut machine = plant.machine(keys);
    // Without power there is no limit to trip, and a load on a spring may swing the shaft far.
    let errors = watch(&mut machine, |drive| match drive.has_power() {
        true => drive.following_error().abs(),
        false => 0.0,
    });
    let [velocity, acceleration, _] = plant.limits;
    let ramp = velocity / acceleration;
    for _ in 0..12 {
        let signed = 2.0 * random.f64() - 1.0;
        match random.u8(..8) {
            0 => machine.stop(&[])?,
            1 => machine.jog("x", velocity * signed)?,
            2 => machine.jog("x", velocity.copysign(signed))?,
            3 => machine.set_feed(signed.abs().max(0.2))?,
            4 => machine.start_move_by(&[("x", velocity * ramp * signed.powi(3))])?,
            _ => machine.start_move_to(&[("x", 3.0 * velocity * ramp * signed)])?,
        }
        sleep(&mut machine, 3.0 * ramp * random.f64().powi(2))?;
    }
    machine.close()?;
    Ok(errors.lock().unwrap().iter().copied().fold(0.0, f64::max))
}

/// Blocks the shaft at a tenth of the top speed. Gives the turns that the reference has run on
/// when the drive raises A12 for its following error.
pub fn run_on(plant: &Plant, keys: &str) -> f64 {
    // The master's own watch is put out of the way: this is about the drive's.
    let mut machine = plant.machine(&format!("{keys}\nmax_following_error = 100.0"));
    machine.jog("x", plant.limits[0] / 10.0).unwrap();
    sleep(&mut machine, 1.5).unwrap();
    let blocked_at = drive(&mut machine, |drive| {
        drive.block_shaft();
        drive.reference()
    });
    let seen = watch(&mut machine, |drive| (drive.alarm(), drive.reference()));
    sleep(&mut machine, 5.0).unwrap_err();
    let seen = seen.lock().unwrap().clone();
    let (alarm, reference) = seen.into_iter().find(|(alarm, _)| alarm.is_some()).unwrap();
    assert_eq!(alarm, Some((12, 1)));
    reference - blocked_at
}

#[test]
fn knocks_agree_with_the_transfer_function_of_a_load_on_a_spring() {
    let belt = crate::plants::BELT;
    let found = unstable_gain(&belt);
    let expected = crate::arithmetic::unstable_gain(belt.sim);
    assert!(
        (found / expected - 1.0).abs() < 0.08,
        "{found} against {expected}"
    );
}

/// By Routh's criterion, the loop of docs/reference/simulator.md turns unstable at 2.95 times its bandwidth.
#[test]
fn the_sweep_agrees_with_arithmetic() {
    let found = unstable_gain(&Plant {
        sim: "speed_loop_hz = 4.0",
        ..USUAL
    });
    let expected = 2.95 * TAU * 4.0;
    assert!(
        (found / expected - 1.0).abs() < 0.08,
        "{found} against {expected}"
    );
}
