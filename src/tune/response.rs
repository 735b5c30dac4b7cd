//! The frequency response of a drive's speed loop with its load, and how sure each point of it is.
//!
//! The drive asks its speed loop for the reference's speed, plus its gain times the error. Both
//! are known, so the speed loop's own response `T` follows from a sweep at any gain. The position
//! loop at gain `K` is then `K T / s`.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use num_complex::Complex64 as Complex;

use super::spectrum::Spectra;
use super::sweep;

/// From one point to the next.
const SPACING: f64 = 1.01;
/// A point takes in these shares of its frequency to either side, until its doubt is `GOOD`.
const WIDTHS: [f64; 6] = [0.0, 0.01, 0.02, 0.04, 0.07, 0.11];
const GOOD: f64 = 0.015;
/// The noise is judged over this share of the frequency to either side, and this many bins more.
const NOISE_WIDTH: f64 = 0.12;
const NOISE_BINS: usize = 6;
/// A point with more doubt than this share of its size is not drawn, nor taken at its word.
const MOST_DOUBT: f64 = 0.2;

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub hertz: f64,
    /// The speed over the speed that was asked for.
    pub(super) speed_loop: Complex,
    /// The standard deviation of `speed_loop`.
    pub(super) doubt: f64,
}

impl Point {
    pub(super) fn rate(&self) -> f64 {
        TAU * self.hertz
    }

    pub fn is_sure(&self) -> bool {
        self.doubt <= MOST_DOUBT * self.speed_loop.norm()
    }

    /// From the error round the loop to the position.
    pub fn open_loop(&self, gain: f64) -> Complex {
        self.speed_loop * gain / (Complex::I * self.rate())
    }
}

/// How the drive turns references into motion, besides its gain.
#[derive(Clone, Copy, Debug)]
pub(super) struct Path {
    /// In cycles.
    pub delay: f64,
    /// The share of the reference's speed that goes straight to the speed loop.
    pub feed_forward: f64,
    /// The cycles by which that speed is ahead of the reference.
    pub lead: f64,
}

#[derive(Clone, Debug)]
pub struct Response {
    /// By rising frequency. There is at least one.
    pub points: Vec<Point>,
    /// From this gain on the loop may be unstable, though the points do not show it.
    pub(super) suspect_gain: f64,
    feed_forward: f64,
}

/// One bin of one sweep, at the speed loop.
#[derive(Clone, Copy)]
struct Bin {
    asked: Complex,
    given: Complex,
    /// Holds none of the noise that runs round the loop, so the others are compared by way of it.
    reference: Complex,
}

struct Sweeps {
    bins: Vec<Vec<Bin>>,
    /// For each bin, the square of what no one response explains.
    noise: Vec<f64>,
    bins_alike: f64,
    hertz_per_bin: f64,
}

impl Response {
    /// It takes two sweeps or more to tell the noise.
    pub(super) fn of(spectra: &[Spectra], path: Path, period: f64) -> Self {
        let sweeps = Sweeps::new(spectra, path, period);
        let place = |hertz: f64| (hertz / sweeps.hertz_per_bin) as usize;
        let next = |&bin: &usize| Some((bin + 1).max((bin as f64 * SPACING) as usize));
        let first = place(sweep::LOWEST) + 1;
        let last = place(sweep::highest(period)).max(first);
        let bins = std::iter::successors(Some(first), next).take_while(|&bin| bin <= last);
        let mut points: Vec<Point> = bins.map(|bin| sweeps.point(bin)).collect();
        points.sort_by(|a, b| a.hertz.total_cmp(&b.hertz));
        Self {
            points,
            suspect_gain: f64::INFINITY,
            feed_forward: path.feed_forward,
        }
    }

    /// Without the points outside these hertz, unless none would be left.
    pub(super) fn within(mut self, (low, high): (f64, f64)) -> Self {
        let is_inside = |point: &Point| (low..=high).contains(&point.hertz);
        if self.points.iter().any(is_inside) {
            self.points.retain(is_inside);
        }
        self
    }

    pub fn sure_points(&self) -> impl Iterator<Item = &Point> {
        self.points.iter().filter(|point| point.is_sure())
    }

    /// From the reference to the position. Where no gain was known, a `gain` of 0 gives what was measured.
    pub fn closed_loop(&self, point: &Point, gain: f64) -> Complex {
        let open = point.open_loop(gain);
        (point.speed_loop * self.feed_forward + open) / (1.0 + open)
    }
}

