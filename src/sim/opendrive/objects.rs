//! The drive's objects (3.1, 4, 5.2), and what reading and writing them does.

use std::time::Duration;

use super::alarms::{A12, LIFE_GUARDING, SYNC_PERIOD};
use super::homing::FULL_SPEED;
use super::keypad::{C, P, PARAMETERS};
use super::servo::{Memory, Servo};
use crate::base::Time;
use crate::sim::Access::{ReadOnly, ReadWrite};
use crate::sim::{
    Abort, Address, Application, Dictionary, Entry, NmtState, ReferenceActs, SlaveEvent,
};

const DATA: u16 = 0x201E;
const D: u16 = 0x200F;
const HOMING_MODE: u8 = 6;

/// Communication index, COB-ID less the node id, transmission type and mapping.
const DEFAULT_PDOS: [(u16, u32, u32, &[u32]); 8] = [
    (0x1400, 0x200, 255, &[0x6040_0010]),
    (
        0x1401,
        0x300,
        1,
        &[0x201E_0010, 0x201E_0110, 0x201E_0810, 0x201E_0910],
    ),
    (0x1402, 0x8000_0400, 255, &[]),
    (0x1403, 0x8000_0500, 255, &[]),
    (0x1800, 0x180, 255, &[0x6041_0010]),
    (0x1801, 0x280, 1, &[0x2027_0020]),
    (0x1802, 0x380, 255, &[0x201E_0610, 0x201E_0710]),
    (0x1803, 0x480, 255, &[0x2028_0020]),
];

pub(super) fn dictionary(node_id: u8) -> Dictionary {
    let node = u32::from(node_id);
    let fixed = |address, size, value| Entry::number(address, size, ReadOnly, value);
    let setting = |address, size, value| Entry::number(address, size, ReadWrite, value);
    let mut entries = vec![
        fixed((0x1000, 0), 4, 0x0002_0192),
        fixed((0x1001, 0), 1, 0),
        setting((0x1005, 0), 4, 0x80),
        setting((0x1006, 0), 4, 0),
        Entry::bytes((0x1008, 0), ReadOnly, b"OPEN DRIVE (simulated)"),
        setting((0x100C, 0), 2, 0),
        setting((0x100D, 0), 1, 0),
        fixed((0x1010, 0), 1, 2),
        setting((0x1010, 1), 4, 1),
        setting((0x1010, 2), 4, 1),
        fixed((0x1014, 0), 4, 0x80 + node),
        fixed((0x1018, 0), 1, 1),
        fixed((0x1018, 1), 4, 0),
        fixed((P, 0), 1, 184),
        fixed((C, 0), 1, 95),
        fixed((D, 0), 1, 51),
        fixed((0x2027, 0), 4, 0).mappable(),
        fixed((0x2028, 0), 4, 0).mappable(),
        setting((0x6040, 0), 2, 0).mappable(),
        fixed((0x6041, 0), 2, 0).mappable(),
        setting((0x6060, 0), 1, 0).mappable(),
        fixed((0x6061, 0), 1, 0).mappable(),
        setting((0x607C, 0), 4, 0),
        setting((0x6098, 0), 1, 0),
        fixed((0x6099, 0), 1, 2),
        setting((0x6099, 1), 4, 0),
        setting((0x6099, 2), 4, 0),
        setting((0x609A, 0), 4, 0),
    ];
    entries.extend(PARAMETERS.map(|(address, _)| setting(address, 2, 0)));
    entries.extend([49, 50, 51].map(|sub| fixed((D, sub), 2, 0)));
    entries.extend([0, 1, 8, 9].map(|sub| setting((DATA, sub), 2, 0).mappable()));
    entries.extend((2..=7).map(|sub| fixed((DATA, sub), 2, 0).mappable()));
    for (index, cob_id, kind, mapping) in DEFAULT_PDOS {
        let is_transmit = index >= 0x1800;
        entries.push(fixed((index, 0), 1, if is_transmit { 5 } else { 2 }));
        entries.push(setting((index, 1), 4, cob_id + node));
        entries.push(setting((index, 2), 1, kind));
        if is_transmit {
            entries.extend([3, 5].map(|sub| setting((index, sub), 2, 0)));
        }
        entries.push(setting((index + 0x200, 0), 1, mapping.len() as u32));
        let objects = mapping.iter().copied().chain(std::iter::repeat(0));
        entries.extend(
            (1..=8)
                .zip(objects)
                .map(|(sub, o)| setting((index + 0x200, sub), 4, o)),
        );
    }
    Dictionary::new(entries)
}

