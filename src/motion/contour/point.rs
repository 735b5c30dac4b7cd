//! Points in the space of a contour's axes, and cubics through it.

use std::array::from_fn;
use std::ops::{Add, Index, IndexMut, Mul, Sub};

/// The most axes that a contour moves.
pub const AXES: usize = 6;
/// The axes of G-code, in the order of a point.
pub const NAMES: [&str; AXES] = ["x", "y", "z", "a", "b", "c"];

/// A position or a direction, in the users' units. An axis that is not there stays at zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point(pub [f64; AXES]);

impl Point {
    pub fn dot(self, other: Self) -> f64 {
        let ([a, b, c, d, e, f], [g, h, i, j, k, l]) = (self.0, other.0);
        a * g + b * h + c * i + d * j + e * k + f * l
    }

    pub fn norm(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// `combine` of the two values of each axis.
    pub fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self(from_fn(|axis| combine(self.0[axis], other.0[axis])))
    }

    /// The greatest share of its limit that an axis takes.
    pub fn share_of(self, limits: Self) -> f64 {
        let shares = self.zip(limits, |value, limit| value.abs() / limit);
        shares.0.into_iter().fold(0.0, f64::max)
    }
}

impl Add for Point {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let ([a, b, c, d, e, f], [g, h, i, j, k, l]) = (self.0, other.0);
        Self([a + g, b + h, c + i, d + j, e + k, f + l])
    }
}

impl Sub for Point {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Point {
    type Output = Self;

    #[inline]
    fn mul(self, by: f64) -> Self {
        let [a, b, c, d, e, f] = self.0;
        Self([a * by, b * by, c * by, d * by, e * by, f * by])
    }
}

impl Index<usize> for Point {
    type Output = f64;

    fn index(&self, axis: usize) -> &f64 {
        &self.0[axis]
    }
}

impl IndexMut<usize> for Point {
    fn index_mut(&mut self, axis: usize) -> &mut f64 {
        &mut self.0[axis]
    }
}

/// A number or a point.
pub trait Linear: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<f64, Output = Self> {}

impl Linear for f64 {}
impl Linear for Point {}

/// A cubic, as its value and its derivatives at zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cubic<T> {
    pub value: T,
    pub first: T,
    pub second: T,
    pub third: T,
}

impl<T: Linear> Cubic<T> {
    pub fn value_at(&self, u: f64) -> T {
        self.value + (self.first + (self.second + self.third * (u / 3.0)) * (u / 2.0)) * u
    }

    pub fn first_at(&self, u: f64) -> T {
        self.first + (self.second + self.third * (u / 2.0)) * u
    }

    /// The same curve, with its zero moved to `u`.
    pub fn shifted(&self, u: f64) -> Self {
        Self {
            value: self.value_at(u),
            first: self.first_at(u),
            second: self.second + self.third * u,
            third: self.third,
        }
    }

    /// The control point for the knots 0, `a` and `b` of any spline that goes on from this one.
    pub fn blossom(&self, a: f64, b: f64) -> T {
        self.value + self.first * ((a + b) / 3.0) + self.second * (a * b / 6.0)
    }
}

/// A box, as the lowest and the highest position of each axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub low: Point,
    pub high: Point,
}

impl Extent {
    pub fn at(point: Point) -> Self {
        Self {
            low: point,
            high: point,
        }
    }

    pub fn join(self, other: Self) -> Self {
        Self {
            low: self.low.zip(other.low, f64::min),
            high: self.high.zip(other.high, f64::max),
        }
    }

    /// Whether an axis has more than one position in it.
    pub fn spans(&self, axis: usize) -> bool {
        self.low[axis] < self.high[axis]
    }

    /// The nearest point inside.
    pub fn hold(&self, point: Point) -> Point {
        point.zip(self.low, f64::max).zip(self.high, f64::min)
    }
}
