//! The recommendations on plants of every kind.

use std::collections::BTreeMap;

use crate::rig::{Plant, TURN, USUAL};
use crate::truth::{FACTORY_LIMIT, random_run, run_on, unstable_gain};

pub const LIGHT: Plant = Plant {
    name: "light",
    sim: "startup_time_ms = 10.0",
    ..USUAL
};
pub const HEAVY: Plant = Plant {
    name: "heavy",
    limits: [10.0, 30.0, 300.0],
    sim: "startup_time_ms = 800.0",
    ..USUAL
};
pub const SLOW: Plant = Plant {
    name: "slow speed loop",
    limits: [10.0, 50.0, 1000.0],
    sim: "speed_loop_hz = 4.0",
    ..USUAL
};
const STICKY: Plant = Plant {
    name: "high friction",
    limits: [20.0, 100.0, 2000.0],
    sim: "friction = 0.4, viscous_friction = 0.2, startup_time_ms = 200.0, speed_loop_hz = 25.0",
    ..USUAL
};
const LONG_PERIOD: Plant = Plant {
    name: "long period",
    period_us: 10_000,
    interpolation: "linear",
    limits: [20.0, 80.0, 1500.0],
    sim: "startup_time_ms = 400.0",
};

/// Holds the recommendation to the truth, and gives its row of the table in docs/tuning.md.
fn judge(plant: &Plant, runs: u64) -> String {
    let name = plant.name;
    let mut rig = plant.rig("p38 = 0.0");
    let tuning = rig.tune().unwrap_or_else(|error| panic!("{name}: {error}"));
    let (gain, edge) = (tuning.choice.gain, unstable_gain(plant));
    let steps = rig.person.told.join("\n");
    let is_in_band = gain <= 0.6 * edge && gain >= (0.25 * edge).min(50.0);
    assert!(is_in_band, "{name}: {gain} of {edge}\n{steps}");
    assert!(
        tuning.steps.iter().all(|step| step.gain < 0.7 * edge),
        "{name}: {edge}\n{steps}"
    );
    assert_eq!(tuning.delay.map(f64::round), Some(2.0), "{name}");
    assert_eq!(tuning.warnings(), [""; 0], "{name}");

    let keys = tuning.file_lines().join("\n");
    let run = |seed| {
        random_run(plant, &keys, seed)
            .unwrap_or_else(|error| panic!("{name}, seed {seed}: {error}"))
    };
    let worst = (0..runs).map(run).fold(0.0, f64::max);
    let limit = tuning.limit.counts.0;
    let tuned = run_on(plant, &keys);
    let factory = run_on(plant, &format!("p38 = {gain:?}\n{FACTORY_LIMIT}"));
    let one_cycle = plant.limits[0] / 10.0 * f64::from(plant.period_us) * 1e-6;
    assert!(
        tuned <= 1.05 * limit as f64 / TURN + 1.5 * one_cycle,
        "{name}: {tuned}"
    );
    assert!(tuned < factory / 2.0, "{name}: {tuned} against {factory}");
    let share = 100.0 * gain / edge;
    format!(
        "| {name} | {edge:.0} | {gain} | {share:.0}% | {limit} | {worst:.0} | {tuned:.3} | {factory:.3} |"
    )
}

#[test]
fn a_heavy_axis_gets_a_gain_and_a_limit_that_hold() {
    judge(&HEAVY, 3);
}

#[test]
fn so_does_a_slow_speed_loop() {
    judge(&SLOW, 3);
}

#[test]
#[ignore = "slow; run by tools/check-tuning"]
fn table() {
    for plant in [LIGHT, HEAVY, SLOW, STICKY, LONG_PERIOD] {
        println!("{}", judge(&plant, 100));
    }
}

fn random_plant(seed: u64) -> Plant {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut between = |low: f64, high: f64| low * (high / low).powf(random.f64());
    let (time, hertz) = (between(10.0, 2000.0), between(3.0, 120.0));
    // A speed loop that is both soft and overloaded lags by turns, and is no servo.
    let hertz = hertz.max(time / 100.0);
    let friction = between(0.003, 0.3).min(hertz * hertz * time.min(50.0) * 1e-5);
    let acceleration = between(0.1, 0.5) * (50_000.0 / time).min(400.0);
    let sim = format!(
        "startup_time_ms = {time:.0}.0, speed_loop_hz = {hertz:.1}, friction = {friction:.4}"
    );
    Plant {
        name: "random",
        period_us: [1000, 2000, 4000, 8000][seed as usize % 4],
        interpolation: ["cubic", "linear", "cubic-torque"][seed as usize % 3],
        limits: [
            between(5.0, 30.0),
            acceleration,
            acceleration * between(5.0, 40.0),
        ],
        sim: sim.leak(),
    }
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    InBand,
    BelowBand,
    TooSoft,
    GaveUp,
}

/// Whatever the plant, a gain is never too high, and a limit that comes without a warning of a
/// soft speed loop holds.
fn outcome(seed: u64) -> Outcome {
    let mut plant = random_plant(seed);
    let edge = unstable_gain(&plant);
    let tuning = match plant.rig("p38 = 0.0").tune() {
        Ok(tuning) => tuning,
        Err(error) => {
            println!("seed {seed}, unstable at {edge:.0}: {error}");
            return Outcome::GaveUp;
        }
    };
    let gain = tuning.choice.gain;
    assert!(gain <= 0.6 * edge, "seed {seed}: {gain} of {edge}");
    if tuning.warnings().concat().contains("too soft") {
        return Outcome::TooSoft;
    }
    if let Some((acceleration, jerk)) = tuning.lower_limits() {
        plant.limits = [plant.limits[0], acceleration, jerk];
    }
    let mut keys = tuning.file_lines();
    keys.retain(|line| !line.starts_with("max_"));
    for run in 0..5 {
        random_run(&plant, &keys.join("\n"), run)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    }
    match gain >= (0.25 * edge).min(50.0) {
        true => Outcome::InBand,
        false => Outcome::BelowBand,
    }
}

#[test]
#[ignore = "slow; run by tools/check-tuning"]
fn random_plants() {
    let plants = std::env::var("TUNE_PLANTS").map_or(16, |count| count.parse().unwrap());
    let mut tally = BTreeMap::new();
    for seed in 0..plants {
        *tally.entry(outcome(seed)).or_insert(0) += 1;
    }
    println!("{tally:?}");
    assert!(tally[&Outcome::InBand] > plants * 2 / 3);
}
