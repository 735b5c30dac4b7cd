//! One sweep as it was taken down, turned into the spectra of the reference and of the shaft.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64 as Complex;

use super::subject::Subject;
use super::sweep::Sweep;
use super::tape::Sample;
use super::trial::steady_lag;

pub(super) struct Spectra {
    /// The position gain that the drive had, or 0 if that is not known.
    pub gain: f64,
    /// The `delay_cycles` by which the two are lined up.
    pub delay: usize,
    /// The cycles by which the shaft was behind the reference that was sent, at constant speed.
    pub lag: f64,
    /// Of the curve that the drive draws through the references.
    pub reference: Vec<Complex>,
    pub shaft: Vec<Complex>,
    /// The radians a cycle from one bin to the next.
    pub bin: f64,
    /// So many neighbouring bins share their noise.
    pub bins_alike: f64,
}

impl Spectra {
    /// Nothing if `samples` do not hold the whole sweep.
    pub fn of(
        samples: &[Sample],
        sweep: &Sweep,
        subject: &Subject,
        gain: f64,
        delay: usize,
    ) -> Option<Self> {
        let start = samples.iter().position(|sample| sample.velocity != 0.0)?;
        let way = |start: usize| samples.get(start + sweep.cruise.start..start + sweep.cruise.end);
        let (there, back) = (way(start)?, way(start + sweep.way)?);
        let ways = || there.iter().zip(back);
        let size = (2 * there.len()).next_power_of_two();
        // Differences and tapered ends, so that no offset and no slow drift leaks into other bins.
        let transform = |value: &dyn Fn(&Sample) -> f64| {
            let sums: Vec<f64> = ways()
                .map(|(there, back)| value(there) + value(back))
                .collect();
            let mut values = vec![Complex::ZERO; size];
            for (cycle, pair) in sums.windows(2).enumerate() {
                let from_end = cycle.min(sums.len() - 2 - cycle).min(sweep.taper);
                let taper = (PI / 2.0 * from_end as f64 / sweep.taper as f64)
                    .sin()
                    .powi(2);
                values[cycle] = ((pair[1] - pair[0]) * taper).into();
            }
            fourier_transform(&mut values);
            values.truncate(size / 2);
            values
        };
        let per_cycle = subject.plan.limits.counts_per_turn * subject.period;
        let positions = transform(&|sample| sample.reference.0 as f64);
        let slopes = transform(&|sample| sample.velocity * per_cycle);
        let errors = transform(&|sample| sample.error);
        let bin = TAU / size as f64;
        let curve = |place: usize| match (place as f64 * bin, subject.draws_cubics()) {
            (angle, true) => cubic(positions[place], slopes[place], angle),
            (angle, false) => line(positions[place], angle),
        };

        let lags = ways().map(|(there, back)| (there.error - back.error) / 2.0);
        let lag = steady_lag(&Vec::from_iter(lags), gain, subject.period);
        let step = there[sweep.taper / 2].velocity * per_cycle;
        Some(Self {
            gain,
            delay,
            lag: delay as f64 + lag / step,
            reference: (0..size / 2).map(curve).collect(),
            shaft: positions
                .iter()
                .zip(errors)
                .map(|(position, error)| position - error)
                .collect(),
            bin,
            bins_alike: size as f64 / there.len() as f64,
        })
    }
}

/// The spectrum of straight lines between positions, at `angle` radians a cycle.
fn line(position: Complex, angle: f64) -> Complex {
    let half = (angle / 2.0).max(f64::EPSILON);
    position * (half.sin() / half).powi(2)
}

/// As [`line`], of cubics through positions with their slopes.
fn cubic(position: Complex, slope: Complex, angle: f64) -> Complex {
    let (sin, cos) = angle.sin_cos();
    // The closed forms cancel to nothing at small angles.
    let (of_position, of_slope) = match angle < 0.05 {
        true => (1.0 - angle * angle / 15.0, angle / 15.0),
        false => (
            12.0 * (2.0 - 2.0 * cos - angle * sin) / angle.powi(4),
            4.0 * (2.0 * angle + angle * cos - 3.0 * sin) / angle.powi(4),
        ),
    };
    position * of_position - slope * Complex::I * of_slope
}

/// Cooley and Tukey's, for a length that is a power of two.
fn fourier_transform(values: &mut [Complex]) {
    let bits = values.len().ilog2();
    for place in 0..values.len() {
        let mirrored = place.reverse_bits() >> (usize::BITS - bits);
        if place < mirrored {
            values.swap(place, mirrored);
        }
    }
    for half in (0..bits).map(|stage| 1 << stage) {
        for place in 0..half {
            let turn = Complex::cis(-PI * place as f64 / half as f64);
            for block in values.chunks_exact_mut(2 * half) {
                let (even, odd) = (block[place], block[place + half] * turn);
                (block[place], block[place + half]) = (even + odd, even - odd);
            }
        }
    }
}
