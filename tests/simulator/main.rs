//! The simulator, driven with raw frames worked out from CiA 301 and the drive's note.

mod alarms;
mod eds;
mod homing;
mod motion;
mod readings;
mod rig;
mod robustness;
mod server;
mod slave;
mod standard;
mod wire;
