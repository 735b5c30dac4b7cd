//! The master as a whole, and the order of one cycle:
//!
//! 1. SYNC goes out on each bus that [`Master::wants_sync`].
//! 2. [`Master::hear`] takes what arrived before that SYNC, and [`Master::supervise`] judges it.
//! 3. [`Master::sent`] takes the outcome of the SYNC; then come [`Master::hold`] and the commands.
//! 4. [`Master::advance`] moves the references on by one sample.
//! 5. [`Master::frames`] gives each bus its frames, and [`Master::sent`] takes the outcome.

use std::time::Duration;

use rtrb::Consumer;

use super::axis::{Axis, Context};
use super::event::Journal;
use super::link::Link;
use super::node::Node;
use super::schedule::Schedule;
use super::{AxisView, Cause, Event, EventKind, Fault, Hold, Plan, SdoData, Source};
use crate::can::{Arrival, BusError, Frame};
use crate::canopen::SdoError;
use crate::motion::{AxisSet, Limits, Planner, SetPoint};

/// The identifier of SYNC.
pub const SYNC: u16 = 0x080;
/// After a gap this long the drives have stopped, and motion must not just carry on.
const LONG_STALL: Duration = Duration::from_millis(50);

/// What a stream has for this cycle.
pub enum Supply<'a> {
    Row(&'a [SetPoint]),
    End,
    Dry,
}

struct Segment {
    link: Link,
    schedule: Schedule,
    /// The node that sends each identifier.
    senders: Vec<Option<u8>>,
    was_lost: bool,
}

pub struct Master {
    pub(super) period: Duration,
    pub(super) planner: Planner,
    pub(super) journal: Journal,
    pub(super) axes: Vec<Axis>,
    pub(super) nodes: Vec<Node>,
    pub(super) hold: Hold,
    pub(super) paused: bool,
    pub(super) probing: AxisSet,
    pub(super) stopped_for_fault: bool,
    pub(super) closing: bool,
    boot_time: Duration,
    buses: Vec<Segment>,
}

impl Master {
    pub fn new(plan: &Plan) -> (Self, Consumer<Event>) {
        let (journal, events) = Journal::new(plan.axes.len(), plan.buses.len());
        let limits: Vec<Limits> = plan.axes.iter().map(|axis| axis.limits).collect();
        let profiles = plan
            .nodes
            .iter()
            .flat_map(|node| node.axes.iter().zip(&node.plan.axes));
        let mut axes: Vec<Axis> = profiles
            .map(|(&index, profile)| {
                Axis::new(index, plan.period, plan.axes[index], profile.clone())
            })
            .collect();
        axes.sort_by_key(|axis| axis.index);
        let nodes: Vec<Node> = plan.nodes.iter().cloned().map(Node::new).collect();
        let segment = |bus| {
            let schedule = Schedule::new(plan, bus);
            let mut senders = vec![None; 0x800];
            for &node in &schedule.nodes {
                for id in nodes[node].identifiers() {
                    senders[usize::from(id)] = Some(node as u8);
                }
            }
            Segment {
                link: Link::default(),
                schedule,
                senders,
                was_lost: false,
            }
        };
        let master = Self {
            period: plan.period,
            planner: Planner::new(plan.period, &limits),
            journal,
            axes,
            buses: (0..plan.buses.len()).map(segment).collect(),
            nodes,
            hold: Hold::None,
            paused: false,
            probing: AxisSet::EMPTY,
            stopped_for_fault: false,
            closing: false,
            boot_time: plan.boot_time,
        };
        (master, events)
    }

    pub fn wants_sync(&self, bus: usize) -> bool {
        self.buses[bus].link.wants_sync()
    }

    pub fn sent(&mut self, bus: usize, outcome: Result<(), BusError>) {
        self.buses[bus].link.sent(outcome);
    }

    pub(super) fn retry_buses(&mut self) {
        self.buses.iter_mut().for_each(|bus| bus.link.retry());
    }

    pub fn receive_failed(&mut self, bus: usize, error: BusError) {
        self.buses[bus].link.refused(error);
    }

    #[inline]
    pub fn hear(&mut self, bus: usize, arrival: Arrival) {
        let segment = &mut self.buses[bus];
        segment.link.hear(arrival);
        if let (Some(loss), false) = (segment.link.loss, segment.was_lost) {
            // Now, for the bus could be back before the cycle is judged.
            self.lose_bus(bus, Cause::BusLost(loss));
        }
        let Arrival::Frame(frame) = arrival else {
            return;
        };
        if frame.is_remote() {
            return;
        }
        if frame.id() == SYNC {
            self.journal.fault(Source::Bus(bus), Cause::SecondSync);
        } else if let Some(node) = self.buses[bus].senders[usize::from(frame.id())] {
            let node = &mut self.nodes[usize::from(node)];
            let mut context = Context {
                planner: &mut self.planner,
                journal: &mut self.journal,
                paused: self.paused,
            };
            node.hear(&frame, &mut self.axes, &mut context);
        }
    }

