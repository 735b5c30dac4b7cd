//! From the machine file to a plan for the master.

mod coupling;
mod description;
mod enquiry;
mod file;
mod gcode;
mod io;
mod line;
mod roll_call;
mod rotary;
mod simulation;

pub use coupling::Meeting;
pub use description::{
    AxisDescription, BusDescription, Description, Drive, Encoder, Role, Servo, Version,
};
pub use enquiry::Reach;
pub use gcode::{GcodeSettings, Switch};
pub use io::{Channel, Device, Io};
pub use line::Line;
pub use rotary::{Aim, short_way};
