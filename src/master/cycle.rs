//! The master as a whole, and the order of one cycle:
//!
//! 1. SYNC goes out on each bus that [`Master::wants_sync`].
//! 2. [`Master::hear`] takes what arrived before that SYNC, and [`Master::supervise`] judges it.
//! 3. [`Master::sent_sync`] takes the outcome of the SYNC; then come [`Master::hold`] and the commands.
//! 4. [`Master::advance`] moves the references on by one sample.
//! 5. [`Master::frames`] gives each bus its frames, and [`Master::sent`] takes the outcome.

use std::time::Duration;

use rtrb::Consumer;

use super::axis::{Axis, AxisView, Gantry, Shared};
use super::command::{Hold, SdoData};
use super::event::{Event, EventKind, Fault, FaultCause, Source};
use super::followers::Followers;
use super::image::Image;
use super::io::Io;
use super::io_plan::IoView;
use super::journal::Journal;
use super::link::{Link, Loss, SYNC};
use super::neighbours::Neighbours;
use super::node::{Node, Report, Users};
use super::plan::{BusIndex, NodeIndex, Plan};
use super::schedule::{Handover, Schedule};
use super::stalls::Stalls;
use crate::can::{Arrival, BusError, Echo, Frame};
use crate::canopen::SdoError;
use crate::motion::{AxisSet, Cue, Limits, Planner, RowWriter};

/// After a gap this long the drives have stopped, and motion must not just carry on.
const LONG_STALL: Duration = Duration::from_millis(50);
/// A gap of this many periods in motion is worth a warning.
const SHORT_STALL: u32 = 3;
/// The end of an outage this long is an event, even if its fault stood already.
const LONG_OUTAGE: Duration = Duration::from_secs(1);

/// The other ends of the master's queues.
pub struct Outlets {
    pub events: Consumer<Event>,
    pub rows: RowWriter,
}

pub(super) struct Segment {
    pub link: Link,
    schedule: Schedule,
    /// The node that sends each identifier.
    senders: Vec<Option<u8>>,
    neighbours: Neighbours,
    was_lost: bool,
    /// For how long it has been lost, or has not been seen to work since.
    outage: Duration,
    /// Whether its return will be an event. One that comes and goes gives just the one.
    owes_event: bool,
}

pub struct Master {
    period: Duration,
    shortest_stall: Duration,
    pub(super) shared: Shared,
    pub(super) axes: Vec<Axis>,
    pub(super) gantries: Vec<Gantry>,
    pub(super) io: Io,
    pub(super) followers: Followers,
    pub(super) nodes: Vec<Node>,
    pub(super) buses: Vec<Segment>,
    pub(super) hold: Hold,
    pub(super) stopped_for_fault: bool,
    pub(super) closing: bool,
    stalls: Stalls,
}

impl Master {
    pub fn new(plan: &Plan) -> (Self, Outlets) {
        let (journal, events) =
            Journal::new(plan.axes.len(), plan.buses.len(), plan.io.devices.len());
        let limits: Vec<Limits> = plan.axes.iter().map(|axis| axis.limits).collect();
        let (mut planner, rows) = Planner::new(plan.period, &limits);
        planner.leaders.measured = plan.io.encoders.iter().map(|it| it.filter).collect();
        let mut image = Image::default();
        let (mut nodes, mut axes) = (Vec::new(), Vec::new());
        for node in NodeIndex::below(plan.nodes.len()) {
            nodes.push(Node::new(plan, node, &mut image));
            let slots = 0..plan.nodes[node].axes.len();
            axes.extend(slots.map(|slot| Axis::new(plan, node, slot, &mut image)));
        }
        axes.sort_by_key(|axis| axis.setup.index);
        let segment = |bus| {
            let schedule = Schedule::new(plan, bus, &mut image);
            let mut senders = vec![None; 0x800];
            for &node in &schedule.nodes {
                for id in nodes[node].identifiers() {
                    senders[usize::from(id)] = Some(node.0 as u8);
                }
            }
            senders[usize::from(SYNC)] = None;
            Segment {
                link: Link::default(),
                schedule,
                senders,
                neighbours: Neighbours::new(plan, bus),
                was_lost: false,
                outage: Duration::ZERO,
                owes_event: false,
            }
        };
        let buses = BusIndex::below(plan.buses.len()).map(segment).collect();
        let master = Self {
            period: plan.period,
            shortest_stall: (plan.period * SHORT_STALL).min(LONG_STALL + plan.period),
            io: Io::new(plan, &mut image),
            followers: Followers::default(),
            shared: Shared {
                planner,
                journal,
                image,
            },
            axes,
            gantries: plan.gantries.iter().copied().map(Gantry::new).collect(),
            buses,
            nodes,
            hold: Hold::None,
            stopped_for_fault: false,
            closing: false,
            stalls: Stalls::default(),
        };
        (master, Outlets { events, rows })
    }

