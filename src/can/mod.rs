//! CAN frames, their time on the wire, and the seam between the master and a bus.

mod adapter;
mod batch;
mod bitrate;
mod bus;
mod frame;
mod interface;
mod log;
mod socket;
mod socket_frames;
mod wall_clock;

pub use adapter::{Adapter, Echo};
pub use bitrate::{Bitrate, worst_case_bits};
pub use bus::{Arrival, Bus, BusError, BusNotice, INBOX_FRAMES, Inbox, Received};
pub use frame::Frame;
pub use interface::Interface;
pub use log::{LogLine, Logged, write_log_line};
pub use socket::{Rebinder, SocketBus};
pub use wall_clock::WallClock;
