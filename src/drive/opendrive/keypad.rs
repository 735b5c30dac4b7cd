//! What has to be set in the drive for it to match the machine file.

use std::fmt;

use super::Parameter::{C, P};
use super::{Edge, Interpolation, LimitSwitches, Parameter, Settings};
use crate::can::Bitrate;
use crate::canopen::NodeId;

#[derive(Clone, Copy, Debug)]
pub struct Setting {
    pub parameter: Parameter,
    pub value: f64,
    pub meaning: &'static str,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let assignment = format!("{} = {}", self.parameter, self.value);
        write!(f, "{assignment:<14}{}", self.meaning)
    }
}

fn setting(parameter: Parameter, value: impl Into<f64>, meaning: &'static str) -> Setting {
    let value = value.into();
    Setting {
        parameter,
        value,
        meaning,
    }
}

impl Setting {
    /// Node id and bit rate. A drive that answers has them right, so they are never read.
    pub fn of_the_bus(node: NodeId, bitrate: Bitrate) -> [Self; 2] {
        let faster = Bitrate::STANDARD
            .iter()
            .filter(|&&rate| rate > bitrate.bits_per_second());
        [
            setting(P(162), node.get(), "node id; read at power-on"),
            setting(C(48), faster.count() as u8, "bit rate; read at power-on"),
        ]
    }
}

impl Settings {
    pub fn keypad(&self) -> Vec<Setting> {
        let mut list = vec![match self.velocity_only {
            false => setting(C(90), 1, "position control by CAN"),
            true => setting(C(90), 2, "velocity reference only"),
        }];
        if self.latches_zero() {
            list.push(match self.zero_edge {
                Edge::Rising => setting(C(91), 0, "zero on the rising edge of I29"),
                Edge::Falling => setting(C(91), 1, "zero on the falling edge of I29"),
            });
        }
        list.extend(self.limit_switches.map(|switches| {
            let meaning = match switches {
                LimitSwitches::Off => "no limit switches",
                LimitSwitches::Rising => "limit switches trip on the rising edge",
                LimitSwitches::Falling => "limit switches trip on the falling edge",
            };
            setting(C(92), switches as u8, meaning)
        }));
        let interpolation = match self.interpolation {
            Interpolation::Linear => "linear interpolation",
            Interpolation::Cubic => "cubic interpolation",
            Interpolation::CubicWithTorque => "cubic interpolation with torque feed-forward",
        };
        list.push(setting(C(93), self.interpolation as u8, interpolation));
        list.push(match self.classic {
            true => setting(C(94), 0, "classic control, by the run input"),
            false => setting(C(94), 1, "control by the DS402 control word"),
        });
        list.push(match self.homing {
            None => setting(C(95), 0, "no homing"),
            Some(_) if self.latches_zero() => setting(C(95), 1, "zero on I29"),
            // Here the master sets C95 itself, through 6060h.
            Some(_) => setting(
                P(65),
                self.p65_rpm,
                "top speed in rpm; homing speeds scale with it",
            ),
        });
        let given = [
            (38, self.p38, "position gain in 1/s"),
            (
                180,
                self.p180.map(f64::from),
                "following-error limit, low word",
            ),
            (
                181,
                self.p181.map(f64::from),
                "following-error limit, high word",
            ),
            (183, self.p183.map(f64::from), "SYNC tolerance in us"),
            (184, self.p184.map(f64::from), "start-up time in ms"),
        ];
        for (number, value, meaning) in given {
            list.extend(value.map(|value| setting(P(number), value, meaning)));
        }
        list
    }
}
