//! Homing methods, their switches, and where the standard and the drive's note put home.

use fastrand::Rng;

use crate::judge::record::Mark;

/// Every edge is a quarter turn from the index pulses.
pub const LIMIT_SWITCHES: [f64; 2] = [-3.0, 3.5];
const SPEED: f64 = 8.0;
const CAM: [f64; 2] = [-0.5, 1.0];
const FAR: f64 = 1000.0;
/// An input is filtered over 2.2 ms, and read every 0.2 ms.
const INPUT_DELAY: f64 = 2.7e-3;
/// A home switch on an input is pressed from here outwards.
pub const INPUT_EDGE: f64 = 1.5;
/// Such an input is read once in a cycle.
const LONGEST_PERIOD: f64 = 0.004;

pub struct Search {
    /// Those of the `homing` table that are the method's own.
    pub keys: String,
    /// Towards the switch, and towards the pulse if there is one.
    pub speeds: [f64; 2],
    pub switch: [f64; 2],
    pub mark: Mark,
    pub tolerance: f64,
}

/// An edge that is seen late, by up to the way that the input's delay takes.
fn edge(place: f64, direction: f64) -> (Mark, f64) {
    let half = SPEED * INPUT_DELAY / 2.0;
    (Mark::At(place + direction * half), half)
}

/// The master's own search for an edge of the home switch.
pub fn latch(random: &mut Rng) -> Search {
    let (direction, switch) = [(1.0, [1.5, 2.0]), (-1.0, [-2.0, -1.5])][random.usize(..2)];
    let (name, way) = [("rising", 1.5), ("falling", 2.0)][random.usize(..2)];
    let (mark, tolerance) = edge(direction * way, direction);
    let keys = format!("method = 'latch', edge = '{name}'");
    Search {
        keys,
        speeds: [direction * SPEED, 0.0],
        switch,
        mark,
        tolerance,
    }
}

/// The master's search for a switch on an input. Home is where that lets go, on the way back.
pub fn by_input(random: &mut Rng, axis: &str) -> Search {
    let (direction, back) = (if random.bool() { 1.0 } else { -1.0 }, SPEED / 2.0);
    let half = back * LONGEST_PERIOD / 2.0;
    Search {
        keys: format!("input = '{axis}_home'"),
        speeds: [direction * SPEED, back],
        switch: CAM,
        mark: Mark::At(direction * (INPUT_EDGE - half)),
        tolerance: 1.5 * half,
    }
}

pub fn any_standard_method(random: &mut Rng) -> u8 {
    let methods = (1..=14).chain(17..=30).chain([33, 34, 35, 37]);
    random.choice(methods.collect::<Vec<_>>()).unwrap()
}

/// A method of CiA 402. An index pulse lies at `pulse` in each turn.
pub fn method(number: u8, pulse: f64) -> Search {
    let [low, high] = CAM;
    let (switch, place, direction) = match if number < 32 { number % 16 } else { number } {
        1 => (CAM, LIMIT_SWITCHES[0], 1.0),
        2 => (CAM, LIMIT_SWITCHES[1], -1.0),
        3 => ([high, FAR], high, -1.0),
        4 => ([high, FAR], high, 1.0),
        5 => ([-FAR, low], low, 1.0),
        6 => ([-FAR, low], low, -1.0),
        7 | 14 | 33 => (CAM, low, -1.0),
        8 | 13 | 34 => (CAM, low, 1.0),
        9 | 12 => (CAM, high, -1.0),
        _ => (CAM, high, 1.0),
    };
    let next_pulse = pulse + ((place - pulse) * direction).ceil() * direction;
    let (mark, tolerance) = match number {
        1..=14 => (Mark::At(next_pulse), 0.0),
        17..=30 => edge(place, direction),
        33 | 34 => (Mark::Index { pulse, direction }, 0.0),
        _ => (Mark::WhereItEnds, 0.002),
    };
    let keys = format!("method = {number}");
    Search {
        keys,
        speeds: [SPEED, 5.0],
        switch,
        mark,
        tolerance,
    }
}
