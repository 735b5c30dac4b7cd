//! One stepper axis: what it has been told, what its drive is doing, and its faults.
//!
//! Each file builds on those before it: `state`, `outcomes`, `sampling`, `stopping`, `motion`,
//! `homing`, `goal`, `watch`, `contact`, `requests`.

mod contact;
mod goal;
mod homing;
mod motion;
mod outcomes;
mod requests;
mod sampling;
mod state;
mod stopping;
mod watch;

pub(super) use state::Axis;
