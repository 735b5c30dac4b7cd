//! What reading and writing the registers does.

use std::time::Duration;

use super::addresses::*;
use super::motion::STEPS_PER_TURN;
use super::state::{Probe, State, XPlus};
use crate::sim::stepper::modbus::{Exception, Reply, Server};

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
            COUNTS_PER_TURN => self.clears_count = true,
            WATCHDOG => {
                self.plant.watchdog = (value > 0).then(|| Duration::from_millis(value as u64))
            }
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
