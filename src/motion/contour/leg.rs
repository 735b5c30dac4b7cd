//! The motion through one cell, in time.

use super::point::Point;
use super::spline::Span;

/// The axes at one instant, in their users' units.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sample {
    pub position: Point,
    pub velocity: Point,
    pub acceleration: Point,
}

/// Since the square of the rate is a quadratic in the parameter `u`, `ü = push + spring u`.
#[derive(Clone, Copy, Debug)]
pub struct Leg {
    span: Span,
    rate: f64,
    push: f64,
    spring: f64,
    pub seconds: f64,
}

impl Leg {
    /// From the Bernstein coefficients of the square of the rate.
    pub fn new(span: Span, [first, middle, last]: [f64; 3]) -> Self {
        let width = span.width;
        let mut leg = Self {
            span,
            rate: first.sqrt(),
            push: (middle - first) / width,
            spring: ((last - middle) - (middle - first)) / (width * width),
            seconds: width / ((first + middle + last) / 3.0).sqrt(),
        };
        // The guess is within a few percent, so Newton's method ends at the last digit.
        for _ in 0..4 {
            let (u, rate) = leg.parameter(leg.seconds);
            leg.seconds -= (u - width) / rate;
        }
        leg
    }

    /// The parameter and its rate. The series serves sines and hyperbolic sines alike.
    fn parameter(&self, time: f64) -> (f64, f64) {
        let z = self.spring * time * time;
        let (mut odd, mut even) = (1.0, 1.0);
        for n in [18.0, 16.0, 14.0, 12.0, 10.0, 8.0, 6.0, 4.0, 2.0] {
            odd = 1.0 + odd * z / (n * (n + 1.0));
            even = 1.0 + even * z / ((n + 1.0) * (n + 2.0));
        }
        let u = (self.rate * odd + self.push * even * time / 2.0) * time;
        (
            u,
            self.rate * (1.0 + z * even / 2.0) + self.push * odd * time,
        )
    }

    /// The axes at a time, and how far along the programmed path they are.
    pub fn at(&self, time: f64) -> (Sample, f64) {
        let (u, rate) = self.parameter(time);
        let curve = self.span.curve.shifted(u);
        let sample = Sample {
            position: curve.value,
            velocity: curve.first * rate,
            acceleration: curve.second * (rate * rate)
                + curve.first * (self.push + self.spring * u),
        };
        (sample, self.span.along.value_at(u))
    }
}
