//! Exact ratios between counts.

use super::units::{Counts, Scale};

/// Both terms stay within this, so that no product of two overflows.
const LARGEST: u128 = 1 << 62;

/// A ratio in its lowest terms. The denominator is positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fraction {
    numerator: i64,
    denominator: i64,
}

impl Fraction {
    pub const ONE: Self = Self {
        numerator: 1,
        denominator: 1,
    };

    /// Exact if its lowest terms have 62 bits at most, and else the nearest that has. Nothing for
    /// a denominator of zero, or a value that such terms cannot come near.
    pub fn new(numerator: i128, denominator: i128) -> Option<Self> {
        let nearest = convergents(numerator, denominator).last();
        nearest.filter(|nearest| nearest.numerator != 0 || numerator == 0)
    }

    /// The simplest fraction that rounds to `value`: 1/10 for 0.1, and 10000/3 for a third of 10000.
    pub fn of(value: f64) -> Option<Self> {
        if value != 0.0 && !(1e-15..=1e15).contains(&value.abs()) {
            return None;
        }
        // With the leading bit moved up to here, the mantissa is a whole number.
        let shift = (60.0 - value.abs().log2()).min(120.0) as i32;
        let exact = convergents((value * 2_f64.powi(shift)) as i128, 1 << shift);
        let mut nearest = None;
        for fraction in exact {
            nearest = Some(fraction);
            if fraction.value() == value {
                break;
            }
        }
        nearest
    }

    pub fn terms(self) -> (i64, i64) {
        (self.numerator, self.denominator)
    }

    pub fn value(self) -> f64 {
        self.numerator as f64 / self.denominator as f64
    }

    pub fn times(self, other: Self) -> Option<Self> {
        let product = |one: i64, other: i64| i128::from(one) * i128::from(other);
        Self::new(
            product(self.numerator, other.numerator),
            product(self.denominator, other.denominator),
        )
    }

    pub fn over(self, other: Self) -> Option<Self> {
        self.times(Self::new(other.denominator.into(), other.numerator.into())?)
    }

    /// This share of `counts`: the whole part, and what is left from 0 to 1.
    pub(super) fn share_of(self, counts: Counts) -> (Counts, f64) {
        let product = i128::from(counts.0) * i128::from(self.numerator);
        let denominator = i128::from(self.denominator);
        let whole = product.div_euclid(denominator);
        let left = (product - whole * denominator) as i64;
        let whole = whole.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        (Counts(whole), left as f64 / self.denominator as f64)
    }
}

impl Scale {
    /// As its two numbers are written.
    pub fn counts_per_unit(&self) -> Option<Fraction> {
        Fraction::of(self.counts_per_turn)?.over(Fraction::of(self.units_per_turn)?)
    }
}

/// The ever nearer fractions of Euclid's algorithm, for as long as their terms are small enough.
fn convergents(numerator: i128, denominator: i128) -> impl Iterator<Item = Fraction> {
    let sign = (numerator.signum() * denominator.signum()) as i64;
    let (mut above, mut below) = (numerator.unsigned_abs(), denominator.unsigned_abs());
    let (mut older, mut old) = ((0_u128, 1_u128), (1_u128, 0_u128));
    std::iter::from_fn(move || {
        let whole = above.checked_div(below)?;
        (above, below) = (below, above % below);
        let term = |old: u128, older| {
            let term = whole.checked_mul(old)?.checked_add(older)?;
            (term <= LARGEST).then_some(term)
        };
        (older, old) = (old, (term(old.0, older.0)?, term(old.1, older.1)?));
        Some(Fraction {
            numerator: sign * old.0 as i64,
            denominator: old.1 as i64,
        })
    })
}
