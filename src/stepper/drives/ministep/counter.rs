//! The position of a MiniStep, whose width in the text protocol the manual leaves open.

/// What a 16-bit reading may be, with or without a sign.
const NARROW: std::ops::RangeInclusive<i64> = -0x8000..=0xFFFF;
const WRAP: i64 = 0x1_0000;
/// The most steps between two readings that 16 bits tell from a few steps the other way.
pub const LONGEST_STRIDE: i64 = 60_000;

/// Follows readings that have 16 bits or 32, and assumes 16 until one shows otherwise.
pub struct Counter {
    is_wide: bool,
    value: Option<i64>,
    /// The sign of the motion that was last started.
    pub heading: i64,
}

impl Counter {
    pub fn wide() -> Self {
        Self {
            is_wide: true,
            ..Self::of_unknown_width()
        }
    }

    pub fn of_unknown_width() -> Self {
        Self {
            is_wide: false,
            value: None,
            heading: 0,
        }
    }

    pub fn is_wide(&self) -> bool {
        self.is_wide
    }

    /// The next reading is to be taken as it is.
    pub fn forget(&mut self) {
        self.value = None;
    }

    /// The whole value that `reading` stands for.
    pub fn follow(&mut self, reading: i64) -> i64 {
        self.is_wide |= !NARROW.contains(&reading);
        let value = match self.value {
            Some(last) if !self.is_wide => {
                let lowest = match self.heading {
                    0 => -WRAP / 2,
                    1.. => LONGEST_STRIDE + 1 - WRAP,
                    _ => -LONGEST_STRIDE,
                };
                last + lowest + (reading - last - lowest).rem_euclid(WRAP)
            }
            _ => reading,
        };
        *self.value.insert(value)
    }

    /// Whether the drive takes this number as the same place whichever width it has.
    pub fn is_unmistakable(&self, place: i64) -> bool {
        place >= 0 && (self.is_wide || place < WRAP)
    }
}
