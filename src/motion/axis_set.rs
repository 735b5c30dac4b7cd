use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

/// The most axes that one planner moves.
pub const MAX_AXES: usize = 64;

crate::base::index_type! {
    /// An axis among those that the planner moves.
    AxisIndex
}

/// A set of axes. An index of [`MAX_AXES`] or more is in no set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AxisSet(u64);

impl AxisSet {
    pub const EMPTY: Self = Self(0);

    /// The axes `0..count`.
    pub const fn first(count: usize) -> Self {
        Self(Self::one(AxisIndex(count)).0.wrapping_sub(1))
    }

    pub const fn one(AxisIndex(axis): AxisIndex) -> Self {
        Self(if axis < MAX_AXES { 1 << axis } else { 0 })
    }

    pub fn insert(&mut self, axis: AxisIndex) {
        *self |= Self::one(axis);
    }

    pub const fn contains(self, axis: AxisIndex) -> bool {
        self.0 & Self::one(axis).0 != 0
    }

    /// The members in ascending order.
    pub fn iter(mut self) -> impl Iterator<Item = AxisIndex> + Clone {
        std::iter::from_fn(move || {
            let lowest = (!self.is_empty()).then_some(self.0.trailing_zeros() as usize)?;
            self.0 &= self.0 - 1;
            Some(AxisIndex(lowest))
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

impl FromIterator<AxisIndex> for AxisSet {
    fn from_iter<I: IntoIterator<Item = AxisIndex>>(axes: I) -> Self {
        axes.into_iter()
            .fold(Self::EMPTY, |set, axis| set | Self::one(axis))
    }
}
