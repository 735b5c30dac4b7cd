//! What a machine needs of a real interface, checked at the start and whenever it comes back.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::base::{Error, Result, Time};
use crate::can::{Echo, Interface, Rebinder};
use crate::canopen::NodeId;
use crate::config::Description;
use crate::master::{Budget, BusIndex};
use crate::rt::{self, Host, Interrupts, IrqPriority};
use crate::text::counted;

/// How often an interface that is down or gone is looked for.
const POLL_INTERVAL: Duration = Duration::from_millis(200);

pub struct Needs {
    bitrate: u32,
    /// Those of one cycle.
    frames: usize,
    /// That of the loop, which the adapter's threads have to exceed.
    priority: u8,
    irq_priority: Option<u8>,
}

impl Needs {
    pub fn of(machine: &Description, bus: BusIndex) -> Self {
        Self {
            bitrate: machine.plan.buses[bus].bitrate.bits_per_second(),
            frames: Budget::of(&machine.plan, bus).frames,
            priority: machine.realtime.priority,
            irq_priority: machine.realtime.irq_priority,
        }
    }

    /// # Errors
    /// If the interface has another bit rate, or too short a queue.
    pub fn check(&self, interface: &Interface) -> Result<()> {
        let Self {
            bitrate, frames, ..
        } = *self;
        let name = &interface.name;
        let problem = match (interface.bitrate, interface.queue_length) {
            (Some(found), _) if found != bitrate => format!(
                "runs at {found} bit/s, and the machine file says {bitrate}; change the file, or run: {}",
                interface.bitrate_command(bitrate)
            ),
            (_, Some(length)) if (length as usize) < frames => format!(
                "queues {}, and a cycle has {frames}; run: sudo ip link set {name} txqueuelen {frames}",
                counted(length, "frame")
            ),
            _ => return Ok(()),
        };
        Err(Error::machine(format_args!("{name} {problem}")))
    }

    /// Gives the adapter's threads their priority, and says what is wrong with it then.
    fn slow_threads(&self, name: &str, setter: Option<&mut IrqPriority>) -> Option<String> {
        if let Some(Err(words)) = setter.map(IrqPriority::apply) {
            return Some(format!("{name}: {words}"));
        }
        let finding = rt::interrupt_priority(&Interrupts::of(&Host::this(), name), self.priority);
        Some(format!(
            "{name}: {}; mend: {}",
            finding.detail, finding.mend?
        ))
    }
}

pub struct PortWatch {
    rebinder: Rebinder,
    needs: Needs,
    irq_priority: Option<IrqPriority>,
    warnings: Vec<String>,
    due: Time,
}

impl PortWatch {
    pub fn new(
        rebinder: Rebinder,
        needs: Needs,
        interface: &Interface,
        neighbours: &BTreeSet<NodeId>,
    ) -> Self {
        let Interface { name, adapter, .. } = interface;
        let ids: Vec<String> = neighbours.iter().map(NodeId::to_string).collect();
        let listed = (!ids.is_empty()).then(|| {
            let nodes = counted(ids.len(), "node");
            format!(
                "{name} also has {nodes} that the machine file does not name: {}",
                ids.join(", ")
            )
        });
        let early = (adapter.echo() == Echo::Early).then(|| {
            format!(
                "{name} ({}) echoes a frame before it is on the wire. So the jitter and the log show when \
                 frames were handed over, and a lost bus is found only from the nodes' answers",
                adapter.driver
            )
        });
        let mut irq_priority = (needs.irq_priority).map(|to| IrqPriority::new(name, to));
        let slow = needs.slow_threads(name, irq_priority.as_mut());
        let warnings = [listed, early, slow];
        Self {
            rebinder,
            needs,
            irq_priority,
            warnings: warnings.into_iter().flatten().collect(),
            due: Time::ZERO,
        }
    }

    /// Ties the socket to an interface that is back, and gives the warnings that are new.
    pub fn poll(&mut self) -> Vec<String> {
        if rt::now() >= self.due {
            self.due = rt::now() + POLL_INTERVAL;
            if let Some(interface) = self.rebinder.poll() {
                let unfit = self
                    .needs
                    .check(&interface)
                    .err()
                    .map(|error| error.to_string());
                let slow = (self.needs).slow_threads(&interface.name, self.irq_priority.as_mut());
                let found = unfit.into_iter().chain(slow);
                self.warnings
                    .extend(found.map(|words| format!("the link is back, and {words}")));
            }
        }
        std::mem::take(&mut self.warnings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_queue_or_another_bit_rate_is_refused_with_its_command() {
        let interface = Interface {
            name: "can0".into(),
            index: 2,
            up: true,
            is_virtual: false,
            bitrate: Some(500_000),
            queue_length: Some(10),
            queue_discipline: "pfifo_fast".into(),
            restart_ms: Some(0),
            bus_off: false,
            listen_only: false,
            adapter: crate::can::Adapter {
                driver: "kvaser_pci".into(),
                takes_settings: true,
            },
        };
        let check = |bitrate, frames| {
            Needs {
                bitrate,
                frames,
                priority: 80,
                irq_priority: None,
            }
            .check(&interface)
        };
        let refusal = |bitrate, frames| check(bitrate, frames).unwrap_err().to_string();
        assert!(check(500_000, 10).is_ok());
        assert!(refusal(500_000, 11).ends_with("ip link set can0 txqueuelen 11"));
        assert!(refusal(1_000_000, 10).ends_with("up type can bitrate 1000000"));
    }
}
