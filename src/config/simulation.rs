//! The simulated drives of a machine, set up as its checklist would have a person do it.

use super::{Description, Device, Drive, Servo};
use crate::drive::cia402::{FeedForward, RecordPart, Source, Unit};
use crate::drive::opendrive::{Edge, Settings};
use crate::master::BusIndex;
use crate::motion::AxisIndex;
use crate::sim::{
    AxisSetup, Encoder, IoModule, Keypad, Node, OpenDrive, RecordEntry, StandardDrive,
};

/// A simulated drive's position gain where the machine file names none.
const SIMULATED_P38: f64 = 30.0;

impl Description {
    pub fn simulated_nodes(&self, bus: BusIndex) -> Vec<Box<dyn Node>> {
        let nodes = self.plan.nodes.iter().filter(|node| node.bus == bus);
        let simulated = nodes.map(|node| match node.device.map(|it| &self.io.devices[it]) {
            Some(device) => self.simulated_device(device),
            None => self.simulated_node(&node.axes),
        });
        simulated.collect()
    }

    fn simulated_device(&self, device: &Device) -> Box<dyn Node> {
        let (id, eds) = (device.node.get(), &device.eds);
        match device.encoder {
            Some(encoder) => Box::new(Encoder::new(id, eds, self.encoders[encoder].sim)),
            None => Box::new(IoModule::new(id, eds, &device.wires)),
        }
    }

    fn simulated_node(&self, servos: &[AxisIndex]) -> Box<dyn Node> {
        let servo = &self.servos[servos[0]];
        let id = servo.node.get();
        match &servo.drive {
            Drive::OpenDrive(settings) => {
                let keypad = keypad(settings, servo);
                Box::new(OpenDrive::new(
                    id,
                    keypad,
                    &servo.plant,
                    settings.homing.is_some(),
                ))
            }
            Drive::Cia402(settings) => {
                let axes: Vec<AxisSetup> = servos
                    .iter()
                    .filter_map(|&servo| self.standard_axis(servo))
                    .collect();
                Box::new(StandardDrive::new(id, &settings.eds, &axes))
            }
        }
    }

    /// A motor that is fast enough, and a drive whose 60C1h and units are what the machine file says.
    fn standard_axis(&self, index: AxisIndex) -> Option<AxisSetup> {
        let servo = &self.servos[index];
        let (settings, limits) = (servo.cia402()?, self.plan.axes[index].limits);
        let entries = |part: &RecordPart| match part {
            RecordPart::Position => vec![RecordEntry::Position],
            RecordPart::PositionWords => vec![RecordEntry::PositionLow, RecordEntry::PositionHigh],
            RecordPart::Velocity => vec![RecordEntry::Velocity],
            RecordPart::Constant(_) => vec![RecordEntry::Ignored],
        };
        let mut plant = servo.plant.clone();
        let by_key = |unit: &Unit| (unit.source == Source::Key).then_some(unit.per_turn);
        let (habits, units) = (&mut plant.drive, &settings.units);
        habits.velocity_unit = habits.velocity_unit.or(by_key(&units.velocity));
        habits.acceleration_unit = habits.acceleration_unit.or(by_key(&units.acceleration));
        habits.needs_feed_forward |= settings.feed_forward != FeedForward::Off;
        Some(AxisSetup {
            number: settings.number,
            counts_per_turn: by_key(&units.position),
            top_speed: AxisSetup::default().top_speed.max(limits.velocity),
            record: settings.record.iter().flat_map(entries).collect(),
            switches_for: settings.homing.and_then(|homing| homing.method),
            plant,
        })
    }
}

fn keypad(settings: &Settings, servo: &Servo) -> Keypad {
    let factory = Keypad::default();
    Keypad {
        p38: settings.p38.unwrap_or(SIMULATED_P38),
        p65_rpm: settings.p65_rpm,
        p180: settings.p180.unwrap_or(factory.p180),
        p181: settings.p181.unwrap_or(factory.p181),
        p183: settings.p183.unwrap_or(factory.p183),
        p184: settings.p184.unwrap_or(servo.plant.startup_time_ms as u32),
        c90: if settings.velocity_only { 2 } else { 1 },
        c91: (settings.zero_edge == Edge::Falling).into(),
        c92: settings.limit_switches.map_or(1, |switches| switches as u8),
        c93: settings.interpolation as u8,
        c94: (!settings.classic).into(),
        c95: settings.latches_zero().into(),
        pwm_hz: settings.pwm_hz,
        ..factory
    }
}
