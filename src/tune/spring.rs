//! What a sweep cannot show of a load on a spring, and a fit of its dip and its peak can.
//!
//! The sweep sees the flanks of a gear touching, and cannot tell whether they have play. Nor can it
//! follow a resonance that rings for longer than the sweep lasts.

use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;

use super::response::{Point, Response};

/// Where the search for the spring begins: shares of the dip's frequency, and damping ratios.
const NEAR_THE_DIP: [f64; 5] = [0.92, 0.96, 1.0, 1.04, 1.08];
const DAMPINGS: [f64; 3] = [0.02, 0.05, 0.12];
/// The peak lies up to this factor above the dip, in so many steps.
const WIDEST_SPREAD: f64 = 3.5;
const SPREADS: i32 = 16;
const MOST_POINTS: usize = 160;
const FEWEST_POINTS: usize = 24;
/// No point is taken to be surer than this share of its size.
const LEAST_DOUBT: f64 = 0.02;
/// In doubts, RMS: a model that misses the points by more describes another kind of axis.
const MOST_MISS: f64 = 5.0;
/// The flank of a dip begins at this share of its frequency.
const FLANK: f64 = 0.75;
const FLANK_POINTS: u32 = 400;
/// Where most of its points have more doubt than this share of their size, the spring may have so
/// many times less damping than it seems to, down to this ratio.
const BLURRED: f64 = 0.05;
const SHARPER: f64 = 3.5;
const LEAST_DAMPING: f64 = 0.015;

/// The logarithms of the dip's rate, of the peak's over that, and of the peak's damping ratio.
type Spring = [f64; 3];

/// A PI regulator, two lags and the motor: `(c0 + c1 s) / (s^2 (1 + c2 s + c3 s^2))` round the
/// speed loop.
#[derive(Clone, Copy)]
struct Motor([f64; 4]);

impl Motor {
    /// The numerator and the denominator.
    fn at(self, s: Complex) -> (Complex, Complex) {
        let [c0, c1, c2, c3] = self.0;
        (c0 + c1 * s, s * s * (1.0 + s * (c2 + c3 * s)))
    }
}

/// How much heavier than itself the motor feels.
fn burden(spring: Spring, s: Complex) -> Complex {
    let [dip, spread, damping] = spring.map(f64::exp);
    let peak = dip * spread;
    let drag = 2.0 * damping * peak * s;
    (s * s + drag + peak * peak) / (s * s + drag / (spread * spread) + dip * dip)
}

/// Rates count in units of `unit`, which keeps the equations well scaled.
struct Fit {
    points: Vec<Point>,
    unit: f64,
}

impl Fit {
    /// The motor that suits `spring` best, and by how much it misses. The equations are linear
    /// once they are multiplied by the loop's denominator, so each round divides by the last one's.
    fn motor(&self, spring: Spring) -> Option<(Motor, f64)> {
        let terms = |point: &Point| {
            let s = Complex::I * point.rate() / self.unit;
            let doubt = point.doubt.max(LEAST_DOUBT * point.speed_loop.norm());
            (s, burden(spring, s), point.speed_loop, doubt)
        };
        let terms: Vec<_> = self.points.iter().map(terms).collect();
        let mut motor = Motor([1.0, 1.0, 0.0, 0.0]);
        for _ in 0..3 {
            let mut sums = [[0.0; 5]; 4];
            for &(s, burden, seen, doubt) in &terms {
                let (above, below) = motor.at(s);
                let weight = 1.0 / ((above + below * burden).norm_sqr() * doubt * doubt);
                let (lost, moved) = (1.0 - seen, seen * burden * s * s);
                let row = [lost, lost * s, -moved * s, -moved * s * s, moved];
                for (sums, own) in sums.iter_mut().zip(row) {
                    for (sum, other) in sums.iter_mut().zip(row) {
                        *sum += weight * (own.conj() * other).re;
                    }
                }
            }
            motor = Motor(solve(sums)?);
        }
        let misses = terms.iter().map(|&(s, burden, seen, doubt)| {
            let (above, below) = motor.at(s);
            (seen - above / (above + below * burden)).norm_sqr() / (doubt * doubt)
        });
        let miss = (misses.sum::<f64>() / terms.len() as f64).sqrt();
        miss.is_finite().then_some((motor, miss))
    }

