//! The worst-case length of a cycle on one bus.

use std::time::Duration;

use super::plan::{BusIndex, NodeIndex, Plan};
use crate::can::worst_case_bits;
use crate::canopen::{Direction, Pdo, Supervision};
use crate::drive::PdoPlan;

/// Requests that share the service slot where time allows.
pub(super) const SERVICE_FRAMES: usize = 2;
pub(super) const SDO_BITS: u32 = 2 * worst_case_bits(8);
pub(super) const WORD_BITS: u32 = worst_case_bits(2);
/// Within so many cycles every control word of a bus gets its turn.
pub(super) const WORD_CYCLES: u32 = 2;

/// How the master's frames lie in a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Every RPDO goes out in every cycle, and requests follow them.
    Roomy,
    /// Requests go first, so that the RPDOs pass while a node thinks. Control words with a PDO of
    /// their own share the service slot.
    Full,
}

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub layout: Layout,
    pub sync: Duration,
    /// Those that no cycle can do without.
    pub rpdos: Duration,
    pub tpdos: Duration,
    /// One SDO exchange or half of the control words, whichever takes longer.
    pub service: Duration,
    /// Frames that nodes send on their own clock, should all fall into one cycle.
    pub heartbeats: Duration,
    pub quiet: Duration,
    /// All the control words that have a PDO of their own.
    pub words: Duration,
    /// For how long the wire may be idle before an answer.
    pub wait: Duration,
    /// The most frames that the master queues in one cycle.
    pub frames: usize,
}

/// How long frames that nodes send on an event can hold one SYNC up.
#[derive(Clone, Copy, Debug)]
pub struct EventDelay {
    pub by_one: Duration,
    /// By an emergency and each event PDO of every node, within the fullest cycle.
    pub by_all: Duration,
}

impl Budget {
    pub fn of(plan: &Plan, bus: BusIndex) -> Self {
        let settings = plan.buses[bus];
        let time = |bits| settings.bitrate.time_of(bits);
        let sent = || pdos(plan, bus, Direction::Receive);
        let words = sent().filter(|pdo| pdo.is_control_word()).count() as u32;
        let rpdos = time(bits(sent().filter(|pdo| !pdo.is_control_word())));
        let feedback = pdos(plan, bus, Direction::Transmit).filter(|pdo| !is_event(pdo));
        let beating = (plan.nodes.iter().filter(|node| node.bus == bus))
            .filter(|node| matches!(node.plan.supervision, Supervision::Heartbeat { .. }));
        let wait = settings.answer_time.saturating_sub(rpdos);
        let full = Self {
            layout: Layout::Full,
            sync: time(worst_case_bits(0)),
            rpdos,
            tpdos: time(bits(feedback)),
            service: (time(SDO_BITS) + wait).max(time(words.div_ceil(WORD_CYCLES) * WORD_BITS)),
            heartbeats: time(beating.count() as u32 * worst_case_bits(1)),
            quiet: settings.quiet_time,
            words: time(words * WORD_BITS),
            wait,
            frames: 1 + sent().count() + SERVICE_FRAMES,
        };
        let roomy = Self {
            layout: Layout::Roomy,
            wait: settings.answer_time,
            ..full
        };
        match roomy.fixed() + roomy.wait + time(SDO_BITS) <= plan.period {
            true => roomy,
            false => full,
        }
    }

    /// The shortest period that fits.
    pub fn total(&self) -> Duration {
        self.sync + self.rpdos + self.tpdos + self.heartbeats + self.quiet + self.service
    }

    /// What every cycle needs, whatever goes into its service slot.
    pub fn fixed(&self) -> Duration {
        let words = match self.layout {
            Layout::Roomy => self.words,
            Layout::Full => Duration::ZERO,
        };
        self.total() - self.service + words
    }

    /// The service slot of this layout, at the least.
    pub fn slot(&self, plan: &Plan, bus: BusIndex) -> Duration {
        match self.layout {
            Layout::Roomy => plan.buses[bus].bitrate.time_of(SDO_BITS) + self.wait,
            Layout::Full => self.service,
        }
    }

    /// What a cycle with one SDO exchange leaves for others.
    pub fn spare(&self, plan: &Plan, bus: BusIndex) -> Duration {
        (plan.period).saturating_sub(self.fixed() + self.slot(plan, bus))
    }

    /// One frame that has just begun makes SYNC wait for its end. Several push the master's own
    /// frames on, and SYNC is queued behind those.
    pub fn event_delay(&self, plan: &Plan, bus: BusIndex) -> EventDelay {
        let time = |bits| plan.buses[bus].bitrate.time_of(bits);
        let nodes = plan.nodes.iter().filter(|node| node.bus == bus).count() as u32;
        let by_one = time(nodes.min(1) * worst_case_bits(8));
        let events = pdos(plan, bus, Direction::Transmit).filter(|pdo| is_event(pdo));
        let burst = time(nodes * worst_case_bits(8) + bits(events));
        let requests = time(SDO_BITS * SERVICE_FRAMES as u32) + self.wait;
        let fullest = self.total() - self.service + self.words + requests;
        let slack = plan.period.saturating_sub(fullest) + self.quiet;
        EventDelay {
            by_one,
            by_all: burst.saturating_sub(slack).max(by_one),
        }
    }
}

fn pdos(plan: &Plan, bus: BusIndex, direction: Direction) -> impl Iterator<Item = &PdoPlan> {
    let nodes = plan.nodes.iter().filter(move |node| node.bus == bus);
    (nodes.flat_map(|node| &node.plan.pdos)).filter(move |it| it.pdo.slot.direction == direction)
}

fn is_event(plan: &PdoPlan) -> bool {
    plan.pdo.transmission == Pdo::ON_EVENT
}

fn bits<'a>(pdos: impl Iterator<Item = &'a PdoPlan>) -> u32 {
    pdos.map(|plan| worst_case_bits(plan.pdo.bytes())).sum()
}

/// The cycles by which a control word may come later than on a roomy bus, if its first frame is lost.
pub(super) fn word_delay(plan: &Plan, node: NodeIndex) -> u32 {
    let node = &plan.nodes[node];
    let shares = node.plan.pdos.iter().any(PdoPlan::is_control_word)
        && Budget::of(plan, node.bus).layout == Layout::Full;
    u32::from(shares) * 2 * (WORD_CYCLES - 1)
}
