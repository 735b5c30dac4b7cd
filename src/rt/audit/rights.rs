//! What this process may do.

use crate::rt::awake::KeepAwake;
use crate::rt::{Options, setup};

/// What a thread of this process turned out to be allowed.
pub struct Rights {
    pub cpu: usize,
    pub priority: u8,
    pub has_priority: bool,
    /// None is unlimited.
    pub lockable_bytes: Option<u64>,
    pub controls_idle_states: bool,
}

/// Limits do not tell all: a container or a control group can forbid what they allow.
pub fn try_rights() -> Rights {
    let priority = Options::default().priority;
    let trial = std::thread::Builder::new().spawn(move || {
        let cpu = setup::pin_to_best(None).unwrap_or_else(|cpu| cpu);
        (cpu, setup::raise_priority(priority))
    });
    let outcome = trial.ok().and_then(|trial| trial.join().ok());
    let (cpu, has_priority) = outcome.unwrap_or_default();
    Rights {
        cpu,
        priority,
        has_priority,
        lockable_bytes: setup::lockable_bytes(),
        controls_idle_states: KeepAwake::controls_idle_states(),
    }
}