    pub fn wants_sync(&self, bus: BusIndex) -> bool {
        self.buses[bus].link.wants_sync()
    }

    pub fn set_echo(&mut self, bus: BusIndex, echo: Echo) {
        self.buses[bus].link.echo = echo;
    }

    pub fn sent_sync(&mut self, bus: BusIndex, outcome: Result<(), BusError>) {
        self.buses[bus].link.sent_sync(outcome);
    }

    pub fn sent(&mut self, bus: BusIndex, outcome: Result<(), BusError>) {
        self.buses[bus].link.sent(outcome);
    }

    pub fn receive_failed(&mut self, bus: BusIndex, error: BusError) {
        self.buses[bus].link.refused(error);
    }

    #[inline(always)]
    pub fn hear(&mut self, bus: BusIndex, arrival: &Arrival) {
        let segment = &mut self.buses[bus];
        let before = segment.link.loss;
        segment.link.hear(arrival);
        if let (Some(loss), false) = (before.or(segment.link.loss), segment.was_lost) {
            // Now, for the bus could be back before the cycle is judged.
            self.lose_bus(bus, loss);
        }
        if let Arrival::Frame(frame) = arrival {
            self.hear_frame(bus, frame);
        }
    }

    #[inline(never)]
    fn hear_frame(&mut self, bus: BusIndex, frame: &Frame) {
        match self.buses[bus].senders[usize::from(frame.id())] {
            Some(_) if frame.is_remote() => {}
            Some(node) => {
                let node = NodeIndex(node.into());
                if let Some(report) = self.nodes[node].hear(frame, &mut self.shared.image) {
                    self.pass_on(node, report);
                }
            }
            None => self.hear_stranger(bus, frame),
        }
    }

    #[cold]
    fn hear_stranger(&mut self, bus: BusIndex, frame: &Frame) {
        let segment = &mut self.buses[bus];
        let (journal, source) = (&mut self.shared.journal, Source::Bus(bus));
        if frame.id() == SYNC && !frame.is_remote() {
            journal.fault(source, FaultCause::SecondSync);
        } else if segment.neighbours.passes_for_master(frame) {
            let id = segment.schedule.plan.master_node;
            journal.fault(source, FaultCause::MasterIdTaken(id));
        } else {
            (segment.neighbours.hear(frame))
                .for_each(|news| journal.note(source, EventKind::Neighbour(news)));
        }
    }

    #[cold]
    fn pass_on(&mut self, node: NodeIndex, report: Report) {
        for &axis in &self.nodes[node].placed.axes {
            self.axes[axis].take_report(report, &mut self.shared);
        }
        if let Some(device) = self.nodes[node].placed.device {
            self.io.take_report(device, report, &mut self.shared);
        }
    }

    /// Tells the master that SYNC came `gap` after the one before.
    #[inline]
    pub fn stalled(&mut self, gap: Duration) {
        if gap >= self.shortest_stall {
            self.take_stall(gap);
        }
    }

