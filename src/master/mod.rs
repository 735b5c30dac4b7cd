//! The pure cycle: frames and commands go in, frames and events come out. Nothing here opens a
//! socket, reads a clock or waits, and after [`Master::new`] nothing allocates.
//!
//! Time passes by one period in each cycle, so a stalled host trips no time limit by itself.

mod axis;
mod bound_pdo;
mod budget;
mod command;
mod control_words;
mod cycle;
mod dispatch;
mod event;
mod followers;
mod host;
mod image;
mod io;
mod io_plan;
mod journal;
mod link;
mod neighbours;
mod node;
mod plan;
mod polling;
mod schedule;
mod script;
mod service;
mod stalls;

pub use axis::{AxisView, Phase};
pub use budget::{Budget, EventDelay, Layout};
pub use command::{
    Command, Goal, Hold, MoveKind, Refusal, SDO_BYTES, SdoData, SdoRequest, Settings, TORQUE_BATCH,
    Torque, TorquePart,
};
pub use cycle::{Master, Outlets};
pub use event::{Event, EventKind, Fault, FaultCause, Notice, Source};
pub use io::{MOST_ARMED, Odometer};
pub use io_plan::{
    DeviceIndex, DevicePlan, Duty, EncoderPlan, InputIndex, IoPlan, IoView, OutputIndex,
    OutputPlan, Port, Setting, SwitchKind, WrongScale,
};
pub use link::{Loss, MAX_BACKLOG_CYCLES, SYNC};
pub use neighbours::{Danger, News};
pub use plan::{AxisPlan, BusIndex, BusPlan, GantryPlan, MAX_DELAY_CYCLES, PlacedNode, Plan};
pub use schedule::Handover;
