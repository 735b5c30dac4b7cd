//! The machine as the master needs to know it.

use std::time::Duration;

use super::io_plan::{DeviceIndex, IoPlan};
use crate::can::Bitrate;
use crate::canopen::NodeId;
use crate::drive::NodePlan;
use crate::motion::{AxisIndex, AxisSet, Counts, Direction, Limits};

pub const MAX_DELAY_CYCLES: usize = 7;

crate::base::index_type! {
    /// A place in [`Plan::buses`].
    BusIndex
}

crate::base::index_type! {
    /// A place in [`Plan::nodes`].
    NodeIndex
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub period: Duration,
    /// How long a node may take to answer a reset.
    pub boot_time: Duration,
    pub buses: Vec<BusPlan>,
    pub nodes: Vec<PlacedNode>,
    pub axes: Vec<AxisPlan>,
    pub gantries: Vec<GantryPlan>,
    pub io: IoPlan,
}

impl Plan {
    /// With the other motor of each gantry that has one among them.
    pub fn with_partners(&self, axes: AxisSet) -> AxisSet {
        GantryPlan::complete(self.gantries.iter(), axes)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct BusPlan {
    pub bitrate: Bitrate,
    /// The longest that a node takes to start its answer.
    pub answer_time: Duration,
    /// Kept free before each SYNC.
    pub quiet_time: Duration,
    /// Cycles without one acknowledged frame after which the bus counts as lost.
    pub backlog_cycles: u32,
    /// The id under which the master sends heartbeats.
    pub master_node: NodeId,
}

#[derive(Clone, Debug)]
pub struct PlacedNode {
    pub bus: BusIndex,
    pub axes: Vec<AxisIndex>,
    /// What it is, if it has no axes.
    pub device: Option<DeviceIndex>,
    pub plan: NodePlan,
}

#[derive(Clone, Copy, Debug)]
pub struct AxisPlan {
    pub limits: Limits,
    /// The way that the drive counts when the axis goes forwards.
    pub direction: Direction,
    /// The counts in one round of a rotary axis.
    pub round: Option<f64>,
    pub max_following_error: Counts,
    /// SYNCs from sending a reference to the sample at which the axis should be there.
    pub delay_cycles: usize,
    /// A shaft that stays within this distance for a while stands still.
    pub standstill: Counts,
    /// A shaft that settles farther than this from its reference has not arrived.
    pub position_window: Counts,
    /// How long the shaft may take to come to rest after its reference.
    pub settle_time: Duration,
}

/// Two motors under the name of the first.
#[derive(Clone, Copy, Debug)]
pub struct GantryPlan {
    pub first: AxisIndex,
    pub second: AxisIndex,
    /// The counts of the second in one of the first.
    pub ratio: f64,
    /// In counts of the second.
    pub max_skew: Counts,
}

impl GantryPlan {
    pub(super) fn complete<'a>(all: impl Iterator<Item = &'a Self>, axes: AxisSet) -> AxisSet {
        let pairs = all.map(|it| AxisSet::one(it.first) | AxisSet::one(it.second));
        let touched = pairs.filter(|&pair| !(pair & axes).is_empty());
        touched.fold(axes, |all, pair| all | pair)
    }
}
