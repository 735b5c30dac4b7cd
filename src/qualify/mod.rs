//! Qualifies a PC: turns the product's loop, and judges whether SYNC holds its period.

mod analysis;
mod blame;
mod link;
mod load;
mod probe;
mod record;
mod session;
mod verdict;
mod workload;

pub use load::Load;
pub use record::{Distribution, Figures, PeriodResult, Run, Stamps, WorstCycle};
pub use session::{Outcome, Plan, Progress, Session};
pub use verdict::{FACTS, micros_text};
pub use workload::Workload;

#[cfg(test)]
mod tests;
