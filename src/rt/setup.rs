//! The system calls that make the calling thread a real-time one.

use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::sys::mman::{MlockAllFlags, mlockall};
use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
use nix::sys::signal::{SigSet, Signal};
use nix::unistd::Pid;
use thread_priority::{
    NormalThreadSchedulePolicy, RealtimeThreadSchedulePolicy, ThreadPriority,
    ThreadPriorityOsValue, ThreadSchedulePolicy, set_thread_priority_and_policy, thread_native_id,
};

use super::host::Host;

const CAP_IPC_LOCK: u32 = 14;
const THIS_THREAD: Pid = Pid::from_raw(0);

pub const STACK_BYTES: usize = 1024 * 1024;

/// Pins to `wanted`, or else to an isolated core, or else to the last one allowed: interrupts
/// and housekeeping favour the first. Either way, names the core.
pub fn pin_to_best(wanted: Option<usize>) -> Result<usize, usize> {
    let allowed = sched_getaffinity(THIS_THREAD).unwrap_or_default();
    let last = (0..CpuSet::count()).rfind(|cpu| allowed.is_set(*cpu) == Ok(true));
    let mut isolated = Host::this().isolated_cpus().into_iter();
    // Isolated cores are outside the inherited affinity, so only trying tells if one is allowed.
    let cpu = wanted
        .or_else(|| isolated.rfind(|cpu| pin(*cpu).is_ok()))
        .or(last)
        .unwrap_or(0);
    pin(cpu).map(|()| cpu).map_err(|_| cpu)
}

pub fn pin(cpu: usize) -> nix::Result<()> {
    let mut only = CpuSet::new();
    only.set(cpu)?;
    sched_setaffinity(THIS_THREAD, &only)
}

/// Gives the calling thread SCHED_FIFO, and says whether it may have that.
pub fn raise_priority(priority: u8) -> bool {
    let fifo = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
    let priority = priority.try_into().map(ThreadPriority::Crossplatform);
    priority.is_ok_and(|to| set_thread_priority_and_policy(thread_native_id(), to, fifo).is_ok())
}

/// Gives the calling thread a policy that is not real-time, and says whether it has it now.
pub fn lower_priority(policy: NormalThreadSchedulePolicy) -> bool {
    let policy = ThreadSchedulePolicy::Normal(policy);
    let no_nice = ThreadPriority::Os(ThreadPriorityOsValue::default());
    // A process under `nice` is refused the nice value, and gets the policy all the same.
    let _ = set_thread_priority_and_policy(thread_native_id(), no_nice, policy);
    thread_priority::thread_schedule_policy_param(thread_native_id())
        .is_ok_and(|now| now.0 == policy)
}

/// Brings in and locks all that is mapped now.
///
/// Later mappings are locked page by page as they are touched, so that the stack of each new
/// thread costs only what it uses. Under a finite limit they are left alone: allocations would
/// start to fail.
pub fn lock_memory() -> nix::Result<()> {
    mlockall(MlockAllFlags::MCL_CURRENT)?;
    if lockable_bytes().is_none() {
        let on_fault = MlockAllFlags::from_bits_retain(libc::MCL_ONFAULT);
        mlockall(MlockAllFlags::MCL_FUTURE | on_fault)?;
    }
    Ok(())
}

/// None is unlimited.
pub fn lockable_bytes() -> Option<u64> {
    let (limit, _) = getrlimit(Resource::RLIMIT_MEMLOCK).unwrap_or_default();
    let unlimited = limit == RLIM_INFINITY || Host::this().has_capability(CAP_IPC_LOCK);
    (!unlimited).then_some(limit as _)
}

#[inline(never)]
pub fn prefault_stack() {
    std::hint::black_box(&mut [0u8; STACK_BYTES / 4]);
}

/// Matters only without real-time priority, which has no slack anyway.
pub fn minimise_timer_slack() {
    let _ = nix::sys::prctl::set_timerslack(1);
}

/// Leaves them to the other threads, so that no handler runs on this one.
pub fn block_termination_signals() {
    let signals = [
        Signal::SIGINT,
        Signal::SIGTERM,
        Signal::SIGHUP,
        Signal::SIGQUIT,
        Signal::SIGWINCH,
    ];
    let _ = SigSet::from_iter(signals).thread_block();
}
