//! `syncaxis tune`, held against the truth of the simulator.
//!
//! The ignored tests take long: `tools/check-tuning` runs them in a release build.
#![cfg(feature = "cli")]

mod plants;
mod rig;
mod truth;
