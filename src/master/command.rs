//! What the master can be told, and why it may say no.

use std::time::Duration;

use arrayvec::ArrayVec;

use super::event::Fault;
use super::io_plan::{DeviceIndex, Setting};
use super::plan::AxisPlan;
use crate::canopen::Address;
use crate::motion::{self, AxisIndex, AxisSet, Counts, MAX_AXES, Target};

/// The longest value that a user's SDO transfer carries.
pub const SDO_BYTES: usize = 256;

pub type SdoData = ArrayVec<u8, SDO_BYTES>;

#[derive(Clone, Debug)]
pub struct SdoRequest {
    pub address: Address,
    /// What to write; nothing for a read.
    pub data: Option<SdoData>,
    /// The write stores parameters, which suspends guarding.
    pub stores: bool,
}

/// The torques that one command carries at most.
pub const TORQUE_BATCH: usize = 64;

#[derive(Clone, Copy, Debug)]
pub enum Torque {
    /// Thousandths of the rated torque, for one cycle or more.
    Hold {
        per_mille: i16,
        cycles: u32,
    },
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TorquePart {
    First,
    Further,
}

/// Outputs that change in one cycle.
pub type Settings = ArrayVec<Setting, 32>;

pub type Goal = ArrayVec<Target, MAX_AXES>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MoveKind {
    Absolute,
    /// The targets count from the end of the present move.
    Relative,
    /// Absolute, and a capture ends it.
    Probe,
}

// A box would have to be freed on the real-time thread.
#[allow(clippy::large_enum_variant)]
#[derive(Clone, Debug)]
pub enum Command {
    Enable(AxisSet),
    /// Ramps to rest first.
    Disable(AxisSet),
    Stop(AxisSet),
    Halt(AxisSet),
    QuickStop(AxisSet),
    Reset,
    /// Tries each silent bus with one more SYNC.
    RetryBuses,
    Home(AxisSet),
    Move(Goal, MoveKind),
    Jog {
        axis: AxisIndex,
        turns_per_second: f64,
        lasting: Duration,
    },
    Torques(AxisIndex, ArrayVec<Torque, TORQUE_BATCH>, TorquePart),
    /// Throws away the rows that an earlier curve has left.
    ClearRows,
    /// Follows the rows in the queue, which start at the goal.
    Follow(Goal, motion::Source),
    Couple(motion::Coupling),
    Sdo {
        axis: AxisIndex,
        request: SdoRequest,
    },
    /// At once, or when the reference of an axis passes a point.
    Set(Settings, Option<(AxisIndex, Counts)>),
    /// Replaces the limits and the watch of an axis whose reference is at rest.
    Adjust(AxisIndex, AxisPlan),
    /// Disables every axis and leaves every node.
    Close,
}

impl Command {
    /// Whether it may bring power or motion, which a fault or a hold forbids.
    pub(super) fn starts_something(&self) -> bool {
        matches!(
            self,
            Self::Set(..)
                | Self::Enable(_)
                | Self::Home(_)
                | Self::Move(..)
                | Self::Jog { .. }
                | Self::Follow(..)
                | Self::Couple(_)
                | Self::Torques(..)
        )
    }
}

/// A stop from outside that lasts until it is lifted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hold {
    #[default]
    None,
    Stop,
    QuickStop,
}

#[derive(Clone, Copy, Debug)]
pub enum Refusal {
    Faulted(Fault),
    Held,
    Offline(AxisIndex),
    DeviceOffline(DeviceIndex),
    TooManyArmed,
    NotEnabled(AxisIndex),
    NotDisabled(AxisIndex),
    Busy(AxisIndex),
    HomeLost(AxisIndex),
    /// The drive's mode of operation has no such motion.
    WrongMode(AxisIndex),
    Leads {
        leader: AxisIndex,
        follower: AxisIndex,
    },
    Motion(motion::Refusal),
}

impl From<motion::Refusal> for Refusal {
    fn from(refusal: motion::Refusal) -> Self {
        Self::Motion(refusal)
    }
}
