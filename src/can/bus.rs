use arrayvec::ArrayVec;

use super::{Echo, Frame};
use crate::base::Time;

/// What one cycle takes from a bus at most; the rest waits for the next.
pub const INBOX_FRAMES: usize = 256;

pub type Inbox = ArrayVec<Received, INBOX_FRAMES>;

/// One thing that a bus saw, stamped at its end on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Received {
    pub at: Time,
    pub what: Arrival,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    /// A frame from anyone else.
    Frame(Frame),
    /// A frame sent through this `Bus`, back from it. [`Bus::echo`] says what that proves.
    Echo(Frame),
    Notice(BusNotice),
}

/// What the controller's error frames say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BusNotice {
    /// Lost arbitration, a bit or stuffing error, a warning level: the controller copes.
    Harmless,
    NoAcknowledge,
    ErrorPassive,
    /// Received frames were lost.
    Overflow,
    BusOff,
    /// The controller is back after bus-off, with an empty queue.
    Restarted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BusError {
    #[error("its transmit queue is full")]
    QueueFull,
    #[error("the interface is down")]
    Down,
    #[error("the interface has vanished")]
    Gone,
    #[error("{}", std::io::Error::from_raw_os_error(*.0))]
    Os(i32),
}

/// A CAN interface, real or simulated. No method blocks, locks or allocates.
///
/// `now` drives a simulated bus forward; a real one has no need of it.
pub trait Bus: Send {
    /// Called shortly before a deadline, to get whatever could delay `send` out of the way.
    fn prepare(&mut self) {}

    fn echo(&self) -> Echo {
        Echo::Acknowledged
    }

    /// Queues `frames`, which reach the wire in this order, and says how many were taken.
    /// Taking none of them is an error.
    fn send(&mut self, frames: &[Frame], now: Time) -> Result<usize, BusError>;

    /// Appends what has arrived, oldest first.
    fn receive(&mut self, inbox: &mut Inbox, now: Time) -> Result<(), BusError>;
}
