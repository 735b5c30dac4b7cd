//! Frames on the wire, as a test sees them and tampers with them.

use std::time::Duration;

use crate::base::Time;
use crate::can::Frame;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sender {
    Master,
    Node(u8),
    Foreign,
}

/// A frame that has been on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WireFrame {
    /// The frame as the receivers got it.
    pub frame: Frame,
    pub sender: Sender,
    pub start: Time,
    pub end: Time,
    /// False if its [`Fate`] was to be lost or delayed.
    pub delivered: bool,
}

/// What becomes of a frame. Its sender always believes that it went out as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Deliver,
    Lose,
    /// Delivered, then sent once more.
    Double,
    /// Not delivered, but sent again this much later.
    Delay(Duration),
    Replace(Frame),
}

pub(super) type Tamper = Box<dyn FnMut(&Frame, Time) -> Fate + Send>;
pub(super) type Tap = Box<dyn FnMut(&WireFrame) + Send>;
