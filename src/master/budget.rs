//! The worst-case length of a cycle on one bus.

use std::time::Duration;

use super::plan::{BusIndex, Plan};
use crate::can::worst_case_bits;
use crate::canopen::{Direction, Pdo, Supervision};

/// What the master may take between handing over SYNC and handing over the rest.
pub(super) const MASTER_LEAD: Duration = Duration::from_micros(50);
/// Requests that share the service slot where time allows.
pub(super) const SERVICE_FRAMES: usize = 2;
pub(super) const SDO_BITS: u32 = 2 * worst_case_bits(8);

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub sync: Duration,
    pub lead: Duration,
    pub rpdos: Duration,
    pub tpdos: Duration,
    /// One SDO request, the wait for its answer, and the answer.
    pub service: Duration,
    /// Frames that nodes send on their own clock, should all fall into one cycle.
    pub heartbeats: Duration,
    pub quiet: Duration,
    /// The most frames that the master queues in one cycle.
    pub frames: usize,
}

impl Budget {
    pub fn of(plan: &Plan, bus: BusIndex) -> Self {
        let settings = plan.buses[bus];
        let nodes = || {
            plan.nodes
                .iter()
                .filter(|node| node.bus == bus)
                .map(|node| &node.plan)
        };
        let cyclic = |direction| {
            let pdos = nodes().flat_map(|node| &node.pdos).map(|plan| &plan.pdo);
            pdos.filter(move |pdo| pdo.slot.direction == direction)
                .filter(move |pdo| {
                    direction == Direction::Receive || pdo.transmission != Pdo::ON_EVENT
                })
        };
        let time = |bits| settings.bitrate.time_of(bits);
        let pdo_time = |direction| {
            time(
                cyclic(direction)
                    .map(|pdo| worst_case_bits(pdo.bytes()))
                    .sum(),
            )
        };
        let beating =
            nodes().filter(|node| matches!(node.supervision, Supervision::Heartbeat { .. }));
        Self {
            sync: time(worst_case_bits(0)),
            lead: MASTER_LEAD,
            rpdos: pdo_time(Direction::Receive),
            tpdos: pdo_time(Direction::Transmit),
            service: time(SDO_BITS) + settings.answer_time,
            heartbeats: time(beating.count() as u32 * worst_case_bits(1)),
            quiet: settings.quiet_time,
            frames: 1 + cyclic(Direction::Receive).count() + SERVICE_FRAMES,
        }
    }

    /// The shortest period that fits.
    pub fn total(&self) -> Duration {
        self.sync + self.lead + self.fixed() + self.service
    }

    /// What every cycle needs after its SYNC, whatever goes into its service slot.
    pub(super) fn fixed(&self) -> Duration {
        self.rpdos + self.tpdos + self.heartbeats + self.quiet
    }
}
