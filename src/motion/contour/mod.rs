//! Contours: lines and arcs, joined within a tolerance and run as fast as the limits allow.
//!
//! Each stage pulls from the one before it and holds only what it needs:
//!
//! 1. `chain`: the programmed path from one rest to the next.
//! 2. `outline`, `corners`, `spline`, `deviation`, `smooth`: a curve near it whose curvature has no
//!    steps.
//! 3. `grid`, `cell`, `solver`, `pace`: the speed along that curve.
//! 4. `leg`, `samples`, `rows`: the motion in time.

mod cell;
mod chain;
mod corners;
mod course;
mod deviation;
mod grid;
mod leg;
mod outline;
mod pace;
mod point;
mod rows;
mod rules;
mod samples;
mod segment;
mod smooth;
mod solver;
mod spline;

pub use chain::Elements;
pub use course::Course;
pub use leg::Sample;
pub use point::{AXES, Extent, NAMES, Point};
pub use rows::{ContourAxis, Rows, rules};
pub use rules::Rules;
pub use samples::Samples;
pub use segment::{Element, Rotation, Segment, Shape, radii_agree};
