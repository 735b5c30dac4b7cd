//! One bus as the engine holds it, and the checks before a real one is used.

use super::port_watch::{Needs, PortWatch};
use crate::base::{Cause, Error, Result, Time};
use crate::can::{Bus, BusError, Frame, Interface, SocketBus};
use crate::config::{Description, Line};
use crate::master::BusIndex;
use crate::sim::SimBus;

pub enum Port {
    Socket(Box<SocketBus>, Option<Box<PortWatch>>),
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
        let mut line = Line::real(SocketBus::open(name)?);
        let (interface, needs) = (Interface::query(name)?, Needs::of(machine, bus));
        needs.check(&interface)?;
        // A reset sent into another master's machine would stop it dead.
        if line.has_master() == Some(true) {
            let words = format!("another master is sending SYNC on {name}; stop it first");
            return Err(Error::new(Cause::SecondMaster, words));
        }
        let neighbours = machine.neighbours(bus, &mut line);
        let socket = SocketBus::open(name)?;
        let watch = PortWatch::new(socket.rebinder(), needs, &interface, &neighbours);
        Ok(Self::Socket(Box::new(socket), Some(Box::new(watch))))
    }

    pub fn bus(&mut self) -> &mut dyn Bus {
        match self {
            Self::Socket(socket, _) => socket.as_mut(),
            Self::Simulated(simulator) => simulator.as_mut(),
        }
    }

    pub fn is_simulated(&self) -> bool {
        matches!(self, Self::Simulated(_))
    }

    pub fn take_watch(&mut self) -> Option<PortWatch> {
        match self {
            Self::Socket(_, watch) => watch.take().map(|watch| *watch),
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
