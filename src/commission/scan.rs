//! Finding the nodes on a bus. It only reads.

use std::collections::BTreeMap;

use super::Link;
use super::sdo::DEVICE_TYPE;
use crate::base::Result;
use crate::can::Frame;
use crate::canopen::eds::{DataType, Value};
use crate::canopen::sdo_wire::{ASK_UPLOAD, SdoBytes};
use crate::canopen::{Address, NmtState, NodeId, SDO_ANSWER};

/// A node, and what it was willing to tell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Found {
    pub node: NodeId,
    pub state: Option<NmtState>,
    pub device_type: Option<u32>,
    pub name: Option<String>,
    /// Vendor id, product code, revision and serial number.
    pub identity: [Option<u32>; 4],
    /// It answered one request twice, as two devices with one id do.
    pub answered_twice: bool,
}

impl Link {
    /// Every node that answers an SDO request or has announced its state.
    pub fn scan(&mut self) -> Result<Vec<Found>> {
        let nodes = || (1..=127).filter_map(NodeId::new);
        for node in nodes() {
            self.send(SdoBytes::addressed(ASK_UPLOAD, DEVICE_TYPE, &[]).to(node))?;
        }
        let mut answers = BTreeMap::<_, u32>::new();
        self.expect(self.timeout, |frame| {
            *answers.entry(answerer(frame)?).or_default() += 1;
            None::<()>
        })?;
        let mut found = Vec::new();
        for node in nodes() {
            let answers = answers.get(&node).copied().unwrap_or(0);
            let mut entry = Found {
                node,
                state: None,
                device_type: None,
                name: None,
                identity: [None; 4],
                answered_twice: answers > 1,
            };
            if answers > 0 {
                self.question(&mut entry)?;
            } else if !self.states.contains_key(&node) {
                continue;
            }
            entry.state = self.states.get(&node).copied();
            found.push(entry);
        }
        Ok(found)
    }

    fn question(&mut self, found: &mut Found) -> Result<()> {
        let node = found.node;
        found.device_type = self.read_u32(node, DEVICE_TYPE)?;
        let name = self.read(node, Address::new(0x1008, 0), DataType::VisibleString)?;
        if let Some(Value::Text(name)) = name {
            found.name = Some(name.trim().to_owned());
        }
        found.identity = self.identity(node)?;
        if matches!(self.states.get(&node), None | Some(NmtState::BootUp)) {
            let source = self.state_source(node)?;
            self.state(node, source)?;
        }
        Ok(())
    }

    pub(super) fn identity(&mut self, node: NodeId) -> Result<[Option<u32>; 4]> {
        let mut parts = [None; 4];
        for (sub, part) in (1..).zip(&mut parts) {
            *part = self.read_u32(node, Address::new(0x1018, sub))?;
        }
        Ok(parts)
    }
}

fn answerer(frame: &Frame) -> Option<NodeId> {
    let node = u8::try_from(frame.id().checked_sub(SDO_ANSWER)?).ok()?;
    NodeId::new(node).filter(|_| SdoBytes::of(frame).is_some_and(|a| a.address() == DEVICE_TYPE))
}