    #[cold]
    fn take_stall(&mut self, gap: Duration) {
        let is_long = gap >= LONG_STALL + self.period;
        if !is_long && self.axes.iter().any(|axis| axis.is_busy()) {
            self.stalls.note(gap);
        }
        for axis in (self.axes.iter_mut()).filter(|axis| is_long && axis.is_busy()) {
            let source = Source::Bus(self.nodes[axis.node].placed.bus);
            self.shared.journal.fault(source, FaultCause::Stalled(gap));
            axis.lose_contact(FaultCause::Stalled(gap), &mut self.shared);
        }
    }

    /// A running node keeps its PDOs, so that its stop goes out as soon as the bus is back.
    #[cold]
    fn lose_bus(&mut self, bus: BusIndex, loss: Loss) {
        let (source, cause) = (Source::Bus(bus), FaultCause::BusLost(loss));
        self.buses[bus].owes_event |= !self.shared.journal.has_reported(source, cause);
        self.shared.journal.fault(source, cause);
        self.buses[bus].was_lost = true;
        for place in 0..self.buses[bus].schedule.nodes.len() {
            let node = self.buses[bus].schedule.nodes[place];
            let report = self.nodes[node].lose_bus(loss);
            self.pass_on(node, report);
        }
    }

    fn supervise_bus(&mut self, bus: BusIndex) {
        let Segment {
            link,
            schedule,
            neighbours,
            was_lost,
            outage,
            owes_event,
            ..
        } = &mut self.buses[bus];
        let answers = (schedule.nodes.iter()).filter_map(|&node| self.nodes[node].take_answers());
        link.end_cycle(self.period, schedule.plan.backlog_cycles, answers);
        neighbours.end_cycle(self.period);
        if !link.sync_started {
            let mut nodes = schedule.nodes.iter().map(|&node| &self.nodes[node]);
            // A node that is missing must not keep SYNC from those that are ready for it.
            link.sync_started = nodes.clone().any(Node::exchanges_pdos)
                || (nodes.len() > 0 && nodes.all(Node::has_booted));
        }
        *was_lost = false;
        if link.loss.is_some() || !(link.is_proven || outage.is_zero()) {
            *outage += self.period;
        } else if std::mem::take(owes_event) | (std::mem::take(outage) >= LONG_OUTAGE) {
            (self.shared.journal).note(Source::Bus(bus), EventKind::Online);
        }
        if let Some(cycles) = link.late_echo.take() {
            (self.shared.journal).note(Source::Bus(bus), EventKind::LateEcho(cycles));
        }
        if let Some(loss) = link.loss {
            self.lose_bus(bus, loss);
        }
    }

    fn supervise_node(&mut self, index: NodeIndex) {
        let node = &mut self.nodes[index];
        let mut users = Users::default();
        for slot in 0..node.placed.axes.len() {
            let axis = &mut self.axes[node.placed.axes[slot]];
            if node.is_storing() {
                axis.excuse_silence();
            }
            axis.supervise(&mut self.shared);
            users.add(axis.needs());
            if let Some(task) = axis.wanted_task().filter(|_| node.is_free()) {
                axis.begin_task(task);
                node.service.begin_task(slot, task);
            }
        }
        if let Some(device) = node.placed.device {
            let (device, shared) = (&mut self.io.devices[device], &mut self.shared);
            device.supervise(
                &node.guard,
                self.period,
                &mut shared.image,
                &mut shared.journal,
            );
            users.add(device.needs());
        }
        if let Some(report) = node.supervise(users, &mut self.shared.image) {
            self.pass_on(index, report);
        }
    }

