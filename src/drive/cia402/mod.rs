//! A standard CiA 402 drive. What it can do is read from its EDS or DCF.

mod axis;
mod confirm;
mod draft;
mod layout;
mod node;
mod offer;
mod period;
mod scale;
mod supervision;
mod words;
mod writes;

pub use node::{Link, Planned, plan_node};
pub use scale::Resolution;
pub use supervision::Watch;
pub use writes::{StartUpWrite, is_reserved};

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use super::HomingSettings;
use crate::canopen::Address;
use crate::canopen::eds::Eds;

pub const AXES_PER_NODE: u8 = 8;
/// From the objects of one axis to those of the next.
const AXIS_OFFSET: u16 = 0x800;

/// A value of 6060h.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Homing = 6,
    Interpolated = 7,
    Cyclic = 8,
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::Homing => "homing",
            Self::Interpolated => "interpolated position",
            Self::Cyclic => "cyclic synchronous position",
        };
        write!(f, "mode {} ({name})", *self as u8)
    }
}

/// What goes into a sub-index of 60C1h. The standard leaves that to the vendor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordPart {
    Position,
    /// The position as two sub-indices of 16 bits, the low word first.
    PositionWords,
    /// Counts a second.
    Velocity,
    Constant(i64),
}

/// What the machine file says of one axis.
#[derive(Clone, Debug)]
pub struct Settings {
    pub file: PathBuf,
    pub eds: Arc<Eds>,
    /// Which of the node's axes this is, from 1.
    pub number: u8,
    pub mode: Mode,
    pub resolution: Resolution,
    /// From 60C1h:1 on.
    pub record: Vec<RecordPart>,
    pub homing: Option<HomingSettings>,
    pub capture: bool,
    /// Nothing leaves the choice to the file.
    pub watch: Option<Watch>,
    /// Checked against 1018h:1.
    pub vendor_id: Option<u32>,
    pub writes: Vec<StartUpWrite>,
    /// What the user should know of the plan of its node.
    pub notes: Vec<String>,
}

impl Settings {
    fn object(&self, index: u16, sub: u8) -> Address {
        axis_object(self.number, index, sub)
    }
}

/// Where axis `number` has the object that the first axis has at `index`.
fn axis_object(number: u8, index: u16, sub: u8) -> Address {
    Address::new(index + AXIS_OFFSET * u16::from(number - 1), sub)
}

/// The index that an object of any axis has on the first.
fn first_axis_index(index: u16) -> u16 {
    match index {
        0x6000..=0x9FFF => 0x6000 + index % AXIS_OFFSET,
        _ => index,
    }
}
