//! What the tuner measures besides the gain.

use crate::plants::HEAVY;
use crate::rig::{Plant, USUAL, watch};
use crate::truth::random_run;

const LOADED: Plant = Plant {
    sim: "startup_time_ms = 150.0",
    ..USUAL
};

/// A delay that is off by one cycle would add 2,621 counts at the top speed.
#[test]
fn the_error_is_the_true_one_even_with_a_wrong_delay_in_the_file() {
    for (interpolation, delay) in [("cubic", 0), ("linear", 5)] {
        let mut rig = Plant {
            interpolation,
            ..LOADED
        }
        .rig(&format!("delay_cycles = {delay}"));
        let truth = watch(&mut rig.machine, |drive| drive.following_error());
        let tuning = rig.tune().unwrap();
        assert!(
            (tuning.delay.unwrap() - 2.0).abs() < 0.05,
            "{:?}",
            tuning.delay
        );
        assert!(tuning.file_lines().contains(&"delay_cycles = 2".to_owned()));
        assert!(
            tuning.steps.iter().all(|step| step.rms < 100.0),
            "{:?}",
            tuning.steps
        );

        let truth = truth.lock().unwrap();
        let reported: Vec<f64> = tuning
            .verification
            .curve()
            .map(|(_, error)| error)
            .collect();
        let speeds: Vec<f64> = tuning
            .verification
            .speeds()
            .map(|(_, speed)| speed)
            .collect();
        let is_like = |stretch: &&[f64]| {
            stretch
                .iter()
                .zip(&reported)
                .all(|(a, b)| (a - b).abs() < 12.0)
        };
        let stretch = truth
            .windows(reported.len())
            .rfind(is_like)
            .expect("the errors differ");
        let worst_where = |is_meant: fn(&[f64]) -> bool| {
            let meant = (1..speeds.len()).filter(|&at| is_meant(&speeds[at - 1..=at]));
            meant
                .map(|at| (stretch[at] - reported[at]).abs())
                .reduce(f64::max)
                .unwrap()
        };
        let cruising = worst_where(|pair| pair == [20.0, 20.0]);
        let accelerating = worst_where(|pair| (pair[1] - pair[0]).abs() > 0.39);
        let peak = tuning.verification.peak();
        println!(
            "{interpolation}: {cruising:.1} cruising, {accelerating:.1} accelerating, of {peak}"
        );
        assert!(peak > 250.0 && cruising.max(accelerating) < 0.03 * peak);
    }
}

/// The drive measures its speed half a PWM period late, which acts like some feed-forward. So the
/// estimate lies a little below the true start-up time.
#[test]
fn p184_is_near_the_plants_start_up_time_and_takes_most_of_the_error_away() {
    let plant = Plant {
        interpolation: "cubic-torque",
        ..LOADED
    };
    let mut rig = plant.rig("p184 = 40");
    let tuning = rig.tune().unwrap();
    let found = tuning.start_up_time.unwrap();
    assert!((135.0..=150.0).contains(&found), "{found}");
    let worst = |p184| random_run(&plant, &format!("p38 = 50.0\np184 = {p184}"), 0).unwrap();
    let (without, with) = (worst(0.0), worst(found));
    assert!(with < without / 4.0, "{with} against {without}");
    assert!(rig.person.told.last().unwrap().contains("P184 = 40"));
}

#[test]
fn p184_is_not_guessed_where_the_moves_are_too_mild_to_show_it() {
    let plant = Plant {
        interpolation: "cubic-torque",
        limits: [2.0, 10.0, 100.0],
        ..USUAL
    };
    let tuning = plant.rig("").tune().unwrap();
    assert_eq!(tuning.start_up_time, None);
    assert!(
        tuning
            .findings()
            .concat()
            .contains("P184 could not be estimated")
    );
}

/// Twice the nominal torque gives 2 x 50 turns/s in 0.8 s: 125 turns/s^2.
#[test]
fn limits_beyond_the_motor_are_lowered_to_what_it_can_do() {
    let plant = Plant {
        limits: [20.0, 400.0, 4000.0],
        ..HEAVY
    };
    let tuning = plant.rig("").tune().unwrap();
    let (acceleration, jerk) = tuning.lower_limits().unwrap();
    assert!((40.0..125.0).contains(&acceleration), "{acceleration}");
    assert!(tuning.warnings()[0].contains("cannot keep up"));
    let mended = Plant {
        limits: [20.0, acceleration, jerk],
        ..plant
    };
    random_run(&mended, &tuning.file_lines()[..3].join("\n"), 0).unwrap();
}

#[test]
fn the_shaft_stays_in_a_tiny_window_that_it_enters_at_the_edge() {
    let mut rig = USUAL.rig("");
    let positions = watch(&mut rig.machine, |drive| drive.shaft_position());
    let tuning = rig.tune_between(-0.3, 0.0).unwrap();
    let positions = positions.lock().unwrap();
    assert!(positions.iter().all(|turns| (-0.3..=0.0).contains(turns)));
    assert!(positions.iter().any(|&turns| turns < -0.2));
    assert!(tuning.warnings()[0].contains("the window let the axis reach only"));
}
