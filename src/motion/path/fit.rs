//! The curve of least jerk that keeps near a window of samples.
//!
//! It minimises the integral of squared deviation plus that of squared jerk over `cutoff^6`: a
//! low-pass filter of sixth order. Where the positions at the knots are fixed, it interpolates.

use crate::motion::profile::State;

/// Position, velocity and acceleration at the two ends of a piece.
const UNKNOWNS: usize = 6;

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub time: f64,
    pub value: f64,
    pub line: usize,
    /// What the curve is drawn towards, and for how many seconds this sample speaks.
    pub aim: f64,
    pub weight: f64,
}

/// A sample at which two pieces meet.
#[derive(Clone, Copy, Debug)]
pub struct Knot {
    pub sample: usize,
    pub state: State,
    /// Which of position, velocity and acceleration the fit may change.
    pub free: [bool; 3],
}

/// Sets the free parts of the knots' states.
pub fn fit(samples: &[Sample], knots: &mut [Knot], cutoff: f64) {
    let mut eliminated = Vec::with_capacity(knots.len());
    let mut triangle = Triangle::default();
    for pair in knots.windows(2) {
        triangle.add_piece(samples, pair[0], pair[1], cutoff);
        eliminated.push(triangle.shift());
    }
    eliminated.push(triangle.shift());

    let mut change = [0.0; UNKNOWNS];
    for (knot, rows) in knots.iter_mut().zip(eliminated).rev() {
        change.copy_within(..3, 3);
        for (index, row) in rows.iter().enumerate().rev() {
            let known: f64 = (index + 1..UNKNOWNS).map(|k| row[k] * change[k]).sum();
            change[index] = row[UNKNOWNS] - known;
        }
        knot.state.position += change[0];
        knot.state.velocity += change[1];
        knot.state.acceleration += change[2];
    }
}

/// Coefficients of the unknowns, then the right-hand side.
type Equation = [f64; UNKNOWNS + 1];

/// A least-squares problem reduced by Givens rotations without square roots. Normal equations
/// would lose the long pieces of an unevenly sampled path beside the short ones.
#[derive(Default)]
struct Triangle {
    weights: [f64; UNKNOWNS],
    rows: [Equation; UNKNOWNS],
}

impl Triangle {
    fn add_piece(&mut self, samples: &[Sample], from: Knot, to: Knot, cutoff: f64) {
        let start = samples[from.sample].time;
        let h = samples[to.sample].time - start;
        let (a, b) = (from.state, to.state);
        let rise = b.position - a.position;
        let present = [
            0.0,
            a.velocity,
            a.acceleration,
            rise,
            b.velocity,
            b.acceleration,
        ];
        let free = [from.free, to.free];
        let mut demand = |terms: [f64; UNKNOWNS], value: f64, weight: f64| {
            let mut equation = [value; UNKNOWNS + 1];
            for (index, term) in terms.into_iter().enumerate() {
                equation[UNKNOWNS] -= term * present[index];
                equation[index] = if free[index / 3][index % 3] {
                    term
                } else {
                    0.0
                };
            }
            self.add(equation, weight);
        };

        // The jerk's parts along the first three Legendre polynomials, whose squares sum to its own.
        let r = h.recip();
        let (p, v, cost) = (12.0 * r * r, 2.0 * r, r / cutoff.powi(6));
        demand([0.0, 0.0, -1.0, 0.0, 0.0, 1.0], 0.0, cost);
        demand([0.0, v, 1.0, 0.0, -v, 1.0], 0.0, 3.0 * cost);
        demand([-p, -3.0 * v, -1.0, p, -3.0 * v, 1.0], 0.0, 5.0 * cost);

        for sample in &samples[from.sample + 1..=to.sample] {
            let s = ((sample.time - start) / h).min(1.0);
            let [p0, v0, a0] = hermite(s, h);
            let [p1, v1, a1] = hermite(1.0 - s, h);
            demand(
                [p0, v0, a0, p1, -v1, a1],
                sample.aim - a.position,
                sample.weight,
            );
        }
    }

    fn add(&mut self, mut equation: Equation, mut weight: f64) {
        for (index, (held, row)) in self.weights.iter_mut().zip(&mut self.rows).enumerate() {
            let lead = equation[index];
            let total = *held + weight * lead * lead;
            if lead == 0.0 || total == 0.0 {
                continue;
            }
            let (keep, take) = (*held / total, weight * lead / total);
            *held = total;
            weight *= keep;
            for (new, old) in equation.iter_mut().zip(row).skip(index + 1) {
                (*new, *old) = (*new - lead * *old, keep * *old + take * *new);
            }
        }
    }

    /// Takes out the rows of the first knot, and makes the second knot the first.
    fn shift(&mut self) -> [Equation; 3] {
        let Self { weights, rows } = std::mem::take(self);
        self.weights[..3].copy_from_slice(&weights[3..]);
        for (new, old) in self.rows.iter_mut().zip(&rows[3..]) {
            new[..3].copy_from_slice(&old[3..UNKNOWNS]);
            new[UNKNOWNS] = old[UNKNOWNS];
        }
        [rows[0], rows[1], rows[2]]
    }
}

/// What position, velocity and acceleration at the start of a piece add at the share `s` of it.
fn hermite(s: f64, length: f64) -> [f64; 3] {
    let fade = (1.0 - s).powi(3);
    let time = s * length;
    [
        fade * (1.0 + s * (3.0 + 6.0 * s)),
        fade * time * (1.0 + 3.0 * s),
        fade * time * time / 2.0,
    ]
}
