use std::fmt;

use super::function::Function;
use super::model::Model;
use super::parameter::Parameter;
use super::tables::{indw, ministep, wad_step, x_plus};

/// A make of stepper drive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Ministep,
    WadStep,
    XPlus,
    Indw,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::Ministep, Self::WadStep, Self::XPlus, Self::Indw];

    /// The make that `drive = "name"` stands for in a machine file.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    pub fn name(self) -> &'static str {
        self.model().name
    }

    /// The settings and readings that go by name.
    pub fn parameters(self) -> &'static [Parameter] {
        self.model().parameters
    }

    /// The drive's own functions.
    pub fn functions(self) -> &'static [Function] {
        self.model().functions
    }

    /// The only resolution that the drive has, if it has no other.
    pub fn steps_per_turn(self) -> Option<u32> {
        self.model().steps_per_turn
    }

    pub(super) fn model(self) -> &'static Model {
        match self {
            Self::Ministep => &ministep::MODEL,
            Self::WadStep => &wad_step::MODEL,
            Self::XPlus => &x_plus::MODEL,
            Self::Indw => &indw::MODEL,
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