impl Sweeps {
    fn new(spectra: &[Spectra], path: Path, period: f64) -> Self {
        let at_speed_loop = |spectra: &Spectra| -> Vec<Bin> {
            let bin = |(place, (&reference, &shaft)): (usize, (&Complex, &Complex))| {
                let angle = place.max(1) as f64 * spectra.bin;
                let given = shaft * Complex::cis(angle * (path.delay - spectra.delay as f64));
                let correction = (reference - given) * spectra.gain * period / (Complex::I * angle);
                Bin {
                    asked: reference * Complex::from_polar(path.feed_forward, angle * path.lead)
                        + correction,
                    given,
                    reference,
                }
            };
            let pairs = spectra.reference.iter().zip(&spectra.shaft);
            pairs.enumerate().map(bin).collect()
        };
        let bins: Vec<Vec<Bin>> = spectra.iter().map(at_speed_loop).collect();
        let unexplained = |place: usize| {
            let all = || bins.iter().map(|sweep| sweep[place]);
            let asked: f64 = all().map(|bin| bin.asked.norm_sqr()).sum();
            let along: Complex = all().map(|bin| bin.given * bin.asked.conj()).sum();
            let best = along / asked.max(f64::MIN_POSITIVE);
            let left = all().map(|bin| (bin.given - best * bin.asked).norm_sqr());
            left.sum::<f64>() / (bins.len() - 1) as f64
        };
        Self {
            noise: (0..bins[0].len()).map(unexplained).collect(),
            bins,
            bins_alike: spectra[0].bins_alike,
            hertz_per_bin: spectra[0].bin / TAU / period,
        }
    }

    fn around(&self, bin: usize, reach: usize) -> RangeInclusive<usize> {
        bin.saturating_sub(reach).max(1)..=(bin + reach).min(self.noise.len() - 1)
    }

    /// As sharp as the noise allows.
    fn point(&self, bin: usize) -> Point {
        let reach = |share: f64| (bin as f64 * share) as usize;
        let near = &self.noise[self.around(bin, reach(NOISE_WIDTH) + NOISE_BINS)];
        let noise = near.iter().sum::<f64>() / near.len() as f64;
        let over = |width| self.average(self.around(bin, reach(width)), noise);
        let is_good = |point: &Point| point.doubt <= GOOD * point.speed_loop.norm();
        let [narrower @ .., widest] = WIDTHS;
        let point = narrower
            .into_iter()
            .map(over)
            .find(is_good)
            .unwrap_or_else(|| over(widest));
        match point.doubt.is_finite() && point.speed_loop.is_finite() {
            true => point,
            false => Point {
                hertz: bin as f64 * self.hertz_per_bin,
                speed_loop: Complex::ZERO,
                doubt: f64::MAX.sqrt(),
            },
        }
    }

    fn average(&self, places: RangeInclusive<usize>, noise: f64) -> Point {
        let (mut power, mut moment) = (0.0, 0.0);
        let sums = |sweep: &Vec<Bin>| {
            let (mut asked, mut given) = (Complex::ZERO, Complex::ZERO);
            for (place, bin) in places.clone().zip(&sweep[places.clone()]) {
                asked += bin.asked * bin.reference.conj();
                given += bin.given * bin.reference.conj();
                power += bin.reference.norm_sqr();
                moment += bin.reference.norm_sqr() * place as f64;
            }
            (asked, given)
        };
        let sums: Vec<(Complex, Complex)> = self.bins.iter().map(sums).collect();
        let asked: Complex = sums.iter().map(|sum| sum.0).sum();
        let speed_loop = sums.iter().map(|sum| sum.1).sum::<Complex>() / asked;
        let alike = self.bins_alike.min(places.count() as f64);
        let by_noise = noise * power * alike / asked.norm_sqr();
        // Backlash makes sweeps of different size disagree, and no averaging mends that.
        let apart = sums
            .iter()
            .map(|(asked, given)| (given - speed_loop * asked).norm_sqr() / asked.norm());
        let by_size = apart.sum::<f64>() / asked.norm() / (sums.len() - 1) as f64;
        Point {
            hertz: moment / power * self.hertz_per_bin,
            speed_loop,
            doubt: by_noise.max(by_size).sqrt(),
        }
    }
}
