//! Electronic data sheets and device configuration files (CiA 306), as vendors ship them.

mod compact_pdo;
mod data_type;
mod device;
mod dictionary;
mod entry;
mod ini;
mod literal;
mod objects;
#[cfg(test)]
mod tests;
mod warning;

pub use data_type::{DataType, Value, ValueError};
pub use device::DeviceInfo;
pub use dictionary::{Eds, MAX_ENTRIES, MAX_FILE_BYTES, plain_name};
pub use entry::{Access, Entry};
pub use literal::{integer, parse_address};
pub use warning::Warning;
