//! The recommendations on random plants, with springs, backlash, stiction, gravity and noise.

use syncaxis::internal::tune::{Method, decibels};

use crate::arithmetic::unstable_gain;
use crate::rig::Plant;
use crate::truth::random_run;

struct Case {
    plant: Plant,
    /// No backlash and no stiction.
    is_linear: bool,
    /// The gain that the drive has at first.
    own_gain: f64,
}

fn case(seed: u64) -> Case {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut chance = random.fork();
    let mut between = |low: f64, high: f64| low * (high / low).powf(random.f64());
    let mut sometimes = |share: f64, value: f64| if chance.f64() < share { value } else { 0.0 };
    let time = between(10.0, 2000.0);
    let share = sometimes(0.8, between(0.2, 0.85));
    let motor_time = (time * (1.0 - share)).min(50.0);
    // A speed loop that is both soft and overloaded lags by turns, and is no servo.
    let hertz = between(3.0, 120.0).max(time / motor_time / 2.0);
    let bearable = hertz * hertz * motor_time * 1e-5;
    let friction = between(0.003, 0.3).min(bearable);
    let stiction = sometimes(0.45, friction * between(0.1, 1.0));
    let gravity = sometimes(0.4, between(0.03, 0.5).min(bearable));
    let noise = sometimes(0.6, between(0.3, 4.0));
    let mut sim = format!(
        "startup_time_ms = {time:.1}, speed_loop_hz = {hertz:.1}, friction = {friction:.5}, \
         stiction = {stiction:.5}, gravity = {gravity:.4}, encoder_noise = {noise:.1}"
    );
    let mut backlash = 0.0;
    if share > 0.0 {
        backlash = sometimes(0.5, between(0.0003, 0.02));
        sim += &format!(
            ", load_share = {share:.2}, resonance_hz = {:.1}, resonance_damping = {:.3}, backlash = {backlash:.4}",
            between(8.0, 150.0),
            between(0.015, 0.15)
        );
    }
    let acceleration = between(0.1, 0.5) * (50_000.0 / time).min(400.0);
    Case {
        plant: Plant {
            name: "random",
            period_us: [1000, 2000, 4000, 8000][seed as usize % 4],
            interpolation: ["cubic", "linear", "cubic-torque"][seed as usize % 3],
            limits: [
                between(5.0, 30.0),
                acceleration,
                acceleration * between(5.0, 40.0),
            ],
            sim: sim.leak(),
        },
        is_linear: stiction == 0.0 && backlash == 0.0,
        own_gain: [0.0, 0.0, 3.0, 5.0, 30.0][seed as usize % 5],
    }
}

/// Margins are in dB.
#[derive(Debug, Default)]
struct Tally {
    plants: u64,
    gave_up: u64,
    by_steps: u64,
    under_6_db: u64,
    least_margin: Option<f64>,
    above_a_quarter_or_at_the_maximum: u64,
    tripped: u64,
    other_faults: u64,
    linear: u64,
    linear_with_a_margin: u64,
    worst_miss_of_a_linear_margin: f64,
    /// How far an "at least" was above the truth, on a linear plant.
    worst_excess_of_a_linear_bound: f64,
}

