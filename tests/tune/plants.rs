//! The recommendations on plants of every kind.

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
pub const BELT: Plant = Plant {
    name: "belt",
    limits: [15.0, 60.0, 1500.0],
    sim: "startup_time_ms = 150.0, speed_loop_hz = 14.0, load_share = 0.5, resonance_hz = 22.0, friction = 0.03",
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

/// Holds the recommendation to the truth, and gives its row of the table in docs/contributing/measurements.md.
fn judge(plant: &Plant, runs: u64) -> String {
    let name = plant.name;
    let mut rig = plant.rig("p38 = 0.0");
    let tuning = rig.tune().unwrap_or_else(|error| panic!("{name}: {error}"));
    let (gain, edge) = (tuning.gain().unwrap(), unstable_gain(plant));
    let steps = rig.person.told.join("\n");
    let is_in_band = gain <= 0.5 * edge && gain >= (0.25 * edge).min(50.0);
    assert!(is_in_band, "{name}: {gain} of {edge}\n{steps}");
    assert!(
        tuning.steps.iter().all(|step| step.gain < 0.5 * edge),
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
    for plant in [LIGHT, HEAVY, SLOW, STICKY, LONG_PERIOD, BELT] {
        println!("{}", judge(&plant, 30));
    }
}
