//! The bytes of one line, and the protocols on it.

mod exchange;
mod modbus;
mod wire;

pub use exchange::{Link, Repeat};
pub use modbus::{Modbus, with_crc};
pub use wire::is_stray;
