//! What turns the master, the queues between its thread and the others, and the traces of a run.

mod black_box;
mod crank;
mod engine;
mod exchange;
mod feeder;
mod levels;
mod port;
mod port_watch;
mod recording;
mod runner;
mod trace;
mod virtual_time;

pub use black_box::BlackBox;
pub use crank::{Crank, Keeper};
pub use engine::Engine;
pub use exchange::{Commander, CycleSample, Reply, Snapshot, connect};
pub use feeder::Feeder;
pub use levels::{Levels, Pauser};
pub use port::Port;
pub use port_watch::PortWatch;
pub use recording::{FrameLog, Recording};
pub use runner::{PUMP_INTERVAL, Pumps, Runner};
pub use trace::{Observer, Tap};
pub use virtual_time::{CycleHook, VirtualTime, World};
