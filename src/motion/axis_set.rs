use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

/// The most axes that one planner moves.
pub const MAX_AXES: usize = 64;

/// A set of axis indices. An index of [`MAX_AXES`] or more is in no set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AxisSet(u64);

impl AxisSet {
    pub const EMPTY: Self = Self(0);

    /// The axes `0..count`.
    pub const fn first(count: usize) -> Self {
        Self(Self::one(count).0.wrapping_sub(1))
    }

    pub const fn one(axis: usize) -> Self {
        Self(if axis < MAX_AXES { 1 << axis } else { 0 })
    }

    pub fn insert(&mut self, axis: usize) {
        *self |= Self::one(axis);
    }

    pub const fn contains(self, axis: usize) -> bool {
        self.0 & Self::one(axis).0 != 0
    }

    /// The members in ascending order.
    pub fn iter(mut self) -> impl Iterator<Item = usize> + Clone {
        std::iter::from_fn(move || {
            let lowest = (!self.is_empty()).then_some(self.0.trailing_zeros() as usize)?;
            self.0 &= self.0 - 1;
            Some(lowest)
        })
    }

    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub const fn len(self) -> usize {
        self.0.count_ones() as usize
    }
}

impl BitOr for AxisSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for AxisSet {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for AxisSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for AxisSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl FromIterator<usize> for AxisSet {
    fn from_iter<I: IntoIterator<Item = usize>>(axes: I) -> Self {
        axes.into_iter()
            .fold(Self::EMPTY, |set, axis| set | Self::one(axis))
    }
}
