//! Finds the nodes that are on a bus and not in the machine file.

use std::collections::BTreeSet;
use std::time::Duration;

use super::description::Description;
use super::line::Line;
use crate::can::{Frame, worst_case_bits};
use crate::canopen::{Address, NodeId, SdoClient};
use crate::master::BusIndex;

/// Every node has it, and reading it does no harm.
const DEVICE_TYPE: Address = Address::new(0x1000, 0);
const ANSWER_TIME: Duration = Duration::from_millis(30);
/// So that a bus without power, or a slow adapter, is left with next to nothing in its queue.
const MOST_QUEUED: usize = 2;

impl Description {
    /// Asks each other node id once. A stopped node is found only if it sends something meanwhile.
    pub fn neighbours(&self, bus: BusIndex, line: &mut Line) -> BTreeSet<NodeId> {
        let nodes = self.plan.nodes.iter().filter(|node| node.bus == bus);
        let own: Vec<NodeId> = nodes.map(|node| node.plan.id).collect();
        let mut found = BTreeSet::new();
        let mut hear = |frame: &Frame| {
            found.extend(NodeId::of_service(frame).filter(|node| !own.contains(node)));
            false
        };
        let exchange = self.plan.buses[bus].bitrate.time_of(2 * worst_case_bits(8));
        let others = (1..=127).filter_map(NodeId::new);
        for node in others.filter(|node| !own.contains(node)) {
            if line.queued >= MOST_QUEUED {
                line.wait(ANSWER_TIME, &mut hear);
            }
            let mut client = SdoClient::new(node, 4);
            client.upload(DEVICE_TYPE);
            let request = client.take_request().filter(|_| line.queued < MOST_QUEUED);
            if request.and_then(|request| line.send(request)).is_none() {
                break;
            }
            line.wait(exchange, &mut hear);
        }
        line.wait(ANSWER_TIME, &mut hear);
        found
    }
}
