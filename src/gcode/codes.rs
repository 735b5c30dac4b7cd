//! The G codes, and the groups in which one excludes another.

use std::fmt;

use crate::base::{Error, Result};

/// A G code, in tenths: G91.1 is 911.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct G(pub u16);

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumCount)]
pub enum Group {
    /// Codes that hold for their own line only.
    Once,
    Motion,
    Plane,
    Distance,
    Centres,
    FeedMode,
    Units,
    ToolLength,
    Retract,
    WorkOffset,
    Blending,
    /// Codes that switch off what is never on.
    Idle,
}

impl G {
    pub const RAPID: Self = Self(0);
    pub const CLOCKWISE: Self = Self(20);
    pub const ANTICLOCKWISE: Self = Self(30);
    pub const DWELL: Self = Self(40);
    pub const MACHINE_COORDINATES: Self = Self(530);
    pub const NO_MOTION: Self = Self(800);
    pub const DRILL: Self = Self(810);
    pub const DRILL_AND_DWELL: Self = Self(820);
    pub const PECK: Self = Self(830);

    pub fn group(self) -> Result<Group> {
        Ok(match self.0 {
            40 | 280 | 281 | 300 | 301 | 530 | 920..=923 => Group::Once,
            0 | 10 | 20 | 30 | 800 | 810 | 820 | 830 => Group::Motion,
            170 | 180 | 190 => Group::Plane,
            900 | 910 => Group::Distance,
            901 | 911 => Group::Centres,
            930 | 940 => Group::FeedMode,
            200 | 210 => Group::Units,
            430 | 431 | 490 => Group::ToolLength,
            980 | 990 => Group::Retract,
            540 | 550 | 560 | 570 | 580 | 590..=593 => Group::WorkOffset,
            610 | 611 | 640 => Group::Blending,
            80 | 150 | 400 | 690 | 970 => Group::Idle,
            _ => {
                return Err(Error::input(format_args!(
                    "{self} is not supported{}",
                    self.advice()
                )));
            }
        })
    }

    fn advice(self) -> &'static str {
        match self.0 {
            410 | 411 | 420 | 421 => "; let the CAM program offset the path by the tool's radius",
            100 => "; give offsets and tool lengths in the [gcode] table of the machine file",
            730 | 740 | 760 | 840..=890 => "; let the CAM program write this cycle as moves",
            950 => "; give the feed by the minute, with G94",
            _ => "",
        }
    }
}

impl fmt::Display for G {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "G{}", f64::from(self.0) / 10.0)
    }
}
