use std::any::Any;
use std::fmt;

use super::{NmtState, Slave};
use crate::base::Time;
use crate::can::Frame;

/// A simulated device: a CiA 301 [`Slave`] and whatever it drives. No method allocates.
pub trait Node: Any + Send {
    fn slave(&self) -> &Slave;

    fn slave_mut(&mut self) -> &mut Slave;

    /// Sets the node's clock without simulating the time in between.
    fn skip_to(&mut self, now: Time);

    /// Simulates up to `now`. A time in the node's past does nothing.
    fn advance(&mut self, now: Time);

    /// Simulates up to `at`, then takes a frame that ended on the wire at that time.
    fn receive(&mut self, frame: &Frame, at: Time);

    /// Switches the mains at the node's present time. Switching on starts a boot.
    fn set_supply(&mut self, on: bool);

    fn status(&self) -> NodeStatus;
}

/// What an onlooker sees of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NodeStatus {
    pub node: u8,
    pub nmt: NmtState,
    /// The state of the power stage, in words.
    pub drive: &'static str,
    /// The number of the active alarm, and its cause in words.
    pub alarm: Option<(u8, &'static str)>,
    /// The same for a standard drive: the error code of its fault.
    pub fault: Option<(u16, &'static str)>,
}

impl fmt::Display for NodeStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "node {}: {}, {}", self.node, self.nmt, self.drive)?;
        match (self.alarm, self.fault) {
            (Some((number, cause)), _) => write!(f, " (A{number}: {cause})"),
            (_, Some((code, cause))) => write!(f, " ({code:04X}h: {cause})"),
            _ => Ok(()),
        }
    }
}

pub(super) fn find<T: Node>(nodes: &[Box<dyn Node>], id: u8) -> Option<&T> {
    let node: &dyn Any = nodes.iter().find(|n| n.slave().id() == id)?.as_ref();
    node.downcast_ref()
}

pub(super) fn find_mut<T: Node>(nodes: &mut [Box<dyn Node>], id: u8) -> Option<&mut T> {
    let node: &mut dyn Any = nodes.iter_mut().find(|n| n.slave().id() == id)?.as_mut();
    node.downcast_mut()
}