    fn miss(&self, spring: Spring) -> f64 {
        self.motor(spring).map_or(f64::INFINITY, |(_, miss)| miss)
    }

    fn best(&self, springs: impl Iterator<Item = Spring>) -> Option<(Spring, f64)> {
        let tried = springs.map(|spring| (spring, self.miss(spring)));
        tried.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// A coarse grid, and then ever smaller steps downhill.
    fn spring(&self) -> Option<Spring> {
        let spread = |step| WIDEST_SPREAD.ln() * (f64::from(step) / f64::from(SPREADS)).powi(2);
        let grid = (1..=SPREADS).flat_map(|step| {
            let with = move |dip: f64| DAMPINGS.map(|it: f64| [dip.ln(), spread(step), it.ln()]);
            NEAR_THE_DIP.into_iter().flat_map(with)
        });
        let (mut spring, mut miss) = self.best(grid)?;
        let mut steps = [0.02, 0.04, 0.4];
        for _ in 0..40 {
            let beside = (0..6).map(|way| {
                let mut other = spring;
                other[way / 2] += steps[way / 2] * [1.0, -1.0][way % 2];
                other
            });
            match self.best(beside)? {
                better if better.1 < miss => (spring, miss) = better,
                _ => steps = steps.map(|step| step / 2.0),
            }
        }
        Some(spring)
    }
}

/// Gauss-Jordan. Normal equations need no pivoting.
fn solve(mut rows: [[f64; 5]; 4]) -> Option<[f64; 4]> {
    for place in 0..4 {
        let unit = rows[place].map(|value| value / rows[place][place]);
        for row in &mut rows {
            *row = std::array::from_fn(|column| row[column] - row[place] * unit[column]);
        }
        rows[place] = unit;
    }
    Some(rows.map(|row| row[4])).filter(|found| found.iter().all(|value| value.is_finite()))
}

impl Response {
    /// The least gain at which the motor would be unstable without its load, or with a sharper
    /// resonance than it seems to have. Nothing if the sweep shows no spring, or no such model fits.
    pub(super) fn hidden_unstable_gain(&self) -> Option<f64> {
        let dip = self.resonance()?.hertz;
        let sure: Vec<Point> = self.sure_points().copied().collect();
        if sure.len() < FEWEST_POINTS {
            return None;
        }
        let points = sure.iter().step_by(sure.len().div_ceil(MOST_POINTS));
        let fit = Fit {
            points: points.copied().collect(),
            unit: TAU * dip,
        };
        let spring = fit.spring()?;
        let (motor, _) = fit.motor(spring).filter(|&(_, miss)| miss <= MOST_MISS)?;
        let edge = |spring: Option<Spring>, hertz: Vec<f64>| {
            let point = |hertz: f64| {
                let s = Complex::I * hertz / dip;
                let (above, below) = motor.at(s);
                let burden = spring.map_or(Complex::ONE, |spring| burden(spring, s));
                Point {
                    hertz,
                    speed_loop: above / (above + below * burden),
                    doubt: 0.0,
                }
            };
            let mut model = self.clone();
            model.points = hertz.into_iter().map(point).collect();
            model.clear_unstable_gain().map(|edge| edge.value)
        };
        let apart = edge(None, self.points.iter().map(|point| point.hertz).collect());
        let damping = (spring[2].exp() / SHARPER)
            .max(LEAST_DAMPING)
            .ln()
            .min(spring[2]);
        let flank = (0..=FLANK_POINTS).map(|step| {
            dip * spring[0].exp() * FLANK.powf(1.0 - f64::from(step) / f64::from(FLANK_POINTS))
        });
        let sharper = (self.is_blurred_below(dip))
            .then(|| edge(Some([spring[0], spring[1], damping]), flank.collect()));
        apart.into_iter().chain(sharper.flatten()).reduce(f64::min)
    }

    /// The phase falls just below a dip, and that is where a sharp one can turn the loop unstable.
    fn is_blurred_below(&self, dip: f64) -> bool {
        let flank =
            || (self.points.iter()).filter(|point| (FLANK * dip..dip).contains(&point.hertz));
        let blurred = flank().filter(|point| point.doubt > BLURRED * point.speed_loop.norm());
        2 * blurred.count() > flank().count()
    }
}
