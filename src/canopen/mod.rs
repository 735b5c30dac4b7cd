//! The services of CiA 301, as pure state machines and codecs.

mod address;

pub use address::{Address, NodeId};
