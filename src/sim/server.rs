use std::time::Duration;

use super::{Node, NodeStatus};
use crate::base::Time;
use crate::can::Frame;

/// How often the nodes want to run when nothing arrives: an alarm is sent this late at most.
const IDLE_POLL: Duration = Duration::from_millis(1);
/// Longer than any life time. Of a longer gap the rest is skipped.
const LONGEST_GAP: Duration = Duration::from_secs(10);

/// Simulated nodes behind a real interface, which does the work of the wire. It does no I/O.
///
/// Hand it every frame that has arrived before each `advance`, then send what `next_frame` gives.
pub struct Server {
    nodes: Vec<Box<dyn Node>>,
    reported: Vec<Option<NodeStatus>>,
    now: Time,
}

impl Server {
    pub fn new(mut nodes: Vec<Box<dyn Node>>, now: Time) -> Self {
        nodes.iter_mut().for_each(|node| node.skip_to(now));
        let reported = vec![None; nodes.len()];
        Self {
            nodes,
            reported,
            now,
        }
    }

    /// Takes a frame with its true time of arrival, which may lie before the last `advance`.
    pub fn receive(&mut self, frame: Frame, at: Time) {
        self.advance(at);
        self.nodes.iter_mut().for_each(|n| n.receive(&frame, at));
    }

    pub fn advance(&mut self, now: Time) {
        let simulated = now.min(self.now + LONGEST_GAP);
        for node in &mut self.nodes {
            node.advance(simulated);
            if simulated < now {
                node.skip_to(now);
            }
        }
        self.now = self.now.max(now);
        super::io::couple(&mut self.nodes, self.now);
    }

    /// The frame with the lowest identifier of those that are due. The other nodes hear it too.
    pub fn next_frame(&mut self) -> Option<Frame> {
        let offers = self.nodes.iter().enumerate();
        let (sender, (mailbox, frame)) = offers
            .filter_map(|(place, node)| Some((place, node.slave().outbox.offer(self.now)?)))
            .min_by_key(|(_, (_, frame))| frame.id())?;
        for (place, node) in self.nodes.iter_mut().enumerate() {
            if place == sender {
                node.slave_mut().outbox.remove(mailbox);
            } else {
                node.receive(&frame, self.now);
            }
        }
        Some(frame)
    }

    /// When to call `advance` next, if no frame arrives first.
    pub fn next_due(&self) -> Time {
        let frames = self.nodes.iter().map(|n| n.slave().outbox.earliest());
        frames.fold(self.now + IDLE_POLL, Time::min).max(self.now)
    }

    /// The status of a node for which it differs from the one last returned; at first, of each.
    pub fn next_change(&mut self) -> Option<NodeStatus> {
        let mut nodes = self.nodes.iter().zip(&mut self.reported);
        nodes.find_map(|(node, reported)| {
            let status = node.status();
            (reported.replace(status) != Some(status)).then_some(status)
        })
    }

    pub fn node_mut<T: Node>(&mut self, node_id: u8) -> Option<&mut T> {
        super::node::find_mut(&mut self.nodes, node_id)
    }
}
