//! The sweep, its margins, and the gain that follows from them.

use syncaxis::internal::report::tune_page;
use syncaxis::internal::tune::{Method, decibels};

use crate::arithmetic::unstable_gain;
use crate::plants::{BELT, HEAVY};
use crate::rig::{Plant, USUAL};
use crate::truth::random_run;

#[test]
fn a_belt_shows_its_margin_and_its_resonance() {
    for (interpolation, delay) in [("cubic", 2), ("linear", 4)] {
        let mut rig = Plant {
            interpolation,
            ..BELT
        }
        .rig(&format!("p38 = 0.0\ndelay_cycles = {delay}"));
        let tuning = rig.tune().unwrap();
        let truth = decibels(unstable_gain(BELT.sim) / tuning.gain().unwrap());
        let measured = tuning.margins().unwrap().gain.unwrap().value;
        assert!(
            (8.0..12.0).contains(&truth) && (measured - truth).abs() < 1.0,
            "{measured} against {truth}"
        );
        let resonance = tuning.response.as_ref().unwrap().resonance().unwrap().hertz;
        assert!(
            (resonance - 22.0 * 0.5_f64.sqrt()).abs() < 0.5,
            "{resonance}"
        );
        assert!(tune_page(&tuning).contains(&format!("gain margin {measured:.1} dB</text>")));
    }
}

/// The speed loop of docs/reference/simulator.md, at 4 Hz: at a frequency of 4 Hz it has a size of 0.93 and
/// lags by 58 degrees.
#[test]
fn a_rigid_axis_has_the_response_of_its_speed_loop_and_no_resonance() {
    let tuning = crate::plants::SLOW.rig("p38 = 0.0").tune().unwrap();
    let response = tuning.response.as_ref().unwrap();
    let point = response
        .sure_points()
        .find(|point| point.hertz >= 3.98)
        .unwrap();
    let open = point.open_loop(std::f64::consts::TAU * point.hertz);
    let phase = open.arg().to_degrees();
    assert!(
        (open.norm() - 0.93).abs() < 0.04 && (phase + 148.0).abs() < 3.0,
        "{open}"
    );
    assert!(response.resonance().is_none());
    assert!(tuning.margins().unwrap().phase.unwrap().value >= 25.0);
}

/// Its phase runs so flat that a tenth of a millisecond is worth 2 dB.
#[test]
fn a_flat_phase_gives_the_same_margin_with_lines_as_with_cubics() {
    let sim = "startup_time_ms = 280.0, speed_loop_hz = 110.0";
    for interpolation in ["linear", "cubic"] {
        let tuning = Plant {
            interpolation,
            sim,
            limits: [10.0, 50.0, 2000.0],
            ..USUAL
        }
        .rig("p38 = 0.0")
        .tune()
        .unwrap();
        let truth = decibels(unstable_gain(sim) / tuning.gain().unwrap());
        let measured = tuning.margins().unwrap().gain.unwrap().value;
        assert!(
            (measured - truth).abs() < 1.0,
            "{interpolation}: {measured} against {truth}"
        );
    }
}

/// References that are 20 ms apart cannot show what happens above 25 Hz.
#[test]
fn a_sweep_that_is_too_poor_gives_way_to_steps() {
    let mut rig = Plant {
        period_us: 20_000,
        ..USUAL
    }
    .rig("p38 = 0.0");
    let tuning = rig.tune().unwrap();
    assert_eq!((tuning.method, tuning.gain()), (Method::Steps, Some(50.0)));
    assert!(tuning.steps.len() > 5 && tuning.margins().is_none());
    assert!(
        tuning
            .warnings()
            .concat()
            .contains("the sweep was too poor")
    );
}

#[test]
fn steps_alone_find_a_gain_too() {
    let mut rig = HEAVY.rig("p38 = 0.0");
    rig.tuner.method = Method::Steps;
    let tuning = rig.tune().unwrap();
    let share = tuning.gain().unwrap() / unstable_gain(HEAVY.sim);
    assert!(
        (0.25..0.5).contains(&share) && tuning.response.is_none(),
        "{share}"
    );
}

/// Full acceleration takes 0.6 of the nominal torque, and friction 0.3. The motor has 2.
#[test]
fn friction_is_not_taken_for_a_lack_of_torque() {
    for sim in [
        "friction = 0.3, startup_time_ms = 150.0",
        "friction = 0.6, stiction = 0.3, startup_time_ms = 100.0",
        "friction = 0.2, gravity = 0.5, speed_loop_hz = 50.0",
    ] {
        let plant = Plant { sim, ..USUAL };
        let tuning = plant.rig("").tune().unwrap();
        assert_eq!(
            (tuning.gain(), tuning.lower_limits()),
            (Some(50.0), None),
            "{sim}"
        );
        random_run(&plant, &tuning.file_lines().join("\n"), 0).unwrap();
    }
}

/// Friction leaves 0.4 of the torque, which gives 0.4 x 50 turns/s in 0.2 s.
#[test]
fn a_motor_that_friction_leaves_too_weak_is_found() {
    let sim = "friction = 0.3, torque_limit = 0.7, startup_time_ms = 200.0";
    let tuning = Plant { sim, ..USUAL }.rig("").tune().unwrap();
    let (acceleration, _) = tuning.lower_limits().unwrap();
    assert!((30.0..100.0).contains(&acceleration), "{acceleration}");
}

const SOFT: Plant = Plant {
    limits: [20.0, 60.0, 1000.0],
    sim: "friction = 0.05, startup_time_ms = 400.0, speed_loop_hz = 20.0",
    ..USUAL
};

#[test]
fn no_gain_is_recommended_that_is_worse_than_the_drives_own() {
    for own in [2.0, 3.0, 5.0] {
        let tuning = SOFT.rig(&format!("p38 = {own:?}")).tune().unwrap();
        let (before, after) = (&tuning.before, &tuning.after);
        assert_eq!((before.gain, Some(after.gain)), (own, tuning.gain()));
        assert!(after.peak() <= 1.01 * before.peak() && after.rms() <= 1.01 * before.rms());
    }
}

/// The plant is unstable from 38.
#[test]
fn a_gain_that_was_unsafe_is_named_and_not_run() {
    for (own, words) in [
        (30.0, "is unsafe: it leaves a gain margin of only 2."),
        (45.0, "would oscillate"),
    ] {
        let tuning = HEAVY.rig(&format!("p38 = {own:?}")).tune().unwrap();
        assert!(tuning.steps.iter().all(|step| step.gain < 19.0));
        assert!(
            tuning.warnings().concat().contains(words),
            "{:?}",
            tuning.warnings()
        );
    }
}

#[test]
fn the_limit_allows_for_the_sag_as_the_power_comes_on() {
    let plant = Plant {
        limits: [5.0, 10.0, 100.0],
        sim: "gravity = 0.5, friction = 0.005, speed_loop_hz = 30.0",
        ..USUAL
    };
    let tuning = plant.rig("").tune().unwrap();
    assert!(
        tuning
            .findings()
            .concat()
            .contains("gave way under its weight")
    );
    random_run(&plant, &tuning.file_lines().join("\n"), 0).unwrap();
}
