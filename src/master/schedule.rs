//! Which frames go onto one bus in a cycle.

use std::time::Duration;

use super::budget::{Budget, Layout, SDO_BITS, SERVICE_FRAMES, WORD_BITS, WORD_CYCLES};
use super::control_words::{ControlWords, Need};
use super::image::Image;
use super::node::Node;
use super::plan::{BusIndex, BusPlan, NodeIndex, Plan};
use crate::can::{Frame, worst_case_bits};
use crate::canopen::{Supervision, heartbeat};

const GUARD_BITS: u32 = worst_case_bits(0) + worst_case_bits(1);
/// A SYNC that is this late costs its cycle quiet time, and no room. A real one is never quite on
/// time, and at the shortest period no request would ever fit.
const GRACE: Duration = Duration::from_micros(50);

/// Where in its cycle the master hands its frames over.
#[derive(Clone, Copy, Debug)]
pub struct Handover {
    pub since_sync: Duration,
    pub until_sync: Duration,
}

pub(super) struct Schedule {
    pub plan: BusPlan,
    /// The master's nodes that are on this bus.
    pub nodes: Vec<NodeIndex>,
    budget: Budget,
    outbox: Vec<Frame>,
    /// Empty on a roomy bus.
    words: ControlWords,
    /// No word may wait for the next cycle.
    pub owes_all_words: bool,
    /// Repeats of control words and requests take turns at having the first pick.
    repeats_first: bool,
    /// What is left of this cycle's service slot.
    room: Duration,
    service_frames: usize,
    /// Where the round of SDO clients goes on, so that each gets its turn.
    turn: usize,
    heartbeat_interval: Option<Duration>,
    until_heartbeat: Duration,
}

impl Schedule {
    pub fn new(plan: &Plan, bus: BusIndex, image: &mut Image) -> Self {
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
            words: match budget.layout {
                Layout::Roomy => ControlWords::default(),
                Layout::Full => ControlWords::new(plan, &nodes, image),
            },
            owes_all_words: false,
            repeats_first: false,
            nodes,
            budget,
            outbox: Vec::with_capacity(budget.frames),
            room: Duration::ZERO,
            service_frames: 0,
            turn: 0,
            until_heartbeat: Duration::ZERO,
        }
    }

    /// The RPDOs, and as many control words and requests as are over before the quiet time.
    pub fn fill(
        &mut self,
        nodes: &mut [Node],
        image: &Image,
        period: Duration,
        handover: Handover,
    ) -> &[Frame] {
        self.outbox.clear();
        let layout = self.budget.layout;
        let mut is_slot_wanted = layout == Layout::Full;
        for node in self.nodes.iter().map(|&node| &nodes[node]) {
            if node.exchanges_pdos() {
                node.add_rpdos(&mut self.outbox, image, layout);
            }
            is_slot_wanted |= node.wants_service();
        }
        if self.heartbeat_interval.is_some() {
            self.until_heartbeat = self.until_heartbeat.saturating_sub(period);
            is_slot_wanted |= self.until_heartbeat.is_zero();
        }
        if is_slot_wanted {
            self.room = self.room_after(handover, period);
            self.service_frames = 0;
            match layout {
                Layout::Roomy => self.add_service(nodes),
                Layout::Full => self.share_slot(nodes, image),
            }
        }
        &self.outbox
    }

    /// SYNC and the feedback fill the wire while the master computes.
    fn room_after(&self, handover: Handover, period: Duration) -> Duration {
        let left = handover.until_sync + GRACE.min(self.budget.quiet);
        let cycle = (handover.since_sync + left).min(period);
        let cycle = cycle.min(handover.until_sync + self.budget.sync + self.budget.tpdos);
        cycle.saturating_sub(self.budget.fixed())
    }

    #[inline(never)]
    fn share_slot(&mut self, nodes: &mut [Node], image: &Image) {
        self.words.review(nodes, image);
        // However late the master is, a stop must not wait for a better cycle.
        let cycles = if self.owes_all_words { 1 } else { WORD_CYCLES };
        let owed = self.words.len().div_ceil(cycles);
        let least_room = self.plan.bitrate.time_of(owed * WORD_BITS);
        let lent = least_room.saturating_sub(self.room);
        self.room += lent;
        let pressing = self.add_words(Need::SecondCopy, u32::MAX);
        self.room = self.room.saturating_sub(lent);
        self.repeats_first = !self.repeats_first;
        // Repeats leave the free time free, for in that a bus that has fallen behind catches up.
        let (most, mut repeats) = (owed.saturating_sub(pressing), 0);
        if self.repeats_first {
            repeats += self.add_words(Need::Overdue, most);
        }
        let before = self.outbox.len();
        self.add_service(nodes);
        let requests = self.outbox.len() - before;
        self.outbox.rotate_right(requests);
        repeats += self.add_words(Need::Overdue, most - repeats);
        if repeats == 0 {
            self.add_words(Need::Refresh, most.min(1));
        }
    }

    /// Gives how many it has added.
    fn add_words(&mut self, least: Need, most: u32) -> u32 {
        let (time, mut added) = (self.plan.bitrate.time_of(WORD_BITS), 0);
        while added < most
            && self.room >= time
            && let Some(frame) = self.words.take(least)
        {
            self.room -= time;
            self.outbox.push(frame);
            added += 1;
        }
        added
    }

    #[inline(never)]
    fn add_service(&mut self, nodes: &mut [Node]) {
        self.add_signs_of_life(nodes);
        self.add_requests(nodes);
    }

    /// The nodes think at the same time, so one wait serves all the requests of a cycle.
    fn reserve(&mut self, bits: u32) -> bool {
        let mut time = self.plan.bitrate.time_of(bits);
        if self.service_frames == 0 {
            time += self.budget.wait;
        }
        let room = self.room.checked_sub(time);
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
