//! CAN frames as readable CANopen.

mod device;
mod sdo;
#[cfg(test)]
mod tests;
mod wording;

use std::collections::BTreeMap;

use device::Device;

use super::standard::pdo_name;
use crate::can::Frame;
use crate::canopen::eds::{Eds, Value};
use crate::canopen::{
    Address, Emergency, LSS_ANSWER, LSS_REQUEST, NmtCommand, NmtState, NodeId, describe_lss,
};
use crate::drive::opendrive::Alarm;
use crate::master::SYNC;

const NMT: u16 = 0x000;
const TIME: u16 = 0x100;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Decoded {
    pub node: Option<NodeId>,
    /// `SYNC`, `SDO`, `TPDO1` and so on; empty for an identifier that nothing is known to use.
    pub service: String,
    pub text: String,
    /// What a PDO carried.
    pub values: Vec<(Address, Value)>,
}

/// Follows one bus. It learns PDO identifiers and mappings from the SDO transfers that succeed.
#[derive(Clone, Default)]
pub struct Decoder {
    devices: BTreeMap<NodeId, Device>,
    /// The node and communication parameter that last took each identifier.
    pdo_owners: BTreeMap<u16, (NodeId, u16)>,
}

impl Decoder {
    /// Gives a node its names and types, and the PDOs that it has until the traffic says otherwise.
    pub fn use_eds(&mut self, node: NodeId, eds: Eds) {
        self.device(node).catalog.eds = Some(eds);
        self.restart(node);
    }

    pub fn assume_open_drive(&mut self, node: NodeId) {
        self.device(node).is_open_drive = true;
    }

    pub fn decode(&mut self, frame: &Frame) -> Decoded {
        if let Some((node, index)) = self.pdo_of(frame.id()) {
            let (text, values) = self.device(node).read_pdo(index, frame);
            let (node, service) = (Some(node), pdo_name(index));
            return Decoded {
                node,
                service,
                text,
                values,
            };
        }
        let mut node = NodeId::new(frame.id() as u8 & 0x7F);
        let (service, text) = match (frame.id() & !0x7F, node) {
            (NMT, None) => {
                node = frame.data().get(1).copied().and_then(NodeId::new);
                ("NMT", nmt(frame))
            }
            (SYNC, None) => ("SYNC", sync(frame)),
            (TIME, None) => ("TIME", time(frame)),
            (0x080, Some(node)) => ("EMCY", self.emergency(node, frame)),
            (0x580 | 0x600, Some(node)) => ("SDO", self.sdo(node, frame)),
            (0x700, Some(node)) => ("STATE", self.error_control(node, frame)),
            _ => {
                node = None;
                match frame.id() {
                    LSS_REQUEST | LSS_ANSWER => ("LSS", describe_lss(frame)),
                    _ => ("", Some(String::new())),
                }
            }
        };
        Decoded {
            node,
            service: service.into(),
            text: text.unwrap_or_else(|| "malformed".into()),
            values: Vec::new(),
        }
    }

    fn device(&mut self, node: NodeId) -> &mut Device {
        self.devices.entry(node).or_default()
    }

    /// The owner of an identifier: by what was learnt, else by the predefined connection set.
    fn pdo_of(&mut self, id: u16) -> Option<(NodeId, u16)> {
        if let Some(&(node, index)) = self.pdo_owners.get(&id)
            && self.device(node).pdo_id(index) == Some(id)
        {
            return Some((node, index));
        }
        let place = id.checked_sub(0x180).filter(|_| id < 0x580)? >> 7;
        let index = if place % 2 == 0 { 0x1800 } else { 0x1400 } + place / 2;
        let node = NodeId::new(id as u8 & 0x7F)?;
        let learnt = self.device(node).pdo_id(index);
        learnt.is_none_or(|own| own == id).then_some((node, index))
    }

    /// A node that boots falls back on stored settings, which the traffic has not shown.
    fn restart(&mut self, node: NodeId) {
        let device = self.devices.entry(node).or_default();
        device.forget();
        let valid = device.valid_pdos().map(|(id, index)| (id, (node, index)));
        self.pdo_owners.extend(valid);
    }

    fn emergency(&mut self, node: NodeId, frame: &Frame) -> Option<String> {
        let emergency = Emergency::parse(frame)?;
        Some(if self.device(node).is_open_drive {
            Alarm::from(emergency).to_string()
        } else {
            emergency.to_string().replacen("EMCY ", "", 1)
        })
    }

    fn sdo(&mut self, node: NodeId, frame: &Frame) -> Option<String> {
        let device = self.devices.entry(node).or_default();
        let event = device.channel.follow(frame)?;
        if let Some((address, bytes)) = event.confirmed_value()
            && let Some(id) = device.learn(address, bytes)
        {
            self.pdo_owners.insert(id, (node, address.index));
        }
        Some(device.sdo_words(&event))
    }

    fn error_control(&mut self, node: NodeId, frame: &Frame) -> Option<String> {
        if frame.is_remote() {
            return Some("guarding request".into());
        }
        let state = NmtState::from_byte(*frame.data().first()?)?;
        if state == NmtState::BootUp {
            self.restart(node);
        }
        Some(state.to_string())
    }
}

fn nmt(frame: &Frame) -> Option<String> {
    let [command, target @ 0..=127] = *frame.data() else {
        return None;
    };
    let whom = if target == 0 { ", all nodes" } else { "" };
    Some(format!("{}{whom}", NmtCommand::from_byte(command)?))
}

fn sync(frame: &Frame) -> Option<String> {
    match frame.data() {
        [] if !frame.is_remote() => Some(String::new()),
        [counter] => Some(format!("counter {counter}")),
        _ => None,
    }
}

fn time(frame: &Frame) -> Option<String> {
    let [a, b, c, d, e, f] = frame.data().try_into().ok()?;
    let millis = u32::from_le_bytes([a, b, c, d & 0x0F]);
    Some(format!(
        "{millis} ms into day {} since 1984",
        u16::from_le_bytes([e, f])
    ))
}
