//! The machine file, the two runners of the master, and the handle that programs use.

mod auxiliary;
mod black_box;
mod commands;
mod description;
mod engine;
mod event;
mod exchange;
mod file;
mod handle;
mod lifecycle;
mod parameters;
mod port;
mod recording;
mod remote;
mod runner;
mod simulation;
mod status;
mod stream;
mod trace;
mod virtual_time;
mod words;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use description::{AxisDescription, BusDescription, Description, Drive, Role, Servo};
pub use event::{Event, EventKind};
pub use exchange::{CycleSample, Snapshot};
pub use handle::Machine;
pub use lifecycle::{Ending, Options};
pub use remote::Remote;
pub use status::{AxisState, AxisStatus, BusSummary, Summary};
pub use stream::Stream;
pub use trace::Observer;
pub use virtual_time::{Meddler, World};

/// A panic elsewhere must not keep the axes from being stopped.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
