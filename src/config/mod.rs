//! From the machine file to a plan for the master.

mod description;
mod file;
mod simulation;

pub use description::{AxisDescription, BusDescription, Description, Drive, Role, Servo, Version};
