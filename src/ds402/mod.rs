//! CiA 402: control and status words, and the walk between states.

mod control;
mod status;

pub use control::ControlWord;
pub use status::{State, StatusWord};
