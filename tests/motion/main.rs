//! The planner, streams and paths, judged from the references that they put out.

mod allocation;
mod campaign;
mod curves;
mod moves;
mod path_files;
mod paths;
mod rig;
mod streams;