    pub fn supervise(&mut self) {
        BusIndex::below(self.buses.len()).for_each(|bus| self.supervise_bus(bus));
        self.stop_if_faulted();
        NodeIndex::below(self.nodes.len()).for_each(|node| self.supervise_node(node));
        if !self.io.devices.is_empty() {
            self.io.measure(&mut self.shared);
            self.io.act(&mut self.axes, &mut self.shared);
        }
        for gantry in &mut self.gantries {
            gantry.supervise(&mut self.axes, &mut self.shared);
        }
        self.followers.watch(&self.axes, &mut self.shared);
        self.stop_if_faulted();
        // The last stalls of a run are told before it ends.
        let time = if self.closing {
            Duration::MAX
        } else {
            self.period
        };
        if let Some(stalls) = self.stalls.pass(time) {
            self.shared.journal.note(Source::Bus(BusIndex(0)), stalls);
        }
        if self.closing && !self.axes.iter().any(Axis::is_busy) && self.io.are_outputs_safe() {
            self.close_nodes();
        }
    }

    #[cold]
    fn close_nodes(&mut self) {
        for node in &mut self.nodes {
            let mut users = Users::default();
            for &axis in &node.placed.axes {
                users.add(self.axes[axis].needs());
                self.axes[axis].close();
            }
            if let Some(device) = node.placed.device {
                users.add(self.io.devices[device].close());
            }
            node.close(users);
        }
    }

    #[inline]
    fn stop_if_faulted(&mut self) {
        if self.shared.journal.latched.is_some() && !self.stopped_for_fault {
            self.stopped_for_fault = true;
            for axis in &mut self.axes {
                axis.interrupt(&mut self.shared);
            }
        }
    }

    pub fn advance(&mut self) {
        self.shared.planner.advance();
        for gantry in &mut self.gantries {
            gantry.advance(&mut self.axes, &mut self.shared);
        }
        for axis in &mut self.axes {
            axis.send(&mut self.shared);
        }
        if !self.io.devices.is_empty() {
            match self.fault().is_some() || self.hold != Hold::None || self.closing {
                true => self.io.hold_safe(&mut self.shared.image),
                false => self.io.advance(&self.axes, &mut self.shared),
            }
        }
        self.shared.journal.cycle += 1;
    }

    /// The frames that follow this cycle's SYNC.
    pub fn frames(&mut self, bus: BusIndex, handover: Handover) -> &[Frame] {
        let Segment { link, schedule, .. } = &mut self.buses[bus];
        // The next chance for a stop is cycles away, and no SYNC follows that it could delay.
        schedule.owes_all_words = link.loss.is_some();
        match link.takes_frames() {
            true => schedule.fill(&mut self.nodes, &self.shared.image, self.period, handover),
            false => &[],
        }
    }

    pub fn views(&self) -> impl Iterator<Item = AxisView> {
        self.axes.iter().map(|axis| axis.view(&self.shared.planner))
    }

    pub fn encoder_views(&self) -> impl Iterator<Item = AxisView> {
        (self.io.encoders.iter()).map(|encoder| encoder.view(&self.shared.planner))
    }

    pub fn show_io(&self, view: &mut IoView) {
        if !self.io.devices.is_empty() {
            self.io.show(&self.shared.image, view);
        }
    }

    /// The first fault since the last reset.
    pub fn fault(&self) -> Option<Fault> {
        self.shared.journal.latched
    }

    /// The axes on a path or a stream, and the line of its file that is being played.
    pub fn following(&self) -> (AxisSet, Cue) {
        self.shared.planner.following()
    }

    pub fn dropped_events(&self) -> u64 {
        self.shared.journal.dropped
    }

    pub fn error_frames(&self, bus: BusIndex) -> u64 {
        self.buses[bus].link.error_frames
    }

    /// The outcome of an SDO command; `Err(None)` if the node went offline first.
    pub fn take_sdo_reply(&mut self) -> Option<Result<SdoData, Option<SdoError>>> {
        self.nodes
            .iter_mut()
            .filter(|node| node.service.reply.is_some() && !node.is_storing())
            .find_map(|node| node.service.reply.take())
    }

    pub fn is_closed(&self) -> bool {
        self.closing && self.nodes.iter().all(Node::is_closed)
    }
}
