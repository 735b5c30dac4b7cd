//! The interrupts and kernel threads that an adapter's frames pass through.

use super::host::Host;

/// A kernel thread. That of an interrupt is made anew each time its interface comes up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KernelThread {
    pub pid: u32,
    pub name: String,
    /// Its SCHED_FIFO priority; 0 for an ordinary thread.
    pub priority: u8,
}

/// The way from an interface to the processor.
#[derive(Clone, Debug, Default)]
pub struct Interrupts {
    /// The adapter's own first, then that of its SPI or USB controller.
    pub numbers: Vec<u32>,
    pub threads: Vec<KernelThread>,
    pub is_on_usb: bool,
}

impl Interrupts {
    pub fn of(host: &Host, interface: &str) -> Self {
        let device = format!("sys/class/net/{interface}/device");
        let path = host.resolve(&device);
        let is_bus = |part: &String| part.starts_with("usb") || part == "spi_master";
        // The device itself, and all above it up to the controller of its bus.
        let controller = path.iter().position(is_bus);
        let top = controller.unwrap_or(path.len()).saturating_sub(1);
        let mut names = vec![interface];
        names.extend(path[top..].iter().rev().map(String::as_str));
        let mut found = Self {
            is_on_usb: controller.is_some_and(|place| path[place].starts_with("usb")),
            numbers: listed(host, &names),
            ..Self::default()
        };
        if found.numbers.is_empty() {
            let ups = "/..".repeat(path.len().saturating_sub(top + 1));
            found.numbers = told_by_device(host, &format!("{device}{ups}"));
        }
        let all = host.entries("proc").into_iter();
        let all: Vec<_> = all.filter_map(|pid| thread(host, &pid)).collect();
        for irq in &found.numbers {
            let prefix = format!("irq/{irq}-");
            let of_irq = all.iter().filter(|thread| thread.name.starts_with(&prefix));
            // A shared line has a thread for each device, under a name that may be cut short.
            let is_own = |thread: &&KernelThread| {
                let owner = &thread.name[prefix.len()..];
                names.iter().any(|name| name.starts_with(owner))
            };
            let any_own = of_irq.clone().any(|thread| is_own(&thread));
            let own = of_irq.filter(|thread| !any_own || is_own(thread));
            found.threads.extend(own.cloned());
        }
        // An SPI controller passes its messages on in a thread of its own name.
        let is_pump = |thread: &KernelThread| {
            thread.name.starts_with("spi") && names.contains(&thread.name.as_str())
        };
        found.threads.extend(all.into_iter().filter(is_pump));
        found
    }

    /// The threads that a loop of this priority can hold up.
    pub fn below(&self, priority: u8) -> impl Iterator<Item = &KernelThread> {
        self.threads
            .iter()
            .filter(move |thread| thread.priority <= priority)
    }
}

/// Drivers register under the interface's name or a device's.
fn listed(host: &Host, names: &[&str]) -> Vec<u32> {
    let table = host.read("proc/interrupts").unwrap_or_default();
    let mut numbers = Vec::new();
    for name in names {
        for (number, rest) in table.lines().filter_map(|line| line.split_once(':')) {
            let mut words = rest.split([' ', ',']);
            let is_named = words.any(|word| word == *name || word.ends_with(&format!(":{name}")));
            let number = number.trim().parse().ok();
            numbers.extend(number.filter(|number| is_named && !numbers.contains(number)));
        }
    }
    numbers
}

/// PCI devices also say it.
fn told_by_device(host: &Host, device: &str) -> Vec<u32> {
    let mut numbers = host.entries(&format!("{device}/msi_irqs"));
    if numbers.is_empty() {
        numbers.extend(host.read(format!("{device}/irq")));
    }
    let numbers = numbers.iter().filter_map(|number| number.parse().ok());
    numbers.filter(|irq| *irq != 0).collect()
}

fn thread(host: &Host, pid: &str) -> Option<KernelThread> {
    let number = pid.parse().ok()?;
    let stat = host.read(format!("proc/{pid}/stat"))?;
    let (name, fields) = stat.split_once('(')?.1.rsplit_once(") ")?;
    Some(KernelThread {
        pid: number,
        name: name.to_owned(),
        // The 40th field; these start at the third.
        priority: fields.split(' ').nth(37)?.parse().ok()?,
    })
}
