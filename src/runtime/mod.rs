//! What turns the master, the queues between its thread and the others, and the traces of a run.

mod black_box;
mod engine;
mod exchange;
mod port;
mod recording;
mod trace;
mod virtual_time;

pub use black_box::BlackBox;
pub use engine::Engine;
pub use exchange::{
    Commander, CycleSample, Levels, Reply, Request, STREAM_LEAD, Snapshot, connect,
};
pub use port::Port;
pub use recording::{FrameLog, Recording};
pub use trace::{Observer, Tap};
pub use virtual_time::{Meddler, VirtualTime, World};
