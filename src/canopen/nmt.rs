//! Network management: the commands that change a node's state, and the states (CiA 301, 7.2.8).

use std::fmt;

use super::NodeId;
use crate::can::Frame;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NmtCommand {
    Start = 0x01,
    Stop = 0x02,
    PreOperational = 0x80,
    ResetNode = 0x81,
    ResetCommunication = 0x82,
}

impl NmtCommand {
    /// The command for one node, or for all with `None`.
    pub fn frame(self, node: Option<NodeId>) -> Frame {
        Frame::new(0, &[self as u8, node.map_or(0, NodeId::get)])
    }

    pub fn from_byte(byte: u8) -> Option<Self> {
        use NmtCommand::*;
        [Start, Stop, PreOperational, ResetNode, ResetCommunication]
            .into_iter()
            .find(|command| *command as u8 == byte)
    }
}

impl fmt::Display for NmtCommand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Start => "start",
            Self::Stop => "stop",
            Self::PreOperational => "enter pre-operational",
            Self::ResetNode => "reset node",
            Self::ResetCommunication => "reset communication",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NmtState {
    BootUp,
    Stopped,
    Operational,
    PreOperational,
}

impl NmtState {
    /// The state in a heartbeat or a guarding answer. The guarding toggle, bit 7, is ignored.
    pub fn from_byte(byte: u8) -> Option<Self> {
        match byte & 0x7F {
            0x00 => Some(Self::BootUp),
            0x04 => Some(Self::Stopped),
            0x05 => Some(Self::Operational),
            0x7F => Some(Self::PreOperational),
            _ => None,
        }
    }
}

impl fmt::Display for NmtState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::BootUp => "boot-up",
            Self::Stopped => "stopped",
            Self::Operational => "operational",
            Self::PreOperational => "pre-operational",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_names_one_node_or_all() {
        let start = NmtCommand::Start.frame(NodeId::new(5));
        assert_eq!(start.to_string(), "000#0105");
        let reset = NmtCommand::ResetCommunication.frame(None);
        assert_eq!(reset.to_string(), "000#8200");
    }

    #[test]
    fn the_toggle_is_not_part_of_the_state() {
        assert_eq!(NmtState::from_byte(0x85), Some(NmtState::Operational));
        assert_eq!(NmtState::from_byte(0xFF), Some(NmtState::PreOperational));
        assert_eq!(NmtState::from_byte(0x06), None);
    }
}
