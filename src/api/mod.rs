//! All that a user's program sees: [`Machine`], [`Remote`], and what they report.

mod auxiliary;
mod bus_words;
mod commands;
mod contour;
mod contouring;
mod coupling;
mod event;
mod gantry_words;
mod handle;
mod io;
mod job;
mod lifecycle;
mod moves;
mod objects;
mod parameters;
mod paths;
mod recovery;
mod remote;
mod rotary;
mod shared;
mod status;
mod stops;
mod stream;
mod torque;
mod words;

pub use contour::Contour;
pub use coupling::Gear;
pub use event::{Event, EventKind};
pub use handle::Machine;
pub use job::{Job, Progress};
pub use lifecycle::{Ending, Options};
pub use moves::Move;
pub use remote::Remote;
pub use status::{AxisState, AxisStatus, BusSummary, Summary};
pub use stream::Stream;
pub use torque::TorqueStream;
