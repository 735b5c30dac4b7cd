//! A CAN interface, its queue and its interrupt.

use super::Finding;
use crate::can::{Bitrate, Echo, Interface};
use crate::rt::host::{Host, cpu_list};
use crate::rt::{Interrupts, KernelThread, Options};

/// Holds a cycle's frames for as many axes as fit on one bus.
const ROOMY_QUEUE: u32 = 128;

/// `needed` says that it is a failure for this interface to be down.
pub fn audit(host: &Host, interface: &Interface, cpu: usize, needed: bool) -> Vec<Finding> {
    let mut findings = vec![state(interface, needed)];
    if !interface.is_virtual {
        findings.push(bitrate(interface));
        findings.push(queue(interface));
        findings.extend(attachment(host, interface, cpu));
    }
    for finding in &mut findings {
        finding.interface = Some(interface.name.clone());
    }
    findings
}

fn state(interface: &Interface, needed: bool) -> Finding {
    let (check, name) = ("interface", &interface.name);
    if !interface.up {
        let finding = if needed { Finding::fail } else { Finding::warn };
        finding(check, "it is down", interface.up_command())
    } else if interface.listen_only {
        Finding::fail(
            check,
            "it may only listen",
            interface.setting_command("listen-only off"),
        )
    } else if interface.bus_off {
        let detail = "it is bus-off; check the bit rate, the wiring and both terminators";
        let mend = match interface.adapter.restarts() {
            true => interface.setting_command("restart-ms 100"),
            false => Interface::restart_command(name),
        };
        Finding::fail(check, detail, mend)
    } else if interface.is_virtual {
        Finding::ok(
            check,
            "up, and virtual: it has no bit rate, queue or interrupt",
        )
    } else if !interface.adapter.restarts() {
        let detail =
            "up; the kernel cannot restart this adapter, so after bus-off take it down and up";
        Finding::ok(check, detail)
    } else if interface.restart_ms == Some(0) {
        let detail = "up, but it would not come back by itself after bus-off";
        Finding::warn(check, detail, interface.setting_command("restart-ms 100"))
    } else {
        Finding::ok(check, "up")
    }
}

fn bitrate(interface: &Interface) -> Finding {
    let check = "bit-rate";
    let mend = interface.bitrate_command(1_000_000);
    match interface.bitrate {
        Some(rate) if Bitrate::new(rate).is_some() => Finding::ok(check, format!("{rate} bit/s")),
        Some(rate) => Finding::fail(check, format!("{rate} bit/s is not a CANopen rate"), mend),
        None => Finding::warn(check, "none is set, or the driver does not tell", mend),
    }
}

fn queue(interface: &Interface) -> Finding {
    let (check, name) = ("queue", &interface.name);
    let discipline = interface.queue_discipline.as_str();
    match interface.queue_length {
        None => Finding::ok(check, "there is none"),
        Some(_) if !["pfifo_fast", "pfifo", "noop"].contains(&discipline) => Finding::warn(
            check,
            format!("{discipline} may drop, delay or reorder frames"),
            format!("sudo tc qdisc replace dev {name} root pfifo_fast"),
        ),
        Some(length @ ..ROOMY_QUEUE) => Finding::warn(
            check,
            format!("it holds {length} frames, which a cycle of several axes can exceed"),
            format!("sudo ip link set {name} txqueuelen {ROOMY_QUEUE}"),
        ),
        Some(length) => Finding::ok(check, format!("it holds {length} frames")),
    }
}

fn attachment(host: &Host, interface: &Interface, cpu: usize) -> Vec<Finding> {
    let Interface { name, adapter, .. } = interface;
    let interrupts = Interrupts::of(host, name);
    let priority = || interrupt_priority(&interrupts, Options::default().priority);
    if interrupts.is_on_usb || adapter.is_serial() {
        let detail =
            "it is on USB or a serial line, whose polling can add 125 us to 1 ms to a SYNC";
        let finding = match adapter.echo() {
            Echo::Acknowledged => Finding::warn(
                "adapter",
                detail,
                format!(
                    "syncaxis jitter --interface {name}  # shows how much; PCIe cards avoid it"
                ),
            ),
            Echo::Early => Finding::warn(
                "adapter",
                format!(
                    "{detail}; {} echoes a frame before it is on the wire, so `jitter` cannot show how much",
                    adapter.driver
                ),
                "candump -H -t d any,080:7FF  # on a second adapter that stamps frames itself",
            ),
        };
        let has_threads = !interrupts.threads.is_empty();
        return [finding]
            .into_iter()
            .chain(has_threads.then(priority))
            .collect();
    }
    let mut findings = vec![Finding::ok("adapter", "it is not on USB")];
    match interrupts.numbers.first() {
        Some(&irq) => findings.extend([interrupt_affinity(host, irq, cpu), priority()]),
        None => findings.push(Finding::warn(
            "interrupt-affinity",
            "its interrupt was not found, so its core and priority are unchecked",
            "cat /proc/interrupts  # with the interface up",
        )),
    }
    findings
}

fn interrupt_affinity(host: &Host, irq: u32, cpu: usize) -> Finding {
    let check = "interrupt-affinity";
    let file = format!("proc/irq/{irq}/smp_affinity_list");
    let list = host.read(&file).unwrap_or_default();
    if cpu_list(&list) == [cpu] {
        return Finding::ok(check, format!("IRQ {irq} is on the loop's CPU {cpu}"));
    }
    Finding::warn(
        check,
        format!("IRQ {irq} may run on CPU {list}, not just on the loop's CPU {cpu}"),
        format!("echo {cpu} | sudo tee /{file}"),
    )
}

/// Whether a loop of this priority can hold up the adapter's frames.
pub fn interrupt_priority(interrupts: &Interrupts, priority: u8) -> Finding {
    let check = "interrupt-priority";
    let words =
        |thread: &KernelThread| format!("thread {} has priority {}", thread.name, thread.priority);
    let low: Vec<_> = interrupts.below(priority).collect();
    if low.is_empty() {
        let lowest = interrupts
            .threads
            .iter()
            .min_by_key(|thread| thread.priority);
        let none = || "it has no thread that could be held up".to_owned();
        return Finding::ok(check, lowest.map_or_else(none, words));
    }
    let above = (priority + 5).min(99);
    let mends = low
        .iter()
        .map(|thread| format!("sudo chrt -f -p {above} {}", thread.pid));
    let threads: Vec<_> = low.iter().copied().map(words).collect();
    Finding::warn(
        check,
        format!(
            "{}, so the spin or a disk can hold frames up",
            threads.join(", and ")
        ),
        format!(
            "{}  # again each time the interface comes up; or put irq_priority = {above} under \
             [realtime] in the machine file, and each run does it",
            mends.collect::<Vec<_>>().join(" && ")
        ),
    )
}
