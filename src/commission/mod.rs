//! Commissioning any CANopen device: blocking clients, and a decoder of traffic.

mod block;
mod catalog;
mod decode;
mod link;
mod lss;
mod nmt;
mod practice;
mod practice_bus;
mod scale;
mod scan;
mod sdo;
mod standard;

pub use catalog::{Catalog, Known};
pub use decode::{Decoded, Decoder};
pub use link::Link;
pub use lss::{LssDevice, LssSettings, Selection};
pub use practice::practice_traffic;
pub use scale::Measured;
pub use scan::Found;
pub use sdo::{Failure, MAX_VALUE_BYTES};
