//! The table of appendix 1. A 32-bit value goes by the lower of its two addresses.

use std::collections::BTreeMap;

use super::motion::{Probe, STEPS_PER_TURN};
use super::{State, XPlus};
use crate::sim::stepper::modbus::{Exception, Reply, Server};

pub const CONTROL_WORD: u16 = 1040;
pub const MODE: u16 = 1041;
pub const TARGET_POSITION: u16 = 1042;
pub const PROFILE_VELOCITY: u16 = 1044;
pub const ACCELERATION: u16 = 1046;
pub const TARGET_VELOCITY: u16 = 1048;
pub const HOMING_METHOD: u16 = 1050;
pub const SWITCH_SPEED: u16 = 1052;
pub const ZERO_SPEED: u16 = 1054;
pub const HOMING_ACCELERATION: u16 = 1056;
pub const HOME_OFFSET: u16 = 1058;
pub const VELOCITY_WINDOW: u16 = 1062;
pub const VELOCITY_THRESHOLD: u16 = 1064;
pub const PROBE_FUNCTION: u16 = 1066;
pub const DECELERATION: u16 = 1072;
pub const ERROR_REACTION: u16 = 1085;
const ERROR_RESET: u16 = 1086;
const SET_OUTPUT: u16 = 1087;
pub const INPUT_CONFIG: u16 = 1088;
const OUTPUT_CONFIG: u16 = 1089;
pub const WATCHDOG: u16 = 1097;
const COUNTS_PER_TURN: u16 = 1121;
const LITTLE_ENDIAN: u16 = 1162;
const RESET_LOG: u16 = 1240;
const SAVE: u16 = 1260;
const RESTORE: u16 = 1261;

pub const WITHOUT_ENCODER: i64 = 17;

#[rustfmt::skip]
const LONGS: [u16; 26] = [
    1004, 1008, 1010, 1014, 1016, 1020, 1042, 1044, 1046, 1048, 1052, 1054, 1056, 1058, 1068, 1070,
    1072, 1074, 1090, 1110, 1152, 1154, 1156, 1158, 1262, 1268,
];
const LOW: i64 = i32::MIN as i64;
const HIGH: i64 = i32::MAX as i64;

/// What can be written: the address, the default, the least and the most.
#[rustfmt::skip]
const SETTINGS: &[(u16, i64, i64, i64)] = &[
    (CONTROL_WORD, 0, 0, 0xFFFF), (MODE, 0, 0, 6), (TARGET_POSITION, 0, LOW, HIGH),
    (PROFILE_VELOCITY, 24_000, 0, 800_000), (ACCELERATION, 640_000, 2000, 10_000_000),
    (TARGET_VELOCITY, 0, -800_000, 800_000), (HOMING_METHOD, 0, 0, 37),
    (SWITCH_SPEED, 16_001, 16_001, 400_000), (ZERO_SPEED, 0, 0, 16_000),
    (HOMING_ACCELERATION, 2000, 2000, 10_000_000), (HOME_OFFSET, 0, LOW, HIGH),
    (VELOCITY_WINDOW, 21_300, 0, 65_535), (1063, 50, 0, 65_535),
    (VELOCITY_THRESHOLD, 21_300, 0, 65_535), (1065, 50, 0, 65_535),
    (PROBE_FUNCTION, 0, 0, 37), (1067, 0, 0, 0xFFFF), (1068, 0, LOW, HIGH), (1070, 0, LOW, HIGH),
    (DECELERATION, 640_000, 2000, 10_000_000), (1080, 70, 0, 120), (1081, 12_800, 12_800, 12_800),
    (1082, 0, 0, 1), (1083, 1, 0, 1), (1084, 3, 0, 5), (ERROR_REACTION, 0, 0, 17), (ERROR_RESET, 0, 0, 2),
    (SET_OUTPUT, 0, 0, 15), (INPUT_CONFIG, 15, 0, 0x8F), (OUTPUT_CONFIG, 1, 0, 39),
    (1090, 286_151, 0, 999_999), (1092, 0, 0, 1), (1093, 100, 0, 1000), (1094, 100, 0, 1000),
    (1095, 0, 0, 1000), (1096, 230, 0, 1000), (WATCHDOG, 0, 0, 32_000), (1104, 80, 10, 1000),
    (1106, 0, 0, 1), (1107, 0, 0, 1), (1108, 0, 0, 3), (1109, 100, 0, 300), (1110, 32_000, 1, 64_000),
    (1112, 50, 0, 100), (1113, 100, 1, 200), (1114, 0, 0, 1), (1115, 64, 0, 255), (1116, 0, 0, 32_000),
    (COUNTS_PER_TURN, 400, 400, 4000), (1122, 0, 0, 65_535),
    (1130, 192, 0, 255), (1131, 168, 0, 255), (1132, 1, 0, 255), (1133, 10, 0, 255),
    (1134, 255, 0, 255), (1135, 255, 0, 255), (1136, 0, 0, 255), (1137, 0, 0, 255),
    (1138, 192, 0, 255), (1139, 168, 0, 255), (1140, 1, 0, 255), (1141, 1, 0, 255),
    (LITTLE_ENDIAN, 1, 0, 1), (RESET_LOG, 0, 0, 1), (SAVE, 0, 0x1111, 0x6173), (RESTORE, 0, 0x6F6C, 0x6F6C),
];

