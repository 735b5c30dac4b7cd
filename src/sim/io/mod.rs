//! An I/O module (CiA 401), played from its EDS, and the wires that lead to its inputs.

mod coupling;
mod module;
mod terminals;
mod wire;

pub(super) use coupling::{couple, has_wires};
pub use module::IoModule;
pub use wire::{Feed, Terminal, Wire};
