//! Self-contained HTML pages: a shell and charts that all reports share, and a file per report.

mod bode;
mod chart;
mod gap;
mod jitter;
mod page;
mod run;
mod scale;
mod tune;

pub use chart::{Chart, Line, Marks, Shape};
pub use gap::{Gap, Side};
pub use jitter::jitter_page;
pub use page::{Fold, Page, Verdict};
pub use run::{Run, RunTrace, unstarted_page};
pub use scale::Spacing;
pub use tune::{failed_tune_page, tune_page};
