//! The drive's parameters (1.1, 1.2), and the objects through which the simulator offers them.

use std::ops::RangeInclusive;

use crate::sim::{Abort, Address};

pub(super) const P: u16 = 0x200D;
pub(super) const C: u16 = 0x200E;

/// The sub-indices of 200Dh and 200Eh, and the values that each takes.
pub(super) const PARAMETERS: [(Address, RangeInclusive<u32>); 18] = [
    ((P, 20), 1..=19_999),
    ((P, 21), 1..=19_999),
    ((P, 22), 1..=19_999),
    ((P, 23), 1..=19_999),
    ((P, 38), 0..=500),
    ((P, 65), 1..=60_000),
    ((P, 180), 0..=65_535),
    ((P, 181), 0..=16_383),
    ((P, 182), 1..=16_383),
    ((P, 183), 0..=19_000),
    ((P, 184), 0..=30_000),
    ((C, 63), 0..=1),
    ((C, 90), 0..=2),
    ((C, 91), 0..=1),
    ((C, 92), 0..=2),
    ((C, 93), 0..=2),
    ((C, 94), 0..=1),
    ((C, 95), 0..=2),
];

/// What is set on the drive itself. The default is a drive from the factory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Keypad {
    /// P20 to P23 as one value: the seconds that a stop from P65 takes.
    pub stop_ramp_s: f64,
    /// The position gain, in 1/s.
    pub p38: f64,
    /// The top speed.
    pub p65_rpm: f64,
    /// The following-error limit is P181 x 65536 + P180 counts.
    pub p180: u32,
    pub p181: u32,
    /// The dead band of the SYNC lock, in 25 ns. It can be set, and has no effect.
    pub p182: u32,
    /// The tolerance on the SYNC period, in us.
    pub p183: u32,
    /// The start-up time for torque feed-forward, in ms.
    pub p184: u32,
    /// Control by CAN: 0 off, 1 position, 2 speed only.
    pub c90: u8,
    /// The edge of I29 that latches: 0 rising, 1 falling.
    pub c91: u8,
    /// Limit switches: 0 off, 1 alarm on the rising edge, 2 on the falling edge.
    pub c92: u8,
    /// Interpolation: 0 linear, 1 cubic, 2 cubic with torque feed-forward.
    pub c93: u8,
    /// 0 run input alone, 1 control word.
    pub c94: u8,
    /// Homing: 0 off, 1 latch on I29, 2 DS402.
    pub c95: u8,
    /// Read once, when the drive is built, and kept within 1 to 50 kHz.
    pub pwm_hz: f64,
}

impl Default for Keypad {
    fn default() -> Self {
        Self {
            stop_ramp_s: 0.1,
            p38: 0.0,
            p65_rpm: 3000.0,
            p180: 1000,
            p181: 1,
            p182: 400,
            p183: 250,
            p184: 0,
            c90: 0,
            c91: 0,
            c92: 0,
            c93: 0,
            c94: 0,
            c95: 0,
            pwm_hz: 5000.0,
        }
    }
}

impl Keypad {
    /// P65 in turns a second.
    pub(super) fn top_speed(&self) -> f64 {
        self.p65_rpm * (1.0 / 60.0)
    }

    pub(super) fn following_limit(&self) -> f64 {
        f64::from(self.p181) * 65_536.0 + f64::from(self.p180)
    }

    pub(super) fn read(&self, address: Address) -> Option<u32> {
        Some(match address {
            (P, 20..=23) => (self.stop_ramp_s * 100.0).round() as u32,
            (P, 38) => (self.p38 * 10.0).round() as u32,
            (P, 65) => self.p65_rpm.round() as u32,
            (P, 180) => self.p180,
            (P, 181) => self.p181,
            (P, 182) => self.p182,
            (P, 183) => self.p183,
            (P, 184) => self.p184,
            (C, 63) => 0,
            (C, 90) => self.c90.into(),
            (C, 91) => self.c91.into(),
            (C, 92) => self.c92.into(),
            (C, 93) => self.c93.into(),
            (C, 94) => self.c94.into(),
            (C, 95) => self.c95.into(),
            _ => return None,
        })
    }

    pub(super) fn write(&mut self, address: Address, value: u32) -> Result<(), Abort> {
        let parameter = PARAMETERS.into_iter().find(|p| p.0 == address);
        let (_, range) = parameter.ok_or(Abort::NO_SUB_INDEX)?;
        match address {
            _ if value < *range.start() => return Err(Abort::TOO_LOW),
            _ if value > *range.end() => return Err(Abort::TOO_HIGH),
            (P, 20..=23) => self.stop_ramp_s = f64::from(value) / 100.0,
            (P, 38) => self.p38 = f64::from(value) / 10.0,
            (P, 65) => self.p65_rpm = value.into(),
            (P, 180) => self.p180 = value,
            (P, 181) => self.p181 = value,
            (P, 182) => self.p182 = value,
            (P, 183) => self.p183 = value,
            (P, 184) => self.p184 = value,
            (C, 90) => self.c90 = value as u8,
            (C, 91) => self.c91 = value as u8,
            (C, 92) => self.c92 = value as u8,
            (C, 93) => self.c93 = value as u8,
            (C, 94) => self.c94 = value as u8,
            (C, 95) => self.c95 = value as u8,
            _ => {}
        }
        Ok(())
    }
}
