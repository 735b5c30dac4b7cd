use std::fmt;

use crate::can::Frame;

/// A node id, 1 to 127.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NodeId(u8);

impl NodeId {
    pub fn new(id: u8) -> Option<Self> {
        (1..=127).contains(&id).then_some(Self(id))
    }

    /// The sender of an emergency, an SDO answer, a boot-up or a state. A PDO can have any identifier.
    pub fn of_service(frame: &Frame) -> Option<Self> {
        let is_service = matches!(frame.id() & !0x7F, 0x080 | 0x580 | 0x700) && !frame.is_remote();
        Self::new(frame.id() as u8 & 0x7F).filter(|_| is_service)
    }

    pub fn get(self) -> u8 {
        self.0
    }

    /// This node's identifier for the service that starts at `base`, such as 600h.
    pub fn cob_id(self, base: u16) -> u16 {
        base + u16::from(self.0)
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// An entry of an object dictionary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    pub index: u16,
    pub sub: u8,
}

impl Address {
    pub const fn new(index: u16, sub: u8) -> Self {
        Self { index, sub }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}h:{}", self.index, self.sub)
    }
}