    /// Tells the master that SYNC came `gap` after the one before, far later than a period.
    pub fn stalled(&mut self, gap: Duration) {
        if gap < LONG_STALL + self.period {
            return;
        }
        for (bus, segment) in self.buses.iter().enumerate() {
            for &node in &segment.schedule.nodes {
                let node = &mut self.nodes[node];
                if node
                    .placed
                    .axes
                    .iter()
                    .any(|&axis| self.axes[axis].view(&self.planner).busy)
                {
                    self.journal.fault(Source::Bus(bus), Cause::Stalled(gap));
                    // A ramp from the old speed would make a stopped axis lurch.
                    node.abandon(&mut self.axes, false);
                }
            }
        }
    }

    fn lose_bus(&mut self, bus: usize, cause: Cause) {
        self.journal.fault(Source::Bus(bus), cause);
        self.buses[bus].was_lost = true;
        for &node in &self.buses[bus].schedule.nodes {
            self.nodes[node].abandon(&mut self.axes, true);
        }
    }

    fn supervise_bus(&mut self, bus: usize) {
        let Segment {
            link,
            schedule,
            was_lost,
            ..
        } = &mut self.buses[bus];
        link.end_cycle(self.period, schedule.plan.backlog_cycles);
        let mut nodes = schedule.nodes.iter().map(|&node| &self.nodes[node]);
        // A node that is missing must not keep SYNC from those that are ready for it.
        link.sync_started |= nodes.clone().any(Node::exchanges_pdos)
            || (nodes.len() > 0 && nodes.all(Node::has_booted));
        match link.loss {
            Some(loss) => self.lose_bus(bus, Cause::BusLost(loss)),
            None if std::mem::take(was_lost) => {
                self.journal.note(Source::Bus(bus), EventKind::Online)
            }
            None => {}
        }
    }

    pub fn supervise(&mut self) {
        (0..self.buses.len()).for_each(|bus| self.supervise_bus(bus));
        self.stop_if_faulted();
        let mut context = Context {
            planner: &mut self.planner,
            journal: &mut self.journal,
            paused: self.paused,
        };
        for axis in &mut self.axes {
            axis.supervise(&mut context);
        }
        for node in &mut self.nodes {
            node.supervise(&mut self.axes, &mut context, self.period, self.boot_time);
        }
        if self
            .probing
            .iter()
            .any(|axis| self.axes[axis].captured.is_some())
        {
            let probing = std::mem::replace(&mut self.probing, AxisSet::EMPTY);
            self.stop(probing);
        }
        self.stop_if_faulted();
        if self.closing && self.views().all(|view| !view.busy) {
            self.nodes
                .iter_mut()
                .for_each(|node| node.close(&mut self.axes));
        }
    }

    fn stop_if_faulted(&mut self) {
        if self.journal.latched.is_some() && !self.stopped_for_fault {
            self.stopped_for_fault = true;
            self.stop(self.all());
        }
    }

    /// The axes that take their references from a stream.
    pub fn streaming(&self) -> AxisSet {
        self.planner.streaming()
    }

    /// Needed once in each cycle in which [`Self::streaming`] is not empty.
    pub fn supply(&mut self, supply: Supply<'_>) {
        match supply {
            Supply::Row(row) => self.planner.stream(row),
            Supply::End => self.planner.end_stream(),
            Supply::Dry => {
                for axis in self.streaming().iter() {
                    self.journal
                        .note(Source::Axis(axis), EventKind::StreamRanDry);
                }
                self.planner.end_stream();
            }
        }
    }

    pub fn advance(&mut self) {
        self.planner.advance();
        for axis in &mut self.axes {
            axis.sample(&self.planner);
        }
        self.journal.cycle += 1;
    }

    /// The frames that follow this cycle's SYNC. The next SYNC is `left` from now.
    pub fn frames(&mut self, bus: usize, left: Duration) -> &[Frame] {
        let Segment { link, schedule, .. } = &mut self.buses[bus];
        match link.loss {
            None => schedule.fill(&mut self.nodes, &self.axes, self.period, left),
            Some(_) => &[],
        }
    }

    pub fn views(&self) -> impl Iterator<Item = AxisView> {
        self.axes.iter().map(|axis| axis.view(&self.planner))
    }

    /// The first fault since the last reset, and the newest.
    pub fn faults(&self) -> Option<(Fault, Fault)> {
        self.journal.latched.zip(self.journal.latest)
    }

    pub fn dropped_events(&self) -> u64 {
        self.journal.dropped
    }

    pub fn error_frames(&self, bus: usize) -> u64 {
        self.buses[bus].link.error_frames
    }

    /// The outcome of a [`super::Command::Sdo`]; `Err(None)` if the node went offline first.
    pub fn take_sdo_reply(&mut self) -> Option<Result<SdoData, Option<SdoError>>> {
        self.nodes
            .iter_mut()
            .filter(|node| !node.is_storing())
            .find_map(|node| node.service.reply.take())
    }

    pub fn is_closed(&self) -> bool {
        self.closing && self.nodes.iter().all(Node::is_closed)
    }
}
