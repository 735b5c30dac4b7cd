//! What has been written to the objects of one axis.

use std::time::Duration;

use super::setup::RecordEntry;
use super::units::Factors;
use crate::sim::Address;
use crate::sim::interpolator::Knot;

pub(super) const PROFILE_POSITION: i8 = 1;
pub(super) const PROFILE_VELOCITY: i8 = 3;
pub(super) const HOMING: i8 = 6;
pub(super) const INTERPOLATED: i8 = 7;
pub(super) const CYCLIC: i8 = 8;
pub(super) const CYCLIC_VELOCITY: i8 = 9;
pub(super) const CYCLIC_TORQUE: i8 = 10;

/// Starts homing, enables interpolation, or gives a set-point.
pub(super) const START: u16 = 1 << 4;
pub(super) const CHANGE_AT_ONCE: u16 = 1 << 5;
pub(super) const RELATIVE: u16 = 1 << 6;
pub(super) const FAULT_RESET: u16 = 1 << 7;
pub(super) const HALT: u16 = 1 << 8;

/// The sub-indices of 60C1h, from 0.
const RECORD_LENGTH: usize = 9;

/// An object that the file lacks keeps the value of [`Self::new`].
pub(super) struct Objects {
    pub abort_option: i16,
    pub control: u16,
    pub quick_stop_option: i16,
    pub fault_option: i16,
    pub mode: i8,
    pub following_window: u32,
    pub following_time_ms: u32,
    pub target: i32,
    pub target_offset: i32,
    pub target_velocity: i32,
    pub velocity_offset: i32,
    pub target_torque: i16,
    pub profile_velocity: u32,
    pub profile_ramps: [u32; 2],
    pub factors: Factors,
    pub home_offset: i32,
    pub homing_method: i8,
    pub homing_speeds: [u32; 2],
    pub homing_acceleration: u32,
    pub probe_function: u16,
    record: [u32; RECORD_LENGTH],
    /// 0 in a drive that has data where the standard has the number of entries.
    pub record_start: usize,
    has_record: bool,
    period: (u8, i8),
    /// 60C4h:6. While it is 0 the drive takes no record.
    pub buffer_is_open: bool,
    /// 6502h; zero where the file does not say.
    modes: u32,
    /// 60E3h: a bit for each method, from -128 on.
    methods: [u128; 2],
}

fn method_bit(method: u32) -> (usize, u128) {
    (usize::from(method & 0x80 != 0), 1 << (method & 0x7F))
}

impl Objects {
    pub fn new() -> Self {
        Self {
            abort_option: 1,
            control: 0,
            quick_stop_option: 2,
            fault_option: 2,
            mode: 0,
            following_window: 0,
            following_time_ms: 0,
            target: 0,
            target_offset: 0,
            target_velocity: 0,
            velocity_offset: 0,
            target_torque: 0,
            profile_velocity: 0,
            profile_ramps: [0; 2],
            factors: Factors::default(),
            record_start: 1,
            home_offset: 0,
            homing_method: 0,
            homing_speeds: [0; 2],
            homing_acceleration: 0,
            probe_function: 0,
            record: [0; RECORD_LENGTH],
            has_record: false,
            period: (0, -3),
            buffer_is_open: true,
            modes: 0,
            methods: [0; 2],
        }
    }

    pub fn set(&mut self, address: Address, value: u32) {
        match address {
            (0x6007, _) => self.abort_option = value as i16,
            (0x6040, _) => self.control = value as u16,
            (0x605A, _) => self.quick_stop_option = value as i16,
            (0x605E, _) => self.fault_option = value as i16,
            (0x6060, _) => self.mode = value as i8,
            (0x6065, _) => self.following_window = value,
            (0x6066, _) => self.following_time_ms = value,
            (0x6071, _) => self.target_torque = value as i16,
            (0x607A, _) => self.target = value.cast_signed(),
            (0x607C, _) => self.home_offset = value.cast_signed(),
            (0x6081, _) => self.profile_velocity = value,
            (0x6083, _) => self.profile_ramps[0] = value,
            (0x6084, _) => self.profile_ramps[1] = value,
            (0x6098, _) => self.homing_method = value as i8,
            (0x6099, sub @ (1 | 2)) => self.homing_speeds[usize::from(sub - 1)] = value,
            (0x609A, _) => self.homing_acceleration = value,
            (0x60B0, _) => self.target_offset = value.cast_signed(),
            (0x60B1, _) => self.velocity_offset = value.cast_signed(),
            (0x60B8, _) => self.probe_function = value as u16,
            (0x60C1, sub @ 0..=8) => {
                (self.record[usize::from(sub)], self.has_record) = (value, true)
            }
            (0x60C2, 1) => self.period.0 = value as u8,
            (0x60C2, 2) => self.period.1 = value as i8,
            (0x60C4, 6) => self.buffer_is_open = value == 1,
            (0x60E3, 1..) if value != 0 => {
                let (half, bit) = method_bit(value);
                self.methods[half] |= bit;
            }
            (0x60FF, _) => self.target_velocity = value.cast_signed(),
            (0x6502, _) => self.modes = value,
            _ => {}
        }
    }

    /// 60C2h, if it holds a time from 1 us to 255 s.
    pub fn period(&self) -> Option<Duration> {
        let (value @ 1.., power @ -6..=0) = self.period else {
            return None;
        };
        Some(Duration::from_micros(
            u64::from(value) * 10_u64.pow((power + 6) as u32),
        ))
    }

    pub fn knot(&self, layout: &[RecordEntry]) -> Knot {
        let mut knot = Knot::default();
        let values = self.record.map(u32::cast_signed);
        for (entry, &value) in layout.iter().zip(&values[self.record_start..]) {
            match entry {
                RecordEntry::Position => knot.position = value,
                RecordEntry::PositionLow => knot.position |= value & 0xFFFF,
                RecordEntry::PositionHigh => knot.position |= value << 16,
                RecordEntry::Velocity => knot.velocity = value,
                RecordEntry::Ignored => {}
            }
        }
        knot
    }

    pub fn has_mode(&self, mode: i8) -> bool {
        match mode {
            ..=0 => true,
            INTERPOLATED if !self.has_record => false,
            1..=11 => self.modes == 0 || self.modes >> (mode - 1) & 1 == 1,
            _ => false,
        }
    }

    pub fn has_method(&self, method: u32) -> bool {
        let (half, bit) = method_bit(method);
        method == 0 || self.methods == [0; 2] || self.methods[half] & bit != 0
    }
}
