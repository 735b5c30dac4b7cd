//! One stepper axis: what it has been told, what its drive is doing, and its faults.

mod contact;
mod motion;
mod requests;
mod state;
mod watch;

pub use state::Axis;
