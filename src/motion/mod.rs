//! Positions, units, jerk-limited planning and paths. No CAN.

mod axis_set;
mod breach;
pub mod contour;
mod guard;
mod limits;
mod outcome;
mod path;
mod planner;
mod profile;
mod route;
mod track;
mod units;
mod zero;

pub use axis_set::{AxisSet, MAX_AXES};
pub use guard::{StreamAxis, StreamEnd, StreamGuard};
pub use limits::Limits;
pub use outcome::Outcome;
pub use path::{CheckedPath, Path, PathAxis, SetPoints, cells};
pub use planner::{Planner, Refusal};
pub use units::{Counts, Reference, Scale, SetPoint};
pub use zero::Zero;
