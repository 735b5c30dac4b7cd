//! CAN frames, their time on the wire, and the seam between the master and a bus.

mod bitrate;
mod bus;
mod frame;
mod interface;
mod log;
mod socket;
mod socket_calls;
mod socket_frames;

pub use bitrate::{Bitrate, worst_case_bits};
pub use bus::{Arrival, Bus, BusError, BusNotice, INBOX_FRAMES, Inbox, Received};
pub use frame::Frame;
pub use interface::Interface;
pub use log::{LogLine, Logged, write_log_line};
pub use socket::{Rebinder, SocketBus};
