//! `syncaxis tune`, held against the truth of the simulator.
//!
//! The ignored tests take long: `tools/check-tuning` runs them.
#![cfg(feature = "cli")]

#[path = "../common/binary.rs"]
mod binary;
mod commands;
mod leaving;
#[path = "../common/listening.rs"]
mod listening;
mod measuring;
mod on_a_bus;
mod plants;
mod recordings;
mod rig;
mod truth;
