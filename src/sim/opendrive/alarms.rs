//! Alarms and their emergency message (1.6, 3.4).

use crate::sim::Quirks;

/// The alarm of this application.
pub(super) const A12: u8 = 12;

/// The sub-codes of A12, as d50 shows them.
pub(super) const FOLLOWING_ERROR: u8 = 1;
pub(super) const LIFE_GUARDING: u8 = 2;
pub(super) const SYNC_PERIOD: u8 = 3;
pub(super) const LIMIT_SWITCH: u8 = 4;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Alarms {
    /// Bit n is alarm An.
    pub mask: u16,
    pub d49: u8,
    pub d50: u8,
}

impl Alarms {
    pub fn any(self) -> bool {
        self.mask != 0
    }

    /// An alarm that is already active keeps its first sub-code.
    pub fn with(mut self, number: u8, sub_code: u8) -> Self {
        let bit = 1u16.checked_shl(number.into()).unwrap_or(0);
        if bit & !self.mask != 0 {
            self.mask |= bit;
            match number {
                A12 => self.d50 = sub_code,
                _ => self.d49 = sub_code,
            }
        }
        self
    }

    /// Whether the drive keeps its power to stop along the ramps (2.6).
    pub fn allow_ramp(self) -> bool {
        self.mask == 1 << A12 && self.d50 != 0
    }

    /// The lowest active alarm and its sub-code.
    pub fn first(self) -> Option<(u8, u8)> {
        let number = self.mask.trailing_zeros() as u8;
        let sub_code = if number == A12 { self.d50 } else { self.d49 };
        self.any().then_some((number, sub_code))
    }

    /// Error code, error register and the manufacturer's bytes.
    pub fn emergency(self, quirks: &Quirks) -> (u16, u8, [u8; 5]) {
        let among = |numbers: &[u8]| u8::from(numbers.iter().any(|n| self.mask >> n & 1 != 0));
        let generic = u8::from(self.any());
        let register =
            generic | among(&[3]) << 1 | among(&[10, 11, 13]) << 2 | among(&[4, 5, 6]) << 3;
        let sub_code = match (self.d49, self.d50) {
            (d49, 0) => d49,
            (_, d50) if quirks.decimal_sub_code => d50.wrapping_add(10),
            (_, d50) => 0x10 | d50,
        };
        let [low, high] = (self.mask >> u8::from(quirks.alarms_count_from_one)).to_le_bytes();
        (
            u16::from(generic) << 12,
            register,
            [low, high, sub_code, 0, 0],
        )
    }
}

pub(super) fn cause(number: u8, sub_code: u8) -> &'static str {
    match (number, sub_code) {
        (A12, FOLLOWING_ERROR) => "following error beyond P180 and P181",
        (A12, LIFE_GUARDING) => "no guarding request within the life time",
        (A12, SYNC_PERIOD) => "SYNC period off by more than P183",
        (A12, LIMIT_SWITCH) => "limit switch",
        (3, _) => "current",
        (4..=6, _) => "temperature",
        (10 | 11 | 13, _) => "voltage",
        _ => "generic error",
    }
}
