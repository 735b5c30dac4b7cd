//! The bytes of one line, and the protocols on it.

mod exchange;
mod modbus;
mod port;

pub use exchange::{Link, Repeat};
pub use modbus::{Modbus, with_crc};
