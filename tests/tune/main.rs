//! `syncaxis tune`, held against the truth of the simulator.
//!
//! The ignored tests take long: `tools/check-tuning` runs them.
#![cfg(feature = "cli")]

mod arithmetic;
#[path = "../common/binary.rs"]
mod binary;
mod commands;
mod effects;
mod leaving;
#[path = "../common/listening.rs"]
mod listening;
mod margins;
mod measuring;
mod on_a_bus;
mod plants;
mod population;
mod recordings;
mod rig;
mod standard;
mod truth;
