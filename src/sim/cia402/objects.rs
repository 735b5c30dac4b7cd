//! The objects of one axis, and what reading and writing them does.

use std::time::Duration;

use super::{RecordEntry, StandardAxis};
use crate::sim::interpolator::Knot;
use crate::sim::{Abort, Address};

pub(super) const HOMING: i8 = 6;
pub(super) const INTERPOLATED: i8 = 7;
pub(super) const CYCLIC: i8 = 8;
const RECORD_LENGTH: usize = 8;

/// What has been written. An object that the file lacks keeps the value of [`Self::new`].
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
    pub home_offset: i32,
    pub homing_method: i8,
    pub homing_speeds: [u32; 2],
    pub homing_acceleration: u32,
    pub probe_function: u16,
    record: [u32; RECORD_LENGTH],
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
            (0x607A, _) => self.target = value.cast_signed(),
            (0x607C, _) => self.home_offset = value.cast_signed(),
            (0x6098, _) => self.homing_method = value as i8,
            (0x6099, sub @ (1 | 2)) => self.homing_speeds[usize::from(sub - 1)] = value,
            (0x609A, _) => self.homing_acceleration = value,
            (0x60B0, _) => self.target_offset = value.cast_signed(),
            (0x60B8, _) => self.probe_function = value as u16,
            (0x60C1, sub @ 1..=8) => {
                (self.record[usize::from(sub - 1)], self.has_record) = (value, true)
            }
            (0x60C2, 1) => self.period.0 = value as u8,
            (0x60C2, 2) => self.period.1 = value as i8,
            (0x60C4, 6) => self.buffer_is_open = value == 1,
            (0x60E3, 1..) if value != 0 => {
                let (half, bit) = method_bit(value);
                self.methods[half] |= bit;
            }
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
        for (entry, value) in layout.iter().zip(self.record.map(u32::cast_signed)) {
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

    fn has_mode(&self, mode: i8) -> bool {
        match mode {
            ..=0 => true,
            INTERPOLATED if !self.has_record => false,
            1..=11 => self.modes == 0 || self.modes >> (mode - 1) & 1 == 1,
            _ => false,
        }
    }

    fn has_method(&self, method: u32) -> bool {
        let (half, bit) = method_bit(method);
        method == 0 || self.methods == [0; 2] || self.methods[half] & bit != 0
    }
}

impl StandardAxis {
    pub(super) fn read(&self, (index, _): Address) -> Option<u32> {
        Some(match index {
            0x603F => self.fault().unwrap_or(0).into(),
            0x6041 => self.status_word().into(),
            0x6061 => self.mode.cast_unsigned().into(),
            0x6063 | 0x6064 => self.position().cast_unsigned(),
            0x606C => ((self.mechanics.speed * self.counts_per_turn) as i32).cast_unsigned(),
            0x60B9 => self.touch_probe.status(self.objects.probe_function).into(),
            0x60BA => self.touch_probe.position.cast_unsigned(),
            0x60F4 => (self.error as i32).cast_unsigned(),
            _ => return None,
        })
    }

    pub(super) fn write(&mut self, address: Address, value: u32) -> Result<(), Abort> {
        match address.0 {
            0x6060 if !self.objects.has_mode(value as i8) => return Err(Abort::BAD_VALUE),
            0x6098 if !self.objects.has_method(value) => return Err(Abort::BAD_VALUE),
            0x60B8 => self.touch_probe.configure(value as u16),
            0x6040 => self.take_edges(value as u16 & !self.objects.control),
            _ => {}
        }
        self.objects.set(address, value);
        if address.0 == 0x6040 {
            self.obey();
        }
        Ok(())
    }
}
