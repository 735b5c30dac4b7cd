//! The real-time thread, its clock, histograms and the audit of the host.

mod audit;
mod awake;
mod boot_loader;
mod clock;
mod cycle;
mod histogram;
mod histogram_log;
mod host;
mod interrupts;
mod irq_priority;
mod lack;
mod margin;
mod setup;
mod thread;

pub use audit::{Finding, Level, audit, audit_adapter, interrupt_priority};
pub use clock::{now, sleep_until};
pub use cycle::{Cyclic, Tick, next_on_grid};
pub use histogram::Histogram;
pub use histogram_log::{LogEntry, write_histogram_log};
pub use host::Host;
pub use interrupts::{Interrupts, KernelThread};
pub use irq_priority::IrqPriority;
pub use lack::Lack;
pub use setup::raise_priority;
pub use thread::{Options, Prepared, Running, Thread};
