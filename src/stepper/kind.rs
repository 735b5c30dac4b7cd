use std::fmt;
use std::ops::RangeInclusive;

use super::{Function, Parameter, indw, ministep, wad_step, x_plus};

/// A make of stepper drive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Ministep,
    WadStep,
    XPlus,
    Indw,
}

/// What the manual of one make fixes.
pub(super) struct Model {
    pub name: &'static str,
    pub parameters: &'static [Parameter],
    pub functions: &'static [Function],
    /// In steps/s.
    pub speeds: RangeInclusive<f64>,
    /// In steps/s².
    pub accelerations: RangeInclusive<f64>,
    /// The width of the signed position counter.
    pub counter_bits: u32,
    pub bauds: &'static [u32],
    pub factory_baud: u32,
    /// Numbered as in CiA 402. The first is the default.
    pub homing_methods: &'static [u8],
    pub has_watchdog: bool,
}

impl Model {
    /// The largest position that the counter holds, on either side of zero.
    pub fn counter_limit(&self) -> i64 {
        (1 << (self.counter_bits - 1)) - 1
    }

    /// `steps` as the counter would hold it.
    pub fn wrap(&self, steps: i64) -> i64 {
        let spare = 64 - self.counter_bits;
        (steps << spare) >> spare
    }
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

/// The items with commas between them, for messages.
pub(super) fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(", ")
}
