//! The stepper drives against their simulators, in virtual time, and through terminals and
//! loopback ports.

mod behaviours;
#[path = "../common/binary.rs"]
mod binary;
mod cable;
mod commands;
mod faults;
mod functions;
mod guest;
mod keys;
#[path = "../common/listening.rs"]
mod listening;
mod machine;
mod manuals;
mod outside;
mod readings;
mod restarts;
mod rig;
mod shared_line;
mod stops;
mod wires;
mod world;
