//! Which frames go onto one bus in a cycle.

use std::time::Duration;

use super::budget::{Budget, SDO_BITS, SERVICE_FRAMES};
use super::image::Image;
use super::node::Node;
use super::plan::{BusIndex, BusPlan, NodeIndex, Plan};
use crate::can::{Frame, worst_case_bits};
use crate::canopen::{Supervision, heartbeat};

const GUARD_BITS: u32 = worst_case_bits(0) + worst_case_bits(1);

pub(super) struct Schedule {
    pub plan: BusPlan,
    /// The master's nodes that are on this bus.
    pub nodes: Vec<NodeIndex>,
    budget: Budget,
    outbox: Vec<Frame>,
    /// What is left of this cycle's service slot.
    room: Duration,
    service_frames: usize,
    /// Where the round of SDO clients goes on, so that each gets its turn.
    turn: usize,
    heartbeat_interval: Option<Duration>,
    until_heartbeat: Duration,
}

impl Schedule {
    pub fn new(plan: &Plan, bus: BusIndex) -> Self {
        let budget = Budget::of(plan, bus);
        let nodes: Vec<NodeIndex> = NodeIndex::below(plan.nodes.len())
            .filter(|&node| plan.nodes[node].bus == bus)
            .collect();
        let intervals = nodes
            .iter()
            .filter_map(|&node| match plan.nodes[node].plan.supervision {
                Supervision::Heartbeat { interval } => Some(interval),
                _ => None,
            });
        Self {
            plan: plan.buses[bus],
            heartbeat_interval: intervals.min(),
            nodes,
            budget,
            outbox: Vec::with_capacity(budget.frames),
            room: Duration::ZERO,
            service_frames: 0,
            turn: 0,
            until_heartbeat: Duration::ZERO,
        }
    }

    /// RPDOs, then as many requests as can be answered before the quiet time.
    /// `left` is the time from now to the next SYNC.
    pub fn fill(
        &mut self,
        nodes: &mut [Node],
        image: &Image,
        period: Duration,
        left: Duration,
    ) -> &[Frame] {
        self.outbox.clear();
        for node in self
            .nodes
            .iter()
            .map(|&node| &nodes[node])
            .filter(|node| node.exchanges_pdos())
        {
            self.outbox.extend(node.rpdos(image));
        }
        let left = left.min(period.saturating_sub(self.budget.sync));
        self.room = left.saturating_sub(self.budget.fixed() + self.plan.answer_time);
        self.service_frames = 0;
        self.until_heartbeat = self.until_heartbeat.saturating_sub(period);
        self.add_signs_of_life(nodes);
        self.add_requests(nodes);
        &self.outbox
    }

    fn reserve(&mut self, bits: u32) -> bool {
        let room = self.room.checked_sub(self.plan.bitrate.time_of(bits));
        let Some(room) = room.filter(|_| self.service_frames < SERVICE_FRAMES) else {
            return false;
        };
        self.room = room;
        self.service_frames += 1;
        true
    }

    fn add_signs_of_life(&mut self, nodes: &mut [Node]) {
        if let Some(interval) = self.heartbeat_interval
            && self.until_heartbeat.is_zero()
            && self.nodes.iter().any(|&node| nodes[node].is_guarded())
            && self.reserve(worst_case_bits(1))
        {
            self.until_heartbeat = interval;
            self.outbox.push(heartbeat(self.plan.master_node));
        }
        for place in 0..self.nodes.len() {
            let node = &mut nodes[self.nodes[place]];
            if node.guard.request_is_due() && node.is_guarded() && self.reserve(GUARD_BITS) {
                self.outbox
                    .push(node.guard.take_request(node.placed.plan.id));
            }
        }
    }

    fn add_requests(&mut self, nodes: &mut [Node]) {
        let count = self.nodes.len();
        for place in (self.turn..count).chain(0..self.turn) {
            let node = &mut nodes[self.nodes[place]];
            let frame = match node.nmt {
                Some(_) if self.reserve(worst_case_bits(2)) => node
                    .nmt
                    .take()
                    .map(|command| command.frame(Some(node.placed.plan.id))),
                None if node.service.sdo.has_request() && self.reserve(SDO_BITS) => {
                    self.turn = (place + 1) % count;
                    node.service.request_sent();
                    node.service.sdo.take_request()
                }
                _ => None,
            };
            self.outbox.extend(frame);
        }
    }
}
