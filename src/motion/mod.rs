//! Positions, units, jerk-limited planning and paths. No CAN.

mod axis_set;
mod breach;
mod chase;
mod clock;
pub mod contour;
mod cue;
mod guard;
mod limits;
mod outcome;
mod owner;
mod path;
mod planner;
mod profile;
mod refusal;
mod route;
mod rows;
mod stream_check;
mod track;
mod units;
mod zero;

pub use axis_set::{AxisIndex, AxisSet, MAX_AXES};
pub use cue::Cue;
pub use guard::{Direction, Violation};
pub use limits::Limits;
pub use outcome::Outcome;
pub use owner::{Failure, Source};
pub use path::{CheckedPath, PathAxis, SetPoints, cells};
pub use planner::{Planner, Target};
pub use refusal::Refusal;
pub use rows::{Curve, RowWriter};
pub use stream_check::{StreamAxis, StreamCheck, StreamEnd};
pub use units::{Counts, Reference, Scale, SetPoint};
pub use zero::Zero;
