//! The kernel, the limits and the loop's core.

use super::{Finding, Rights};
use crate::rt::Lack;
use crate::rt::host::{Host, cpu_list};

/// The limit counts address space, of which each thread's heap reserves 64 MiB.
const ENOUGH_LOCKABLE_BYTES: u64 = 1 << 30;

/// An idle state that takes longer to leave than this is worth keeping out of.
const HARMLESS_EXIT_US: u32 = 10;

pub fn audit(host: &Host, rights: &Rights) -> Vec<Finding> {
    vec![
        kernel(host),
        priority(rights),
        memory(rights),
        throttling(host),
        isolation(host, rights.cpu),
        governor(host, rights.cpu),
        idle_states(host, rights),
        clock_source(host),
        virtual_machine(host),
    ]
}

fn lacking(check: &'static str, lack: Lack) -> Finding {
    if lack.is_essential() {
        Finding::fail(check, lack.problem(), lack.mend())
    } else {
        Finding::warn(check, lack.problem(), lack.mend())
    }
}

fn kernel(host: &Host) -> Finding {
    if !host.is_preempt_rt() {
        return lacking("kernel", Lack::PreemptRt);
    }
    let release = host.read("proc/sys/kernel/osrelease").unwrap_or_default();
    Finding::ok("kernel", format!("{release} is PREEMPT_RT"))
}

fn priority(rights: &Rights) -> Finding {
    if !rights.has_priority {
        return lacking("priority", Lack::Priority(rights.priority));
    }
    Finding::ok(
        "priority",
        format!("SCHED_FIFO {} is allowed", rights.priority),
    )
}

fn memory(rights: &Rights) -> Finding {
    let check = "locked-memory";
    let Some(bytes) = rights.lockable_bytes else {
        return Finding::ok(check, "all memory can be locked");
    };
    let limit = format!("only {} MiB can be locked", bytes >> 20);
    let mend = Lack::LockedMemory.mend();
    if bytes < ENOUGH_LOCKABLE_BYTES {
        return Finding::fail(check, limit, mend);
    }
    Finding::warn(
        check,
        format!("{limit}, so what is allocated after the start is not"),
        mend,
    )
}

fn throttling(host: &Host) -> Finding {
    let check = "throttling";
    let micros = |name| {
        host.read(format!("proc/sys/kernel/sched_rt_{name}_us"))?
            .parse::<i64>()
            .ok()
    };
    match (micros("runtime"), micros("period")) {
        (Some(runtime @ 0..), Some(period @ 1..)) => {
            let share = runtime * 100 / period;
            let detail = format!("real-time threads are stopped at {share}% of a core");
            if share > 90 {
                Finding::ok(check, format!("{detail}; the spin ends at 90%"))
            } else {
                let runtime = period * 95 / 100;
                let mend = format!("sudo sysctl kernel.sched_rt_runtime_us={runtime}");
                Finding::warn(check, detail, mend)
            }
        }
        (Some(..0), _) => Finding::ok(check, "real-time threads are never stopped"),
        _ => Finding::ok(check, "this kernel shows no limit"),
    }
}

fn isolation(host: &Host, cpu: usize) -> Finding {
    let check = "isolated-core";
    if host.isolated_cpus().contains(&cpu) {
        return Finding::ok(check, format!("the loop gets CPU {cpu}, which is isolated"));
    }
    let online = cpu_list(
        &host
            .read("sys/devices/system/cpu/online")
            .unwrap_or_default(),
    );
    match online[..] {
        [_, .., last] => Finding::warn(
            check,
            format!("the loop gets CPU {cpu}, which other tasks share"),
            host.kernel_arguments_command(&format!(
                "isolcpus={last} rcu_nocbs={last} irqaffinity=0-{}",
                last - 1
            )),
        ),
        _ => Finding::ok(check, "there is only one core, which cannot be isolated"),
    }
}

fn governor(host: &Host, cpu: usize) -> Finding {
    let check = "governor";
    match host.governor(cpu).as_deref() {
        None => Finding::ok(
            check,
            format!("the kernel does not scale the clock of CPU {cpu}"),
        ),
        Some("performance") => Finding::ok(check, format!("CPU {cpu} is on performance")),
        Some(other) => Finding::warn(
            check,
            format!("CPU {cpu} is on {other}, so its clock changes with the load"),
            format!(
                "echo performance | sudo tee \
                 /sys/devices/system/cpu/cpu{cpu}/cpufreq/scaling_governor"
            ),
        ),
    }
}

fn idle_states(host: &Host, rights: &Rights) -> Finding {
    let check = "idle-states";
    let folder = format!("sys/devices/system/cpu/cpu{}/cpuidle", rights.cpu);
    let exit_us = |state: &String| {
        let read = |name| host.read(format!("{folder}/{state}/{name}"));
        let enabled = read("disable").as_deref() != Some("1");
        read("latency")?.parse::<u32>().ok().filter(|_| enabled)
    };
    match host.entries(&folder).iter().filter_map(exit_us).max() {
        None | Some(..=HARMLESS_EXIT_US) => Finding::ok(check, "no slow idle state is in use"),
        Some(slowest) if rights.controls_idle_states => Finding::ok(
            check,
            format!("the slowest takes {slowest} us to leave; the loop holds them off"),
        ),
        Some(slowest) => Finding::warn(
            check,
            format!("the slowest takes {slowest} us to leave, and the loop may not hold it off"),
            Lack::IdleStateControl.mend(),
        ),
    }
}

fn clock_source(host: &Host) -> Finding {
    let check = "clock-source";
    let folder = "sys/devices/system/clocksource/clocksource0";
    let current = host.clock_source().unwrap_or_else(|| "unknown".to_owned());
    if !["hpet", "acpi_pm", "pit", "jiffies", "refined-jiffies"].contains(&current.as_str()) {
        return Finding::ok(check, current);
    }
    let available = host.read(format!("{folder}/available_clocksource"));
    let mend = if available.is_some_and(|list| list.split(' ').any(|name| name == "tsc")) {
        format!("echo tsc | sudo tee /{folder}/current_clocksource")
    } else {
        "sudo dmesg | grep -i -e tsc -e clocksource  # shows why the TSC was given up".to_owned()
    };
    let detail = format!("{current} is slow to read, which coarsens the spin");
    Finding::warn(check, detail, mend)
}

fn virtual_machine(host: &Host) -> Finding {
    let check = "hypervisor";
    let flags = host.field("proc/cpuinfo", "flags").unwrap_or_default();
    if !flags.split(' ').any(|flag| flag == "hypervisor") {
        return Finding::ok(check, "the processor shows none");
    }
    Finding::warn(
        check,
        "this is a virtual machine, which its host can stop at any time",
        "syncaxis jitter --keep-core-awake  # shows what is left; real hardware is the cure",
    )
}
