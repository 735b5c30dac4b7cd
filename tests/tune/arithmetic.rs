//! The unstable gain of a plant, from its transfer function. Nothing here uses the tuner.

use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;
use syncaxis::internal::sim;

/// The simulated drive's own period, its current loop's lag, and its top speed.
const TICK: f64 = 200e-6;
const CURRENT_LAG: f64 = 200e-6;
const TOP_SPEED: f64 = 50.0;

/// Which masses the motor has to move.
#[derive(Clone, Copy)]
enum Flanks {
    Touching,
    Apart,
}

/// The position loop at a gain of 1.
fn open_loop(plant: &sim::Plant, flanks: Flanks, rate: f64) -> Complex {
    let s = Complex::I * rate;
    let back = (-s * TICK).exp();
    let share = plant.resonance_hz.map_or(0.0, |_| plant.load_share);
    let inertia = plant.startup_time_ms * 1e-3 / TOP_SPEED;
    let whole = inertia * s * s + plant.viscous_friction / TOP_SPEED * s;
    let (motor, load) = (whole * (1.0 - share), whole * share);
    let felt = match (plant.resonance_hz, flanks) {
        (Some(hertz), Flanks::Touching) => {
            let (own, reduced) = (TAU * hertz, inertia * share * (1.0 - share));
            let spring = reduced * own * (own + 2.0 * plant.resonance_damping * s);
            motor + spring * load / (spring + load)
        }
        _ => motor,
    };
    let bandwidth = TAU * plant.speed_loop_hz;
    let gain = bandwidth * (plant.startup_time_ms * (1.0 - share)).min(50.0) * 1e-3 / TOP_SPEED;
    let lag = |time: f64| TICK / (time + TICK - time * back);
    let regulator = gain * (1.0 + bandwidth / 5.0 * TICK * back / (1.0 - back));
    let forward = regulator * lag(0.25 / bandwidth) * lag(CURRENT_LAG) * back.sqrt() / felt;
    forward / (1.0 + forward * (1.0 - back) / TICK)
}

fn least_crossing(plant: &sim::Plant, flanks: Flanks) -> f64 {
    let loops = (0..20_000).map(|step| open_loop(plant, flanks, 0.5 * 1.0005_f64.powi(step)));
    let loops: Vec<Complex> = loops.collect();
    let crossings = loops
        .windows(2)
        .filter(|pair| pair[0].im * pair[1].im <= 0.0 && pair[0].re < 0.0);
    crossings
        .map(|pair| -1.0 / pair[0].re)
        .fold(f64::INFINITY, f64::min)
}

/// With backlash, the lower of the gains with the flanks touching and apart.
pub fn unstable_gain(keys: &str) -> f64 {
    let mut table: std::collections::BTreeMap<String, sim::Plant> =
        toml::from_str(&format!("sim = {{ {keys} }}")).unwrap();
    let plant = table.remove("sim").unwrap();
    let touching = least_crossing(&plant, Flanks::Touching);
    match plant.backlash > 0.0 {
        true => touching.min(least_crossing(&plant, Flanks::Apart)),
        false => touching,
    }
}
