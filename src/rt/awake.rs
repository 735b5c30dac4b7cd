//! Keeps the loop's core from idling.
//!
//! A deep idle state takes time to leave, and a virtual CPU that halts may wait milliseconds for
//! its hypervisor to run it again.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::thread::{self, Thread};

use nix::unistd::{AccessFlags, access};

use thread_priority::NormalThreadSchedulePolicy;

use super::setup;

/// While this is open, no CPU enters an idle state that takes longer to leave than was written.
const IDLE_LATENCY: &str = "/dev/cpu_dma_latency";
const ANY_LATENCY_US: i32 = 2_000_000_000;

const RESTING: u8 = 0;
const SPINNING: u8 = 1;
const ENDED: u8 = 2;

/// Has no effect until it is switched on, and none after it is dropped.
pub struct KeepAwake {
    idle_latency: Option<File>,
    state: Arc<AtomicU8>,
    spinner: Option<Thread>,
}

impl KeepAwake {
    /// With `spin_on`, a thread takes all of that core's time that nothing else wants.
    pub fn new(spin_on: Option<usize>) -> io::Result<Self> {
        let state = Arc::new(AtomicU8::new(RESTING));
        let spinner = spin_on.map(|cpu| spawn_spinner(cpu, Arc::clone(&state)));
        Ok(Self {
            idle_latency: File::options().write(true).open(IDLE_LATENCY).ok(),
            spinner: spinner.transpose()?,
            state,
        })
    }

    pub fn controls_idle_states() -> bool {
        access(IDLE_LATENCY, AccessFlags::W_OK).is_ok()
    }

    /// Makes system calls only on a change.
    pub fn switch(&self, on: bool) {
        self.enter(if on { SPINNING } else { RESTING });
    }

    fn enter(&self, state: u8) {
        if self.state.load(Ordering::Relaxed) == state {
            return;
        }
        self.state.store(state, Ordering::Relaxed);
        self.spinner.iter().for_each(Thread::unpark);
        if let Some(mut file) = self.idle_latency.as_ref() {
            let latency = if state == SPINNING { 0 } else { ANY_LATENCY_US };
            let _ = file.write(&latency.to_ne_bytes());
        }
    }
}

impl Drop for KeepAwake {
    /// Does not join: on a busy core the spinner's next turn may be far off.
    fn drop(&mut self) {
        self.enter(ENDED);
    }
}

fn spawn_spinner(cpu: usize, state: Arc<AtomicU8>) -> io::Result<Thread> {
    let spin = move || {
        setup::block_termination_signals();
        if setup::pin(cpu).is_err() || !setup::lower_priority(NormalThreadSchedulePolicy::Idle) {
            return;
        }
        loop {
            match state.load(Ordering::Relaxed) {
                SPINNING => std::hint::spin_loop(),
                RESTING => thread::park(),
                _ => return,
            }
        }
    };
    let builder = thread::Builder::new().name("syncaxis-awake".to_owned());
    Ok(builder.stack_size(64 * 1024).spawn(spin)?.thread().clone())
}
