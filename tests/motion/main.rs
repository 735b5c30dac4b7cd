//! The planner, streams and paths, judged from the references that they put out.

mod allocation;
mod campaign;
mod moves;
mod rig;
mod streams;