impl Tally {
    fn add(&mut self, seed: u64) {
        let Case {
            mut plant,
            is_linear,
            own_gain,
        } = case(seed);
        let edge = unstable_gain(plant.sim);
        self.plants += 1;
        print!("{seed}: unstable at {edge:.1}, had {own_gain}");
        let tuning = match plant.rig(&format!("p38 = {own_gain:?}")).tune() {
            Ok(tuning) => tuning,
            Err(error) => {
                self.gave_up += 1;
                return println!(", GAVE UP: {error}\n    {plant:?}");
            }
        };
        let gain = tuning.gain().unwrap();
        let margin = decibels(edge / gain);
        let is_high_enough = gain > edge / 4.0 || gain == 50.0;
        print!(
            ", got {gain} by {:?} ({:?}), margin {margin:.1}",
            tuning.method,
            tuning.choice.unwrap().reason
        );
        self.by_steps += u64::from(tuning.method == Method::Steps);
        self.under_6_db += u64::from(margin < 6.0);
        self.least_margin = Some(self.least_margin.map_or(margin, |least| least.min(margin)));
        self.above_a_quarter_or_at_the_maximum += u64::from(is_high_enough);
        self.linear += u64::from(is_linear);
        let mut is_odd = margin < 6.0 || !is_high_enough;
        if let Some(margins) = tuning.margins() {
            let (miss, worst) = match margins.gain {
                Some(measured) => (
                    (measured.value - margin).abs(),
                    &mut self.worst_miss_of_a_linear_margin,
                ),
                None => (
                    margins.least_gain - margin,
                    &mut self.worst_excess_of_a_linear_bound,
                ),
            };
            match margins.gain {
                Some(measured) => print!(", measured {:.1}", measured.value),
                None => print!(", no figure"),
            }
            print!(", at least {:.1}", margins.least_gain);
            is_odd |= miss > 2.0;
            if is_linear {
                print!(", linear");
                *worst = worst.max(miss);
                self.linear_with_a_margin += u64::from(margins.gain.is_some());
            }
        }

        if let Some((acceleration, jerk)) = tuning.lower_limits() {
            plant.limits = [plant.limits[0], acceleration, jerk];
            print!(", lower limits ({:.12})", tuning.warnings()[0]);
        }
        let mut keys = tuning.file_lines();
        keys.retain(|line| !line.starts_with("max_"));
        let runs = (0..RUNS).map(|run| random_run(&plant, &keys.join("\n"), seed * RUNS + run));
        match runs.collect::<Result<Vec<f64>, _>>() {
            Ok(peaks) => {
                let share = peaks.into_iter().fold(0.0, f64::max) / tuning.limit.counts.0 as f64;
                print!(", {:.0}% of the limit", 100.0 * share);
            }
            Err(error) => {
                let is_trip = error.to_string().contains("following");
                *(if is_trip {
                    &mut self.tripped
                } else {
                    &mut self.other_faults
                }) += 1;
                print!(", FAULT: {error}");
                is_odd = true;
            }
        }
        println!();
        if is_odd {
            println!("    {plant:?}");
        }
    }
}

/// Of normal work, for each plant.
const RUNS: u64 = 5;

fn number(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// In turn: a slow axis that backlash damps, a smaller sweep that sees the motor alone, a resonance
/// that a larger sweep damps, one that is too sharp to follow, a motor that is unstable sooner
/// without its load, and an axis that needs its `settle_time`.
#[test]
#[ignore = "slow; run by tools/check-tuning"]
fn plants_that_mislead_a_sweep() {
    let mut tally = Tally::default();
    for seed in [2055, 3010, 3118, 3120, 3098, 3022] {
        tally.add(seed);
    }
    assert!(tally.least_margin >= Some(6.0), "{tally:#?}");
    assert_eq!(
        (tally.gave_up, tally.tripped, tally.other_faults),
        (0, 0, 0)
    );
}

#[test]
#[ignore = "slow; run by tools/check-tuning"]
fn random_plants() {
    let (first, plants) = (number("TUNE_SEED", 0), number("TUNE_PLANTS", 8));
    let mut tally = Tally::default();
    (first..first + plants).for_each(|seed| tally.add(seed));
    println!("{tally:#?}");
    assert_eq!(
        (tally.under_6_db, tally.tripped, tally.other_faults),
        (0, 0, 0)
    );
    assert!(10 * tally.above_a_quarter_or_at_the_maximum >= 9 * plants);
    assert!(
        tally.worst_miss_of_a_linear_margin <= 2.0 && tally.worst_excess_of_a_linear_bound <= 2.0
    );
}