pub fn factory_values() -> BTreeMap<u16, i64> {
    SETTINGS
        .iter()
        .map(|&(address, default, ..)| (address, default))
        .collect()
}

fn is_storable(address: u16) -> bool {
    matches!(address, 1080..=1085 | 1088..=1097)
}

fn long_at(address: u16) -> Option<u16> {
    LONGS
        .into_iter()
        .find(|first| (*first..first + 2).contains(&address))
}

impl XPlus {
    fn position(&self) -> i64 {
        let steps = self.plant.position() - self.origin;
        let counts = 4 * self.values[&COUNTS_PER_TURN];
        if self.has_encoder() {
            (steps * counts).div_euclid(STEPS_PER_TURN) * STEPS_PER_TURN / counts
        } else {
            steps
        }
    }

    /// A limit switch holds its input on while the way is free.
    fn digital_inputs(&self) -> i64 {
        let (plant, step) = (&self.plant, self.plant.position());
        let bits = [
            (0, self.is_limited(-1)),
            (1, self.is_limited(1)),
            (2, self.is_special(0) && plant.switches.at_home(step)),
            (16, plant.switches.at_home(step)),
            (17, !plant.switches.at_limit(step, -1)),
            (18, !plant.switches.at_limit(step, 1)),
            (19, plant.switches.at_probe(step)),
            (24, !self.is_special(7) && plant.safe_torque_off),
        ];
        bits.into_iter().map(|(bit, on)| i64::from(on) << bit).sum()
    }

    fn digital_outputs(&self) -> i64 {
        let config = self.values[&OUTPUT_CONFIG];
        let (set, enabled) = (
            self.values[&SET_OUTPUT],
            self.state == State::OperationEnabled,
        );
        let has_brake = matches!(config, 33 | 38);
        let o0 = if matches!(config, 17 | 21 | 23 | 38) {
            self.plant.is_moving()
        } else {
            set & 1 != 0
        };
        let o1 = if matches!(config, 7 | 23) {
            set & 2 != 0
        } else {
            self.plant.safe_torque_off
        };
        let o2 = match config {
            1 | 17 => self.state != State::Fault,
            _ if has_brake => enabled,
            _ => set & 4 != 0,
        };
        i64::from(has_brake && enabled)
            | i64::from(o0) << 16
            | i64::from(o1) << 17
            | i64::from(o2) << 18
    }

    fn probe_status(&self) -> i64 {
        let (
            function,
            Probe {
                level,
                rising,
                falling,
            },
        ) = (self.values[&PROBE_FUNCTION], &self.probe);
        function & 1
            | i64::from(rising.is_some()) << 1
            | i64::from(falling.is_some()) << 2
            | (function & 4) << 4
            | i64::from(*level) << 7
    }

