//! The stepper drives against their simulators, through terminals and loopback ports.

mod behaviours;
#[path = "../common/binary.rs"]
mod binary;
mod faults;
mod functions;
mod guest;
mod keys;
#[path = "../common/listening.rs"]
mod listening;
mod machine;
mod manuals;
mod outside;
mod rig;
mod shared_line;
