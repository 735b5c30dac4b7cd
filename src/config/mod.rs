//! From the machine file to a plan for the master.

mod description;
mod enquiry;
mod file;
mod simulation;

pub use description::{AxisDescription, BusDescription, Description, Drive, Role, Servo, Version};
pub use enquiry::Reach;
