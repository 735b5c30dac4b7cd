//! Makes the time through a row of cells least, by a primal-dual interior-point method.
//!
//! It begins inside the limits and never leaves them, so stopping early costs only time. One over
//! the root is convex: its tangent lies below it, and a step that keeps the tangent keeps the jerk.

use std::ops::Range;

use super::cell::{Bound, Cell, Weights, dot};

/// How hard the limits push the solution away, at first and at last. The last is about the share
/// of time that is given away.
const FIRST_BARRIER: f64 = 0.02;
const LAST_BARRIER: f64 = 5e-5;
const BARRIER_FALL: f64 = 0.4;
/// The least that is left of a price after a round.
const PRICE_FALL: f64 = 0.2;
/// The share of its slack that a demand may lose in a round.
const TOWARDS_THE_LIMIT: f64 = 0.9;
/// A window takes about 17.
const MOST_ROUNDS: usize = 80;

/// A demand, made linear at the present values.
#[derive(Clone, Copy)]
struct Row {
    gradient: Weights,
    /// One over the slack.
    nearness: f64,
    /// The multiplier, per second of its cell.
    price: f64,
}

/// Changes the values of the `free` cells. False if they do not keep the limits to begin with.
pub fn hasten(cells: &mut [Cell], free: Range<usize>) -> bool {
    let count = cells.iter().map(|cell| cell.demands.len()).sum();
    let unset = Row {
        gradient: [0.0; 3],
        nearness: 0.0,
        price: 0.0,
    };
    // Cell `j` has the value `j + 1`, so that the outer ones have neighbours.
    let values = cells.iter().map(|cell| cell.value);
    let mut problem = Problem {
        values: [1.0].into_iter().chain(values).chain([1.0]).collect(),
        rows: vec![unset; count],
        band: vec![[0.0; 3]; cells.len() + 2],
        step: vec![0.0; cells.len() + 2],
        bound: free.start.saturating_sub(1)..cells.len().min(free.end + 1),
        free: free.start + 1..free.end + 1,
    };
    let mut barrier = FIRST_BARRIER;
    for round in 0..MOST_ROUNDS {
        if !problem.assemble(cells, barrier) {
            return round > 0;
        }
        for (cell, &value) in cells.iter_mut().zip(&problem.values[1..]) {
            cell.value = value;
        }
        if barrier < LAST_BARRIER {
            break;
        }
        problem.solve();
        let (taken, change) = problem.advance(cells, barrier);
        if taken > 0.5 && change < 0.5 {
            barrier *= BARRIER_FALL;
        }
    }
    true
}

struct Problem {
    values: Vec<f64>,
    rows: Vec<Row>,
    /// The diagonal of Newton's matrix, and the two entries right of it.
    band: Vec<[f64; 3]>,
    /// The right side, and then the solution.
    step: Vec<f64>,
    /// The cells whose demands touch a free value.
    bound: Range<usize>,
    free: Range<usize>,
}

