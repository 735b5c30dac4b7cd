//! The real-time thread, its clock, histograms and the audit of the host.

mod awake;
mod clock;
mod cycle;
mod histogram;
mod host;
mod lack;
mod margin;
mod setup;
mod thread;

pub use clock::{now, sleep_until};
pub use cycle::{Cyclic, Tick};
pub use histogram::Histogram;
pub use lack::Lack;
pub use thread::{Options, Prepared, Running, Thread};
