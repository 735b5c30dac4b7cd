//! What can be known of an axis from outside.

use std::sync::Arc;

use crate::base::Error;
use crate::motion::{Outcome, Zero};

/// An axis as it was last seen.
#[derive(Clone, Debug, Default)]
pub struct Status {
    /// In steps. It neither wraps nor restarts when the drive's counter does.
    pub position: i64,
    /// In steps/s.
    pub velocity: f64,
    pub enabled: bool,
    /// From a motion command until the axis stands, or its standstill is in doubt. It always ends.
    pub busy: bool,
    /// The drive has been seen at rest and not started since, as when a move waits for the feed.
    pub stands: bool,
    pub zero: Zero,
    /// How the last motion command ended. Nothing while it is under way.
    pub outcome: Option<Outcome<Error>>,
    /// It stays until a reset.
    pub fault: Option<Error>,
    /// Why the motor may be running although the axis is not busy.
    pub doubt: Option<Error>,
}

/// Something that has happened to an axis. Errors name the axis, and warnings do not.
#[derive(Clone, Debug)]
pub enum Notice {
    /// The first fault of the axis since its last reset.
    Fault(Error),
    Warning(String),
    Homed,
    /// A motion command has ended.
    Ended(Outcome<Error>),
}

/// Told the index of the axis and the notice, on the thread of its line.
/// It must return promptly, and may call only those methods of `Steppers` that do not wait.
pub type Listener = Arc<dyn Fn(usize, Notice) + Send + Sync>;
