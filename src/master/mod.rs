//! The pure cycle: frames and commands go in, frames and events come out. Nothing here opens a
//! socket, reads a clock or waits, and after [`Master::new`] nothing allocates.
//!
//! Time passes by one period in each cycle, so a stalled host trips no time limit by itself.

mod axis;
mod budget;
mod command;
mod cycle;
mod event;
mod feedback;
mod homing;
mod link;
mod node;
mod plan;
mod schedule;
mod script;
mod service;
mod touch_probe;

pub use axis::{AxisView, Home, Phase};
pub use budget::Budget;
pub use command::{Command, Goal, Hold, Refusal, SDO_BYTES, SdoData, SdoRequest};
pub use cycle::{Master, SYNC, Supply};
pub use event::{Cause, Event, EventKind, Fault, Source};
pub use link::Loss;
pub use plan::{AxisPlan, BusPlan, MAX_DELAY_CYCLES, PlacedNode, Plan};
