//! `syncaxis eds`, `scan`, `sdo`, `nmt`, `lss` and `decode`.
//!
//! `tools/check-commissioning` runs the same commands on SocketCAN, against other people's nodes.
#![cfg(feature = "cli")]

mod block;
mod commands;
mod files;
mod lss;
mod manners;
mod noise;
mod peer;