    fn value(&self, address: u16) -> Reply<i64> {
        Ok(match address {
            1001 => self.status_word().into(),
            1002 => self.values[&MODE],
            1004 => self.position(),
            1006 => (self.state == State::Fault).into(),
            1007 => self.error_code.into(),
            1008 => self.digital_inputs(),
            1010 => self.digital_outputs(),
            1014 => self.probe.falling.unwrap_or(0),
            1016 => self.probe.rising.unwrap_or(0),
            1018 => self.probe_status(),
            1020 => self.plant.velocity() as i64,
            1117 => 4,
            1118 => 100,
            1152 | 1262 => 51,
            1074 | 1119 | 1120 | 1154 | 1156 | 1158 | 1250..=1252 | 1268 => 0,
            1220..=1239 => {
                let place = usize::from(address - 1220);
                self.log
                    .get(place / 2)
                    .map_or(0, |entry| entry[place % 2].into())
            }
            _ => *self.values.get(&address).ok_or(Exception::Address)?,
        })
    }

    fn set(&mut self, address: u16, value: i64) -> Reply {
        let &(.., least, most) = SETTINGS
            .iter()
            .find(|row| row.0 == address)
            .ok_or(Exception::Address)?;
        match (address, value) {
            _ if !(least..=most).contains(&value) => return Err(Exception::Value),
            (WATCHDOG, 1..100) | (MODE, 2 | 4 | 5) => return Err(Exception::Value),
            (OUTPUT_CONFIG, _) | (ERROR_REACTION, WITHOUT_ENCODER) if self.plant.powered => {
                return Err(Exception::Value);
            }
            (CONTROL_WORD, _) => self.command(value),
            (SAVE, 0x6173) | (RESTORE, _) => {
                let source = if address == SAVE {
                    self.values.clone()
                } else {
                    factory_values()
                };
                self.flash
                    .extend(source.into_iter().filter(|entry| is_storable(entry.0)));
                self.plant.stores += 1;
            }
            (RESET_LOG, 1) => self.log.clear(),
            _ => {
                let before = self.values.insert(address, value);
                self.react(address, value, before != Some(value));
            }
        }
        Ok(())
    }

    fn react(&mut self, address: u16, value: i64, changed: bool) {
        match address {
            MODE if changed => {
                self.halt();
                self.follow_velocity();
            }
            TARGET_VELOCITY => self.follow_velocity(),
            PROFILE_VELOCITY if self.control_bit(5) => self.pursue_course(),
            ERROR_RESET if value > 0 && self.state == State::OperationEnabled => {
                self.following_error = false
            }
            PROBE_FUNCTION if value & 1 == 0 => {
                (self.probe.rising, self.probe.falling) = (None, None)
            }
            COUNTS_PER_TURN if !self.plant.powered => self.origin = self.plant.position(),
            _ => {}
        }
    }

    fn is_high_word(&self, first: u16, address: u16) -> bool {
        (address != first) == (self.values[&LITTLE_ENDIAN] == 1)
    }
}

impl Server for XPlus {
    const FUNCTIONS: &[u8] = &[3, 4, 6, 16];

    fn read(&mut self, _function: u8, address: u16) -> Reply<u16> {
        Ok(match long_at(address) {
            Some(first) if self.is_high_word(first, address) => (self.value(first)? >> 16) as u16,
            first => self.value(first.unwrap_or(address))? as u16,
        })
    }

    fn write(&mut self, start: u16, words: &[u16]) -> Reply {
        for (&word, address) in words.iter().zip(start..=u16::MAX) {
            match (long_at(address), self.half_written.take()) {
                (None, _) => self.set(address, word.into())?,
                (Some(first), _) if first == address => self.half_written = Some((first, word)),
                (Some(first), Some((begun, other))) if begun == first => {
                    let (high, low) = if self.is_high_word(first, address) {
                        (word, other)
                    } else {
                        (other, word)
                    };
                    self.set(first, (i32::from(high) << 16 | i32::from(low)).into())?;
                }
                _ => return Err(Exception::Address),
            }
        }
        Ok(())
    }
}
