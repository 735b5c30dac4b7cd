use std::time::Duration;

/// The most bits that a frame of `data_bytes` takes, stuffing and intermission included.
pub const fn worst_case_bits(data_bytes: usize) -> u32 {
    55 + 10 * data_bytes as u32
}

/// One of the bit rates of CiA 301.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bitrate(u32);

impl Bitrate {
    /// Bits a second, in the order of the CiA 305 bit timing table less its reserved entry.
    pub const STANDARD: [u32; 8] = [
        1_000_000, 800_000, 500_000, 250_000, 125_000, 50_000, 20_000, 10_000,
    ];
    pub const MEGABIT: Self = Self(1_000_000);

    pub fn new(bits_per_second: u32) -> Option<Self> {
        let standard = Self::STANDARD.contains(&bits_per_second);
        standard.then_some(Self(bits_per_second))
    }

    pub fn bits_per_second(self) -> u32 {
        self.0
    }

    pub fn time_of(self, bits: u32) -> Duration {
        Duration::from_nanos(u64::from(bits) * u64::from(1_000_000_000 / self.0))
    }
}
