//! The machine as the master needs to know it.

use std::time::Duration;

use super::io_plan::{DeviceIndex, IoPlan};
use crate::can::Bitrate;
use crate::canopen::NodeId;
use crate::drive::NodePlan;
use crate::motion::{AxisIndex, Counts, Limits};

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
    pub io: IoPlan,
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
    pub max_following_error: Counts,
    /// SYNCs from sending a reference to the sample at which the axis should be there.
    pub delay_cycles: usize,
    /// A shaft that stays within this distance for a while stands still.
    pub standstill: Counts,
    /// A shaft that settles farther than this from its reference has not arrived.
    pub position_window: Counts,
}
