//! One bus as the engine holds it, and the checks before a real one is used.

use std::time::Duration;

use crate::base::{Cause, Error, Result, Time};
use crate::can::{Arrival, Bus, BusError, Frame, Inbox, Interface, Rebinder, SocketBus};
use crate::config::Description;
use crate::master::{Budget, BusIndex, SYNC};
use crate::rt;
use crate::sim::SimBus;
use crate::text::counted;

/// How long a real bus is listened to before the first frame is sent.
const LISTEN_TIME: Duration = Duration::from_millis(120);

pub enum Port {
    Socket(Box<SocketBus>),
    Simulated(Box<SimBus>),
}

impl Port {
    pub fn open(machine: &Description, bus: BusIndex) -> Result<Self> {
        let bitrate = machine.plan.buses[bus].bitrate;
        if machine.buses[bus].is_simulated() {
            return Ok(Self::Simulated(Box::new(SimBus::new(
                bitrate,
                machine.simulated_nodes(bus),
            ))));
        }
        let name = &machine.buses[bus].interface;
        let mut socket = SocketBus::open(name)?;
        check_interface(
            &Interface::query(name)?,
            bitrate.bits_per_second(),
            Budget::of(&machine.plan, bus).frames,
        )?;
        listen(&mut socket, name)?;
        Ok(Self::Socket(Box::new(socket)))
    }

    pub fn bus(&mut self) -> &mut dyn Bus {
        match self {
            Self::Socket(socket) => socket.as_mut(),
            Self::Simulated(simulator) => simulator.as_mut(),
        }
    }

    pub fn is_simulated(&self) -> bool {
        matches!(self, Self::Simulated(_))
    }

    pub fn rebinder(&self) -> Option<Rebinder> {
        match self {
            Self::Socket(socket) => Some(socket.rebinder()),
            Self::Simulated(_) => None,
        }
    }

    pub fn send_all(&mut self, frames: &[Frame], now: Time) -> Result<(), BusError> {
        match self.bus().send(frames, now)? {
            taken if taken < frames.len() => Err(BusError::QueueFull),
            _ => Ok(()),
        }
    }
}

fn check_interface(interface: &Interface, bitrate: u32, frames: usize) -> Result<()> {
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

/// A reset sent into another master's machine would stop it dead.
fn listen(socket: &mut SocketBus, name: &str) -> Result<()> {
    let end = rt::now() + LISTEN_TIME;
    let mut inbox = Inbox::new();
    while rt::now() < end && socket.wait(end.since(rt::now())) {
        let received = socket.receive(&mut inbox, rt::now());
        received.map_err(|error| Error::machine(format_args!("{name}: {error}")))?;
        if inbox
            .drain(..)
            .any(|item| matches!(item.what, Arrival::Frame(frame) if frame.id() == SYNC))
        {
            return Err(Error::new(
                Cause::SecondMaster,
                format_args!("another master is sending SYNC on {name}; stop it first"),
            ));
        }
    }
    Ok(())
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
        let refusal = |bitrate, frames| {
            check_interface(&interface, bitrate, frames)
                .unwrap_err()
                .to_string()
        };
        assert!(check_interface(&interface, 500_000, 10).is_ok());
        assert!(refusal(500_000, 11).ends_with("ip link set can0 txqueuelen 11"));
        assert!(refusal(1_000_000, 10).ends_with("up type can bitrate 1000000"));
    }
}
