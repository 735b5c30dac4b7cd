//! What the master makes of frames that none of its nodes has sent.

use std::time::Duration;

use super::budget::Budget;
use super::plan::{BusIndex, Plan};
use crate::can::{Bitrate, Frame, worst_case_bits};
use crate::canopen::{ERROR_CONTROL, Emergency, NodeId, Supervision};

const EMERGENCY: u16 = 0x080;
/// An OPEN DRIVE from the factory tolerates a SYNC that is this late.
const TOLERABLE_DELAY: Duration = Duration::from_micros(250);
/// Emergencies and reboots are told at this interval in the long run, and so many in a burst.
const NEWS_INTERVAL: Duration = Duration::from_millis(500);
const NEWS_BURST: u32 = 16;

/// How a neighbour's frames can hold SYNC up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Danger {
    /// Its identifier wins against SYNC.
    Outranks,
    /// SYNC has to wait for this long behind one that has just begun.
    Long(Duration),
    /// They took this much of one cycle, which is more than the machine leaves free.
    Crowds(Duration),
}

#[derive(Clone, Copy, Debug)]
pub enum News {
    Emergency(NodeId, Emergency),
    BootUp(NodeId),
    /// The first frame of a sender, by its identifier.
    Traffic(u16),
    Danger(u16, Danger),
}

pub(super) struct Neighbours {
    bitrate: Bitrate,
    /// The identifier of the master's heartbeat, if a node listens for that.
    heartbeat: Option<u16>,
    /// A bit for each node id that needs no introduction; bit 0 stands for NMT commands.
    known: u128,
    spare_time: Duration,
    /// The frames of this cycle, and their time on the wire.
    load: (u32, Duration),
    /// Each kind of danger is told once.
    told: [bool; 3],
    /// The last frame that was told of, while the time for that has not been earned back.
    last_told: Option<Frame>,
    owed: Duration,
}

impl Neighbours {
    pub fn new(plan: &Plan, bus: BusIndex) -> Self {
        let nodes = plan.nodes.iter().filter(|node| node.bus == bus);
        let mut watches = nodes.clone().map(|node| node.plan.supervision);
        Self {
            bitrate: plan.buses[bus].bitrate,
            heartbeat: watches
                .any(|watch| matches!(watch, Supervision::Heartbeat { .. }))
                .then(|| plan.buses[bus].master_node.cob_id(ERROR_CONTROL)),
            known: nodes.fold(0, |known, node| known | 1 << node.plan.id.get()),
            spare_time: Budget::of(plan, bus).spare(plan, bus),
            load: (0, Duration::ZERO),
            told: [false; 3],
            last_told: None,
            owed: Duration::ZERO,
        }
    }

    /// Whether a drive would take this frame for the master's sign of life.
    pub fn passes_for_master(&self, frame: &Frame) -> bool {
        Some(frame.id()) == self.heartbeat && matches!(frame.data(), [1..=255, ..])
    }

    pub fn hear(&mut self, frame: &Frame) -> impl Iterator<Item = News> + use<> {
        let news = [self.news(frame), self.danger(frame)];
        news.into_iter().flatten()
    }

    fn news(&mut self, frame: &Frame) -> Option<News> {
        let sender = 1 << (frame.id() & 0x7F);
        let is_new = self.known & sender == 0;
        self.known |= sender;
        let news = match (NodeId::of_service(frame), frame.id() & !0x7F, frame.data()) {
            (Some(node), ERROR_CONTROL, [0]) => News::BootUp(node),
            (Some(node), EMERGENCY, _) => News::Emergency(node, Emergency::parse(frame)?),
            _ => return is_new.then_some(News::Traffic(frame.id())),
        };
        if self.last_told == Some(*frame) || self.owed >= NEWS_INTERVAL * NEWS_BURST {
            return None;
        }
        self.last_told = Some(*frame);
        self.owed += NEWS_INTERVAL;
        Some(news)
    }

    fn danger(&mut self, frame: &Frame) -> Option<News> {
        let length = self.bitrate.time_of(worst_case_bits(frame.data().len()));
        let (frames, time) = (self.load.0 + 1, self.load.1 + length);
        self.load = (frames, time);
        let dangers = [
            (frame.id() < EMERGENCY).then_some(Danger::Outranks),
            (length > TOLERABLE_DELAY).then_some(Danger::Long(length)),
            (frames > 1 && time > self.spare_time).then_some(Danger::Crowds(time)),
        ];
        let mut untold = dangers.into_iter().zip(&mut self.told);
        let (danger, told) = untold.find(|(danger, told)| danger.is_some() && !**told)?;
        *told = true;
        Some(News::Danger(frame.id(), danger?))
    }

    pub fn end_cycle(&mut self, period: Duration) {
        self.load = (0, Duration::ZERO);
        if self.last_told.is_some() {
            self.owed = self.owed.saturating_sub(period);
            self.last_told.take_if(|_| self.owed.is_zero());
        }
    }
}
