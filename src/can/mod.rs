//! CAN frames, their time on the wire, and the seam between the master and a bus.

mod bitrate;
mod bus;
mod frame;

pub use bitrate::{Bitrate, worst_case_bits};
pub use bus::{Arrival, Bus, BusError, BusNotice, INBOX_FRAMES, Inbox, Received};
pub use frame::Frame;
