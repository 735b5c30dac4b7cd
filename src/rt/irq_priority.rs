//! Gives an adapter's kernel threads a priority for as long as a run lasts.
#![allow(unsafe_code)]

use nix::errno::Errno;

use super::host::Host;
use super::interrupts::{Interrupts, KernelThread};

/// Puts the old priorities back when it is dropped.
pub struct IrqPriority {
    interface: String,
    priority: u8,
    /// As they were before.
    changed: Vec<KernelThread>,
}

impl IrqPriority {
    pub fn new(interface: &str, priority: u8) -> Self {
        Self {
            interface: interface.to_owned(),
            priority,
            changed: Vec::new(),
        }
    }

    fn threads(&self) -> Vec<KernelThread> {
        Interrupts::of(&Host::this(), &self.interface).threads
    }

    /// Has to be called again whenever the interface has come up, for its thread is then a new one.
    ///
    /// # Errors
    /// Words for a warning, with the mend, if a thread is left as it was.
    pub fn apply(&mut self) -> Result<(), String> {
        let (priority, threads) = (self.priority, self.threads());
        if threads.is_empty() {
            return Err("it has no interrupt thread, so irq_priority does nothing".to_owned());
        }
        for thread in threads.into_iter().filter(|it| it.priority != priority) {
            let KernelThread { pid, name, .. } = &thread;
            schedule(*pid, priority).map_err(|cause| {
                format!(
                    "thread {name} cannot be given irq_priority {priority}: {}; mend: sudo chrt -f -p \
                     {priority} {pid}  # or give the program CAP_SYS_NICE",
                    cause.desc()
                )
            })?;
            if self.changed.iter().all(|known| known.pid != *pid) {
                self.changed.push(thread);
            }
        }
        Ok(())
    }
}

impl Drop for IrqPriority {
    fn drop(&mut self) {
        // The number of a thread that has ended may be somebody else's by now.
        for thread in self.threads() {
            if let Some(old) = self.changed.iter().find(|old| old.pid == thread.pid) {
                let _ = schedule(old.pid, old.priority);
            }
        }
    }
}

/// `thread-priority` reaches only the threads of this process. 0 makes an ordinary thread.
fn schedule(pid: u32, priority: u8) -> nix::Result<()> {
    let policy = match priority {
        0 => libc::SCHED_OTHER,
        _ => libc::SCHED_FIFO,
    };
    let priority = libc::c_int::from(priority);
    // By number, since musl's wrapper only ever fails.
    // SAFETY: the kernel's `sched_param` is one `int`, which it only reads, during the call.
    let outcome = unsafe {
        libc::syscall(
            libc::SYS_sched_setscheduler,
            pid,
            policy,
            &raw const priority,
        )
    };
    Errno::result(outcome).map(drop)
}
