//! What is known of one axis: from the machine file, from the drive's file, and from the drive.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::answers::{Answer, Answers};
use super::mode::Mode;
use super::objects::axis_object;
use super::units::Units;
use crate::can::Bitrate;
use crate::canopen::eds::{Eds, Value};
use crate::canopen::{Address, NodeId};
use crate::drive::HomingSettings;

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Watch {
    Heartbeat,
    Guarding,
}

/// Whether 60B1h gets the speed of the reference in cyclic synchronous position mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FeedForward {
    Off,
    /// Nobody has asked for it, so it gives way where the PDOs or the bus are full.
    IfItFits,
    On,
}

/// An entry of the `sdo` list.
#[derive(Clone, Debug)]
pub struct StartUpWrite {
    pub address: Address,
    pub value: Value,
    pub data: Vec<u8>,
}

/// The node's place in the machine.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub node: NodeId,
    pub master: NodeId,
    pub bitrate: Bitrate,
    pub period: Duration,
    /// Nothing where the user accepts a drive that does not watch the master.
    pub guard_time: Option<Duration>,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub file: PathBuf,
    /// As the file has it.
    pub eds: Arc<Eds>,
    /// Nothing where the drive was not asked.
    pub answers: Option<Answers>,
    /// Which of the node's axes this is, from 1.
    pub number: u8,
    pub mode: Mode,
    /// How long the drive may take to show a mode.
    pub mode_time: Duration,
    /// Nothing goes by what the drive shows.
    pub brake_time: Option<Duration>,
    pub units: Units,
    /// In turns and seconds.
    pub max_velocity: f64,
    pub max_acceleration: f64,
    /// As a share of the rated torque.
    pub max_torque: f64,
    pub feed_forward: FeedForward,
    /// From the first sub-index of 60C1h that holds data.
    pub record: Vec<RecordPart>,
    pub homing: Option<HomingSettings>,
    pub capture: bool,
    /// Nothing leaves the choice to the file.
    pub watch: Option<Watch>,
    /// Checked against 1018h:1.
    pub vendor_id: Option<u32>,
    pub writes: Vec<StartUpWrite>,
    /// The node that a DCF was made for, if that is another one and the user has not said so.
    pub foreign_dcf: Option<NodeId>,
    /// What the user should know of the plan of its node.
    pub notes: Vec<String>,
}

impl Settings {
    pub fn object(&self, index: u16, sub: u8) -> Address {
        axis_object(self.number, index, sub)
    }

    pub(super) fn has_answered(&self, address: Address) -> bool {
        let answer = self.answers.as_ref().and_then(|all| all.get(address));
        matches!(answer, Some(Answer::Holds(bytes)) if bytes.iter().any(|&byte| byte != 0))
    }

    /// Whether the master writes this object of homing, and not the user.
    fn sets_for_homing(&self, index: u16, sub: u8) -> bool {
        let address = self.object(index, sub);
        let searches = |homing: HomingSettings| !matches!(homing.method, Some(35 | 37));
        self.homing.is_some_and(searches) && self.writes.iter().all(|own| own.address != address)
    }

    pub(super) fn uses_velocity_unit(&self) -> bool {
        self.mode.sets_speed()
            || self.feed_forward != FeedForward::Off
            || self.sets_for_homing(0x6099, 1)
            || self.sets_for_homing(0x6099, 2)
    }

    pub(super) fn uses_acceleration_unit(&self) -> bool {
        let is_given = self
            .writes
            .iter()
            .any(|own| own.address == self.object(0x6083, 0));
        (self.mode.is_profile() && !is_given) || self.sets_for_homing(0x609A, 0)
    }
}