impl Problem {
    /// Sets up Newton's equations. False if a demand is broken.
    fn assemble(&mut self, cells: &[Cell], barrier: f64) -> bool {
        self.band.fill([0.0; 3]);
        self.step.fill(0.0);
        let mut rows = self.rows.iter_mut();
        for at in self.bound.clone() {
            let cell = &cells[at];
            let values = [self.values[at], self.values[at + 1], self.values[at + 2]];
            let squares = cell.bernstein.map(|weights| dot(weights, values));
            let (roots, halves) = (squares.map(f64::sqrt), squares.map(|b| 0.5 / b));
            let seconds = cell.span.width / roots[1];
            let [mut aa, mut ab, mut ac, mut bb, mut bc, mut cc] = [0.0; 6];
            let [mut ra, mut rb, mut rc] = [0.0; 3];
            for (&(weights, bound), row) in cell.demands.iter().zip(&mut rows) {
                let sum = dot(weights, values);
                let ([a, b, c], slack) = match bound {
                    Bound::Zero => {
                        let by = 2.0 * halves[1];
                        (
                            [weights[0] * by, weights[1] * by, weights[2] * by],
                            -sum * by,
                        )
                    }
                    Bound::One => (weights, 1.0 - sum),
                    Bound::OverRoot(k) => {
                        let k = usize::from(k);
                        let (root, half, own) = (roots[k], halves[k], &cell.bernstein[k]);
                        let term = |i: usize| weights[i] * root + own[i] * half;
                        ([term(0), term(1), term(2)], 1.0 - sum * root)
                    }
                };
                if slack <= 0.0 || slack.is_nan() {
                    return false;
                }
                (row.gradient, row.nearness) = ([a, b, c], slack.recip());
                let push = barrier * row.nearness;
                if row.price == 0.0 {
                    row.price = push;
                }
                let stiff = row.price * row.nearness;
                (aa, ab, ac) = (aa + stiff * a * a, ab + stiff * a * b, ac + stiff * a * c);
                (bb, bc, cc) = (bb + stiff * b * b, bc + stiff * b * c, cc + stiff * c * c);
                (ra, rb, rc) = (ra - push * a, rb - push * b, rc - push * c);
            }
            // The time itself.
            rb += halves[1];
            bb += 3.0 * halves[1] * halves[1];
            let terms = [
                ([aa, ab, ac], ra),
                ([bb, bc, 0.0], rb),
                ([cc, 0.0, 0.0], rc),
            ];
            for (index, ([own, next, far], right)) in (at..).zip(terms) {
                let band = &mut self.band[index];
                *band = [
                    band[0] + own * seconds,
                    band[1] + next * seconds,
                    band[2] + far * seconds,
                ];
                self.step[index] += right * seconds;
            }
        }
        true
    }

    /// Gaussian elimination along the band.
    fn solve(&mut self) {
        let (band, step, Range { start, end }) =
            (&mut self.band, &mut self.step, self.free.clone());
        let floors: Vec<f64> = band.iter().map(|row| 1e-13 * row[0]).collect();
        for at in start..end {
            // Rounding must not make a pivot vanish.
            band[at][0] = band[at][0].max(floors[at]);
            let [pivot, next, far] = band[at];
            if at + 1 < end {
                band[at + 1][0] -= next * next / pivot;
                band[at + 1][1] -= next * far / pivot;
                step[at + 1] -= next * step[at] / pivot;
            }
            if at + 2 < end {
                band[at + 2][0] -= far * far / pivot;
                step[at + 2] -= far * step[at] / pivot;
            }
        }
        step[..start].fill(0.0);
        step[end..].fill(0.0);
        for at in (start..end).rev() {
            let [pivot, next, far] = band[at];
            let beyond = step.get(at + 2).map_or(0.0, |step| far * step);
            step[at] = (step[at] - next * step[at + 1] - beyond) / pivot;
        }
    }

    /// Takes as much of the step as the demands allow. Gives that share, and the greatest relative
    /// change that the whole step would make.
    fn advance(&mut self, cells: &[Cell], barrier: f64) -> (f64, f64) {
        let (mut used, mut change) = (0.0_f64, 0.0_f64);
        let mut rows = self.rows.iter_mut();
        for at in self.bound.clone() {
            let step = [self.step[at], self.step[at + 1], self.step[at + 2]];
            let relative = step[1] / self.values[at + 1];
            (used, change) = (used.max(-relative * 1.5), change.max(relative.abs()));
            for row in rows.by_ref().take(cells[at].demands.len()) {
                let share = dot(row.gradient, step) * row.nearness;
                used = used.max(share);
                let price = barrier * row.nearness + row.price * share;
                row.price = price.max(PRICE_FALL * row.price);
            }
        }
        let taken = (TOWARDS_THE_LIMIT / used).min(1.0);
        for (value, step) in self.values.iter_mut().zip(&self.step) {
            *value += taken * step;
        }
        (taken, change)
    }
}
