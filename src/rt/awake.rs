//! Keeps a core from idling, with a thread that runs only when nothing else wants to.
//!
//! A virtual CPU that halts may wait milliseconds for its hypervisor to run it again.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::thread::{self, Thread};

use super::setup;

const RESTING: u8 = 0;
const SPINNING: u8 = 1;
const ENDED: u8 = 2;

pub struct KeepAwake {
    state: Arc<AtomicU8>,
    spinner: Thread,
}

impl KeepAwake {
    /// Starts resting.
    pub fn spawn(cpu: usize) -> std::io::Result<Self> {
        let state = Arc::new(AtomicU8::new(RESTING));
        let shared = Arc::clone(&state);
        let spin = move || {
            setup::block_termination_signals();
            if setup::pin(cpu).is_err() || setup::schedule(libc::SCHED_IDLE, 0).is_err() {
                return;
            }
            loop {
                match shared.load(Ordering::Relaxed) {
                    SPINNING => std::hint::spin_loop(),
                    RESTING => thread::park(),
                    _ => return,
                }
            }
        };
        let builder = thread::Builder::new().name("syncaxis-awake".to_owned());
        let spinner = builder.stack_size(64 * 1024).spawn(spin)?.thread().clone();
        Ok(Self { state, spinner })
    }

    /// Never blocks, and makes a system call only on a change.
    pub fn set(&self, spinning: bool) {
        self.enter(if spinning { SPINNING } else { RESTING });
    }

    fn enter(&self, state: u8) {
        if self.state.load(Ordering::Relaxed) != state {
            self.state.store(state, Ordering::Relaxed);
            self.spinner.unpark();
        }
    }
}

impl Drop for KeepAwake {
    /// Does not join: on a busy core the spinner's next turn may be far off.
    fn drop(&mut self) {
        self.enter(ENDED);
    }
}
