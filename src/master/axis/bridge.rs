//! What a motor and its gantry tell each other. An axis that is in none leaves it at its default.

use super::power::Phase;
use crate::motion::{Counts, Direction};

#[derive(Default)]
pub struct Bridge {
    /// What the gantry is at, while the motor by itself is simply enabled.
    pub phase: Option<Phase>,
    /// The motor's command cannot end yet.
    pub is_at_work: bool,
    /// The way into a limit switch of the other motor.
    pub barred: Option<Direction>,
    /// Of the second motor: how far it is ahead of the first.
    pub skew: Counts,
    pub was_interrupted: bool,
    /// The motor's own search has succeeded, which is only a part of the gantry's.
    pub has_found_zero: bool,
}
