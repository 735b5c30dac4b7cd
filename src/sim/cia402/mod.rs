//! A CiA 402 drive, played from its EDS or DCF: modes 1, 3 and 6 to 10, on one or more axes.

mod access;
mod axis;
mod brake;
mod device;
mod dictionary;
mod homing;
mod modes;
mod objects;
mod power;
mod set_points;
mod setup;
mod touch_probe;
mod units;
mod view;

use std::time::Duration;

pub use axis::StandardAxis;
use device::Device;
pub(super) use dictionary::of as dictionary_of;
pub use setup::{AxisSetup, RecordEntry};

use super::{Node, NodeStatus, Quirks, Slave};
use crate::base::Time;
use crate::can::Frame;
use crate::canopen::eds::Eds;

/// The period of the drive's control loops.
const TICK_NANOS: i64 = 200_000;
const BOOT_TIME: Duration = Duration::from_millis(500);

pub struct StandardDrive {
    slave: Slave,
    device: Device,
}

impl StandardDrive {
    /// A drive that is pre-operational, with the default values of `eds`.
    pub fn new(node_id: u8, eds: &Eds, axes: &[AxisSetup]) -> Self {
        let mut slave = Slave::new(node_id, dictionary::of(eds, axes));
        slave.boot_time = BOOT_TIME;
        let mut device = Device::new(eds, axes);
        device.load(slave.dictionary());
        Self { slave, device }
    }

    pub fn set_quirks(&mut self, quirks: Quirks) {
        self.slave.quirks = quirks;
        self.device.quirks = quirks;
    }

    /// The axis with this [`AxisSetup::number`].
    pub fn axis(&self, number: u8) -> Option<&StandardAxis> {
        self.device.axes.iter().find(|axis| axis.number == number)
    }

    pub fn axis_mut(&mut self, number: u8) -> Option<&mut StandardAxis> {
        self.device
            .axes
            .iter_mut()
            .find(|axis| axis.number == number)
    }

    fn step(&mut self, until: Time) {
        self.device.step(until);
        self.slave.poll(until, &mut self.device);
        self.pass_on_news();
    }

    fn pass_on_news(&mut self) {
        let Self { slave, device } = self;
        if std::mem::take(&mut device.was_reset) {
            device.load(slave.dictionary());
        }
        while let Some((code, register)) = device.take_emergency() {
            slave.emergency(code, register, [0; 5], device.clock);
        }
        if std::mem::take(&mut device.lost_master) {
            slave.follow_error_behaviour(device.clock, device);
        }
    }
}

impl Node for StandardDrive {
    fn slave(&self) -> &Slave {
        &self.slave
    }

    fn slave_mut(&mut self) -> &mut Slave {
        &mut self.slave
    }

    fn skip_to(&mut self, now: Time) {
        self.device.clock = now;
    }

    fn advance(&mut self, now: Time) {
        while now.nanos_after(self.device.clock) >= TICK_NANOS {
            self.step(Time::from_nanos(self.device.clock.nanos() + TICK_NANOS));
        }
    }

    fn receive(&mut self, frame: &Frame, at: Time) {
        self.advance(at);
        if at > self.device.clock && self.slave.is_sync(frame) {
            self.step(at);
        }
        self.slave.receive(frame, at, &mut self.device);
        self.pass_on_news();
    }

    fn set_supply(&mut self, on: bool) {
        self.slave
            .set_supply(on, self.device.clock, &mut self.device);
        self.pass_on_news();
    }

    /// Of several axes it shows one with a fault, else one with power.
    fn status(&self) -> NodeStatus {
        let axes = self.device.axes.iter();
        let shown = axes.max_by_key(|axis| (axis.fault().is_some(), axis.has_power()));
        NodeStatus {
            node: self.slave.id(),
            nmt: self.slave.state(),
            drive: shown.map_or("no axis", |axis| axis.state.words()),
            alarm: None,
            fault: shown
                .and_then(StandardAxis::fault)
                .map(|code| (code, power::cause(code))),
        }
    }
}