/// Even sub-indices of 201Eh hold the low word, odd ones the high word.
fn word_shift(sub: u8) -> u8 {
    16 * (sub & 1)
}

fn set_word(whole: &mut i32, sub: u8, word: u32) {
    let shift = word_shift(sub);
    *whole = (*whole as u32 & !(0xFFFF << shift) | word << shift) as i32;
}

impl Application for Servo {
    fn read(&self, address: Address) -> Option<u32> {
        let memory = &self.memory;
        let word = |whole: i32| whole as u32 >> word_shift(address.1) & 0xFFFF;
        Some(match address {
            (DATA, 0 | 1) => word(memory.received.position),
            (DATA, 2 | 3) => word(self.position()),
            (DATA, 5) | (0x6041, _) => self.status_word().into(),
            (DATA, 6 | 7) => word(memory.zero),
            (DATA, 8 | 9) => word(memory.received.velocity),
            (0x2027, _) => self.position() as u32,
            (0x2028, _) => memory.captured as u32,
            (0x6040, _) => memory.control.into(),
            (0x6060 | 0x6061, _) => memory.mode.into(),
            (0x607C, _) => memory.homing.offset as u32,
            (0x6098, _) => memory.homing.method.into(),
            (0x6099, 1) => memory.homing.speeds[0],
            (0x6099, 2) => memory.homing.speeds[1],
            (0x609A, _) => memory.homing.ramp_time,
            (D, 49) => memory.alarms.d49.into(),
            (D, 50) => memory.alarms.d50.into(),
            (D, 51) => self.sync.mean_error_nanos.clamp(-32_768, 32_767) as u32,
            _ => return self.keypad.read(address),
        })
    }

    fn write(&mut self, address: Address, value: u32) -> Result<(), Abort> {
        let memory = &mut self.memory;
        match address {
            (DATA, sub @ (0 | 1)) => {
                set_word(&mut memory.received.position, sub, value);
                memory.is_reference_new = true;
            }
            (DATA, sub) => set_word(&mut memory.received.velocity, sub, value),
            (0x6040, _) => self.take_control_word(value as u16),
            (0x6060, _) => {
                memory.mode = value as u8;
                self.keypad.c95 = if memory.mode == HOMING_MODE { 2 } else { 0 };
            }
            (0x607C, _) => memory.homing.offset = value as i32,
            (0x6098, _) if !matches!(value, 0 | 8 | 12) => return Err(Abort::BAD_VALUE),
            (0x6098, _) => memory.homing.method = value as u8,
            (0x6099, _) if value > FULL_SPEED => return Err(Abort::TOO_HIGH),
            (0x6099, sub) => memory.homing.speeds[usize::from(sub == 2)] = value,
            (0x609A, _) => memory.homing.ramp_time = value,
            (C, 63) if value == 1 => {
                self.stored_keypad = self.keypad;
                memory.news.stored = true;
            }
            _ => return self.keypad.write(address, value),
        }
        Ok(())
    }

    fn sync(&mut self, at: Time, period: Duration) {
        let is_following = self.nmt == NmtState::Operational && !period.is_zero();
        let is_watched = self.has_power() || !self.quirks.watches_sync_only_with_power;
        let is_checked = is_following && is_watched && self.keypad.c90 != 0;
        if self.sync.measure(at, period, self.keypad.p183, is_checked) {
            self.raise(A12, SYNC_PERIOD);
        }
        let Memory { received, held, .. } = &mut self.memory;
        let knot = match self.quirks.reference_acts {
            ReferenceActs::AtOnce => return,
            ReferenceActs::AtNextSync => *received,
            ReferenceActs::OneSyncLater => std::mem::replace(held, *received),
        };
        self.aim(knot, at);
    }

    fn notice(&mut self, event: SlaveEvent, at: Time) {
        match event {
            SlaveEvent::State(state) => {
                self.nmt = state;
                self.sync.disarm();
                if state == NmtState::Off {
                    self.ready_at = Time::NEVER;
                    self.memory.alarms = Default::default();
                }
            }
            SlaveEvent::Reset => {
                // The sensor is absolute within one turn only.
                self.memory = Memory::new(self.mechanics.count & !0xFFFF);
                self.keypad = self.stored_keypad;
                self.ready_at = at + self.reboot_time;
                self.sync.forget();
            }
            SlaveEvent::MasterLost if self.quirks.ignores_life_time => return,
            SlaveEvent::MasterLost => return self.raise(A12, LIFE_GUARDING),
            SlaveEvent::Store => return self.stored_keypad = self.keypad,
        }
        self.realign();
        self.settle_state();
    }
}
