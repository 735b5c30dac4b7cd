//! What the real-time thread asked for and did not get.

use std::fmt;

use super::host::Host;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lack {
    Priority(u8),
    Pinning(usize),
    LockedMemory,
    IdleStateControl,
    PreemptRt,
}

impl Lack {
    /// Whether a real bus should not be run without it.
    pub fn is_essential(&self) -> bool {
        matches!(
            self,
            Self::Priority(_) | Self::Pinning(_) | Self::LockedMemory
        )
    }

    pub fn problem(&self) -> String {
        match self {
            Self::Priority(priority) => format!("no real-time priority (SCHED_FIFO {priority})"),
            Self::Pinning(cpu) => format!("the loop cannot be pinned to CPU {cpu}"),
            Self::LockedMemory => "memory cannot be locked".to_owned(),
            Self::IdleStateControl => {
                "deep idle states stay on (no access to /dev/cpu_dma_latency)".to_owned()
            }
            Self::PreemptRt => "the kernel is not PREEMPT_RT".to_owned(),
        }
    }

    /// A shell command, with a comment where more must follow.
    pub fn mend(&self) -> String {
        let limit = |item| {
            format!(
                "echo \"$USER - {item}\" | sudo tee -a /etc/security/limits.d/syncaxis.conf  \
                 # then log in again"
            )
        };
        match self {
            Self::Priority(_) => limit("rtprio 99"),
            Self::LockedMemory => limit("memlock unlimited"),
            Self::Pinning(_) => {
                "grep Cpus_allowed_list /proc/self/status  # choose one of these".to_owned()
            }
            Self::IdleStateControl => {
                "sudo setfacl -m \"u:$USER:rw\" /dev/cpu_dma_latency".to_owned()
            }
            Self::PreemptRt => Host::this().realtime_kernel_command().to_owned(),
        }
    }
}

impl fmt::Display for Lack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; mend: {}", self.problem(), self.mend())
    }
}
