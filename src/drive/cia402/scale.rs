//! How many of the drive's position units make a turn.

use super::draft::Draft;
use super::{Settings, StartUpWrite, axis_object};
use crate::canopen::eds::Eds;
use crate::drive::Step;

const FEED_CONSTANT: u16 = 0x6092;
const ENCODER_RESOLUTION: u16 = 0x608F;
const ASSUMED: f64 = 65_536.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Resolution {
    Given(f64),
    /// Sub-index 1 over sub-index 2 of an object.
    FromFile {
        index: u16,
        ratio: [u32; 2],
    },
    Assumed,
}

impl Resolution {
    /// A ratio of 1 is the placeholder of a drive that does not scale.
    pub fn of_file(eds: &Eds, writes: &[StartUpWrite], number: u8) -> Self {
        let stated = |index| {
            let part = |sub| {
                let address = axis_object(number, index, sub);
                let written = writes.iter().rfind(|write| write.address == address);
                let value = written.map_or(eds.integer(address), |write| write.value.integer());
                u32::try_from(value?).ok()
            };
            let ratio = [part(1)?, part(2)?];
            (ratio[1] > 0 && ratio[0] > ratio[1]).then_some(Self::FromFile { index, ratio })
        };
        stated(FEED_CONSTANT)
            .or_else(|| stated(ENCODER_RESOLUTION))
            .unwrap_or(Self::Assumed)
    }

    pub fn counts_per_turn(self) -> f64 {
        match self {
            Self::Given(counts) => counts,
            Self::FromFile {
                ratio: [counts, turns],
                ..
            } => f64::from(counts) / f64::from(turns),
            Self::Assumed => ASSUMED,
        }
    }
}

impl Draft<'_> {
    /// A drive that was set up otherwise than its file says would move by the wrong scale.
    pub fn confirm_scale(&mut self, axis: &Settings) {
        if let Resolution::FromFile { index, ratio } = axis.resolution {
            let confirm = |(sub, value)| Step::Await {
                address: axis.object(index, sub),
                bytes: 4,
                value,
            };
            self.setup.extend((1..).zip(ratio).map(confirm));
        }
    }
}
