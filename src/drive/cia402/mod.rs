//! A standard CiA 402 drive. What it can do is read from its EDS or DCF, and from the drive.

mod answers;
mod confirm;
mod device;
mod draft;
mod homing;
mod layout;
mod mode;
mod node;
mod objects;
mod offer;
mod outlook;
mod period;
mod scale;
mod settings;
mod steering;
mod supervision;
mod units;
mod wants;
mod words;
mod writes;

pub use answers::{Answer, Answers, questions};
pub use device::{DeviceObject, DeviceSettings, plan_device};
pub use mode::Mode;
pub use node::{Planned, plan_node};
pub use objects::AXES_PER_NODE;
pub use outlook::Outlook;
pub use settings::{FeedForward, Link, RecordPart, Settings, StartUpWrite, Watch};
pub use units::{Given, RateUnit, Source, Unit, Units};
pub use writes::{is_reserved, why_not_while_running};
