//! The person who watches a tuning, and what that person wants kept.

use super::trial::Figures;
use crate::base::Result;

pub trait Operator {
    fn tell(&mut self, news: &str);

    fn show(&mut self, step: &Figures);

    /// Returns when this has been done on the keypad.
    fn instruct(&mut self, task: &str) -> Result<()>;
}

/// What becomes of the recommended values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    Nothing,
    UntilPowerOff,
    Stored,
}
