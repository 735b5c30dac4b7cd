//! What reading and writing the coils, inputs and registers does.

use super::addresses::*;
use super::state::{Ministep, Task};
use crate::sim::stepper::modbus::{Exception, Reply, Server};
use crate::sim::stepper::plant::Trouble;

fn word_of(bits: &[bool]) -> u16 {
    bits.iter()
        .rev()
        .fold(0, |word, &bit| word << 1 | u16::from(bit))
}

/// The first register of the 32-bit value that has this one.
fn long_at(address: u16) -> Option<u16> {
    LONGS
        .into_iter()
        .find(|first| (*first..first + 2).contains(&address))
}

impl Ministep {
    /// X1 to X16.
    pub(super) fn inputs(&self) -> u16 {
        let [x1, x2, x3] = self.levels.map(|input| input.0);
        let (moving, direction, counter) = (
            self.plant.is_moving(),
            self.plant.motor.direction(),
            self.counter(),
        );
        let busy = moving && (self.task != Task::FreeRun || self.plant.motor.is_ramping());
        let floating = !self.plant.powered;
        let states = [
            x1,
            x2,
            x3,
            moving,
            !moving,
            direction > 0,
            direction < 0,
            floating,
            busy,
            counter == 0,
            counter == self.mark,
        ];
        // X16 is the warning, and not the shutdown of Y16.
        let is_hot = matches!(
            self.plant.trouble,
            Some(Trouble::Warm | Trouble::Overheating)
        );
        word_of(&states) | self.latched & 0x7000 | u16::from(is_hot) << 15
    }

    /// Y1 to Y16.
    fn outputs(&self) -> u16 {
        let (direction, task) = (self.plant.motor.direction(), self.task);
        let (stopped, floating) = (!self.plant.is_moving(), !self.plant.powered);
        let states = [
            direction > 0,
            direction < 0,
            stopped,
            false,
            false,
            task == Task::GoSwitch,
            task == Task::ReleaseSwitch,
            floating,
        ];
        word_of(&states) | self.latched
    }

    /// Discrete inputs 16 to 31: events are pending at 17, and 21 is always 1.
    pub(super) fn flag_word(&self) -> u16 {
        self.flags | u16::from(!self.events.is_empty()) << 1 | 1 << 5
    }

    pub(super) fn long(&self, first: u16) -> i32 {
        match first {
            POSMARK => self.mark,
            ENCODER => (self.plant.position() - self.encoder_origin) as i32,
            _ => self.counter(),
        }
    }

    pub(super) fn set_long(&mut self, first: u16, value: i32) {
        let origin = self.plant.position() - i64::from(value);
        match first {
            POSMARK => self.mark = value,
            POSMOT => self.start(
                Task::Positioning,
                i64::from(value) - i64::from(self.counter()),
            ),
            POSPRESET => self.origin = origin,
            _ => self.encoder_origin = origin,
        }
    }

    fn set_word(&mut self, address: u16, word: u16) -> Reply {
        match address {
            YWORD => {
                // From the top, so that the options are in place before the commands that use them.
                let changed = word ^ self.outputs();
                for coil in (0..16).rev().filter(|coil| changed >> coil & 1 == 1) {
                    self.write_coil(coil, word >> coil & 1 == 1)?;
                }
            }
            RELPLUS => self.start(Task::Positioning, word.into()),
            RELMINUS => self.start(Task::Positioning, -i64::from(word)),
            _ => *self.words.get_mut(&address).ok_or(Exception::Address)? = word,
        }
        Ok(())
    }
}

impl Server for Ministep {
    const FUNCTIONS: &[u8] = &[1, 2, 3, 4, 5, 6, 15, 16, 22];

    fn read(&mut self, function: u8, address: u16) -> Reply<u16> {
        Ok(match (function, address) {
            (1, 0..16) => self.outputs() >> address & 1,
            (2, 0..16) => self.inputs() >> address & 1,
            (2, 16..32) => self.flag_word() >> (address - 16) & 1,
            (1, SAVE) | (2, 128 | 129) | (3, RELPLUS | RELMINUS) => 0,
            (3, YWORD) => self.outputs(),
            (3, _) => match long_at(address) {
                Some(first) => (self.long(first) >> (16 * (address - first))) as u16,
                None => *self.words.get(&address).ok_or(Exception::Address)?,
            },
            (4, 0) => self.inputs(),
            (4, 1) => self.flag_word(),
            (4, 9) => (self.address % 16).into(),
            (4, 12) => SUPPLY,
            _ => return Err(Exception::Address),
        })
    }

    fn write(&mut self, mut address: u16, mut words: &[u16]) -> Reply {
        loop {
            let taken = match (words, long_at(address)) {
                ([], _) => return Ok(()),
                (&[low, high, ..], Some(first)) if first == address => {
                    self.set_long(first, i32::from(high) << 16 | i32::from(low));
                    2
                }
                (&[word, ..], _) => self.set_word(address, word).map(|()| 1)?,
            };
            (address, words) = (address + taken, &words[usize::from(taken)..]);
        }
    }

    fn write_coil(&mut self, coil: u16, on: bool) -> Reply {
        let switch_side = if self.latched & 1 << SWRMINUS == 0 {
            1
        } else {
            -1
        };
        let run_side = if coil == RUNPLUS { 1 } else { -1 };
        match (coil, on) {
            (RUNPLUS | RUNMINUS, true) => self.start(Task::FreeRun, run_side),
            (RUNPLUS | RUNMINUS, false)
                if self.task == Task::FreeRun && self.plant.motor.direction() == run_side =>
            {
                self.stop()
            }
            (STOP, true) => self.stop(),
            (GOHOME, true) => self.set_long(POSMOT, 0),
            (GOSWITCH, true) => self.start(Task::GoSwitch, switch_side),
            (RELSWITCH, true) => self.start(Task::ReleaseSwitch, switch_side),
            (HIZ, true) => self.plant.cut_current(),
            (HIZ, false) => self.plant.powered = true,
            (GOSTEPDIR | SWRMINUS | SWRZERO..16, _) => {
                self.latched = self.latched & !(1 << coil) | u16::from(on) << coil
            }
            (SAVE, true) => self.store(),
            (0..16 | SAVE, _) => {}
            _ => return Err(Exception::Address),
        }
        Ok(())
    }
}
