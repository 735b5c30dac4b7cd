//! All that a user's program sees: [`Machine`], [`Remote`], and what they report.

mod auxiliary;
mod commands;
mod event;
mod handle;
mod lifecycle;
mod moves;
mod parameters;
mod paths;
mod recovery;
mod remote;
mod shared;
mod status;
mod stops;
mod stream;
mod words;

pub use event::{Event, EventKind};
pub use handle::Machine;
pub use lifecycle::{Ending, Options};
pub use moves::Move;
pub use remote::Remote;
pub use status::{AxisState, AxisStatus, BusSummary, Summary};
pub use stream::Stream;
