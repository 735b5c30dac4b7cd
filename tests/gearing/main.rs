//! Encoders, gears and cams, judged by the simulated shafts in virtual time.

mod bench;
mod cams;
mod combined;
mod encoders;
mod exactness;
mod gears;
mod refusals;
#[allow(dead_code)]
#[path = "../machine/rig.rs"]
mod rig;
mod worked;
