//! The simulated drives of a machine, set up as its checklist would have a person do it.

use super::{Description, Drive, Servo};
use crate::drive::opendrive::{Edge, Settings};
use crate::sim::{Keypad, Node, OpenDrive};

/// A simulated drive's position gain where the machine file names none.
const SIMULATED_P38: f64 = 30.0;

impl Description {
    pub fn simulated_nodes(&self, bus: usize) -> Vec<Box<dyn Node>> {
        let node = |servo: &Servo| -> Box<dyn Node> {
            match &servo.drive {
                Drive::OpenDrive(settings) => {
                    let keypad = keypad(settings, servo);
                    Box::new(OpenDrive::new(
                        servo.node.get(),
                        keypad,
                        &servo.plant,
                        settings.homing.is_some(),
                    ))
                }
            }
        };
        self.servos
            .iter()
            .filter(|servo| servo.bus == bus)
            .map(node)
            .collect()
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
