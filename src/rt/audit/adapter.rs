//! A CAN interface, its queue and its interrupt.

use super::Finding;
use crate::can::{Bitrate, Interface};
use crate::rt::Options;
use crate::rt::host::{Host, cpu_list};

/// Holds a cycle's frames for as many axes as fit on one bus.
const ROOMY_QUEUE: u32 = 128;

/// `needed` says that it is a failure for this interface to be down.
pub fn audit(host: &Host, interface: &Interface, cpu: usize, needed: bool) -> Vec<Finding> {
    let mut findings = vec![state(interface, needed)];
    if !interface.is_virtual {
        findings.push(bitrate(interface));
        findings.push(queue(interface));
        findings.extend(attachment(host, &interface.name, cpu));
    }
    for finding in &mut findings {
        finding.interface = Some(interface.name.clone());
    }
    findings
}

/// A command that changes a setting, which takes an interface that is down.
fn reconfigure(name: &str, setting: &str) -> String {
    format!("sudo ip link set {name} down && sudo ip link set {name} up type can {setting}")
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
            reconfigure(name, "listen-only off"),
        )
    } else if interface.bus_off {
        let detail = "it is bus-off; check the bit rate, the wiring and both terminators";
        Finding::fail(check, detail, reconfigure(name, "restart-ms 100"))
    } else if interface.is_virtual {
        Finding::ok(
            check,
            "up, and virtual: it has no bit rate, queue or interrupt",
        )
    } else if interface.restart_ms == Some(0) {
        let detail = "up, but it would not come back by itself after bus-off";
        Finding::warn(check, detail, reconfigure(name, "restart-ms 100"))
    } else {
        Finding::ok(check, "up")
    }
}

fn bitrate(interface: &Interface) -> Finding {
    let check = "bit-rate";
    let mend = reconfigure(&interface.name, "bitrate 1000000");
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

fn attachment(host: &Host, name: &str, cpu: usize) -> Vec<Finding> {
    let device = format!("sys/class/net/{name}/device");
    let path = host.resolve(&device);
    if path.iter().any(|part| part.starts_with("usb")) || name.starts_with("slcan") {
        return vec![Finding::warn(
            "adapter",
            "it is on USB or a serial line, whose polling can add 125 us to 1 ms to a SYNC",
            format!("syncaxis jitter --interface {name}  # shows how much; PCIe cards avoid it"),
        )];
    }
    let mut findings = vec![Finding::ok("adapter", "it is not on USB")];
    let device_name = path.last().map_or(name, String::as_str);
    match interrupt_number(host, &device, &[name, device_name]) {
        Some(irq) => {
            findings.push(interrupt_affinity(host, irq, cpu));
            findings.push(interrupt_priority(host, irq, &[name, device_name]));
        }
        None => findings.push(Finding::warn(
            "interrupt-affinity",
            "its interrupt was not found, so its core and priority are unchecked",
            "cat /proc/interrupts  # with the interface up",
        )),
    }
    findings
}

/// Drivers register under the interface's name or the device's; PCI devices also say it.
fn interrupt_number(host: &Host, device: &str, names: &[&str]) -> Option<u32> {
    let table = host.read("proc/interrupts").unwrap_or_default();
    let listed = table.lines().find_map(|line| {
        let (number, rest) = line.split_once(':')?;
        let mut words = rest.split([' ', ',']);
        words
            .any(|word| names.contains(&word))
            .then(|| number.trim().parse().ok())?
    });
    listed
        .or_else(|| {
            host.entries(&format!("{device}/msi_irqs"))
                .first()?
                .parse()
                .ok()
        })
        .or_else(|| host.read(format!("{device}/irq"))?.parse().ok())
        .filter(|irq| *irq != 0)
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

fn interrupt_priority(host: &Host, irq: u32, names: &[&str]) -> Finding {
    let check = "interrupt-priority";
    let prefix = format!("irq/{irq}-");
    let thread = |pid: String| {
        let stat = host.read(format!("proc/{pid}/stat"))?;
        let (name, fields) = stat.split_once('(')?.1.rsplit_once(") ")?;
        let owner = name.strip_prefix(&prefix)?;
        // A shared line has a thread for each device, under a name that may be cut short.
        let foreign = !names.iter().any(|name| name.starts_with(owner));
        // The 40th field; these start at the third.
        let priority = fields.split(' ').nth(37)?.parse::<u8>().ok()?;
        Some((foreign, priority, pid))
    };
    match host.entries("proc").into_iter().filter_map(thread).min() {
        None => Finding::ok(
            check,
            format!("IRQ {irq} has no thread that could be held up"),
        ),
        Some((_, priority, pid)) if priority <= Options::default().priority => Finding::warn(
            check,
            format!(
                "the thread of IRQ {irq} has priority {priority}, so the spin or a disk can hold frames up"
            ),
            format!("sudo chrt -f -p 85 {pid}"),
        ),
        Some((_, priority, _)) => Finding::ok(
            check,
            format!("the thread of IRQ {irq} has priority {priority}"),
        ),
    }
}
