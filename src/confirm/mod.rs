//! Trying on a drive what the master assumes of an OPEN DRIVE, where its note is silent.
//!
//! Each trial starts from a drive without power, and leaves it so. None writes a parameter.

mod contact;
mod finding;
mod following;
mod homing;
mod procedure;
mod report;
mod search;
mod silence;
mod subject;
mod trial;

pub use procedure::confirm;
pub use subject::Subject;
pub use trial::Operator;
