//! The application behind a module's node: its process data, and what errors do to its outputs.

use std::time::Duration;

use crate::base::Time;
use crate::sim::{Abort, Access, Address, Application, Dictionary, NmtState, SlaveEvent};

pub(super) struct Cell {
    address: Address,
    is_output: bool,
    pub word: u32,
    pub since: Time,
}

pub(super) struct Terminals {
    /// In the order of their addresses.
    cells: Vec<Cell>,
    pub clock: Time,
    pub lost_master: bool,
    pub has_error: bool,
}

impl Terminals {
    pub fn new(dictionary: &Dictionary) -> Self {
        let entries = dictionary.entries().iter();
        let cells = entries.filter(|entry| entry.mappable && entry.address.0 >= 0x2000);
        let cells = cells.map(|entry| Cell {
            address: entry.address,
            is_output: entry.access != Access::ReadOnly,
            word: dictionary.get(entry.address).unwrap_or(0),
            since: Time::ZERO,
        });
        Self {
            cells: cells.collect(),
            clock: Time::ZERO,
            lost_master: false,
            has_error: false,
        }
    }

    fn place(&self, address: Address) -> Option<usize> {
        let found = self.cells.binary_search_by_key(&address, |it| it.address);
        found.ok()
    }

    pub fn cell(&self, address: Address) -> Option<&Cell> {
        Some(&self.cells[self.place(address)?])
    }

    pub fn change(&mut self, address: Address, change: impl FnOnce(u32) -> u32) {
        if let Some(place) = self.place(address) {
            let cell = &mut self.cells[place];
            cell.set(change(cell.word), self.clock);
        }
    }

    /// A module that lacks an error mode has it on, and one that lacks an error value has zero.
    /// The profile says nothing of other objects, which keep their values.
    pub fn take_error_values(&mut self, dictionary: &Dictionary) {
        for cell in &mut self.cells {
            let (index, sub) = cell.address;
            let mode = |index| dictionary.get((index, sub)).unwrap_or(u32::MAX);
            let whole = |index| if mode(index) == 0 { 0 } else { u32::MAX };
            let (bits, value) = match index {
                0x6200 | 0x6300 | 0x6320 => (mode(index + 6), index + 7),
                0x6220..=0x6227 => (whole(index + 0x30), index + 0x40),
                0x6410..=0x6412 => (whole(0x6443), 0x6444),
                0x6413 => (whole(0x6443), 0x6445),
                _ => continue,
            };
            let size = match index {
                0x6410 => 0xFF,
                0x6411 => 0xFFFF,
                _ => u32::MAX,
            };
            let value = dictionary.get((value, sub)).unwrap_or(0) & size;
            cell.set(cell.word & !bits | value & bits, self.clock);
        }
    }
}

impl Cell {
    fn set(&mut self, word: u32, at: Time) {
        if word != self.word {
            (self.word, self.since) = (word, at);
        }
    }
}

impl Application for Terminals {
    fn read(&self, address: Address) -> Option<u32> {
        self.cell(address).map(|cell| cell.word)
    }

    fn write(&mut self, address: Address, value: u32) -> Result<(), Abort> {
        self.change(address, |_| value);
        Ok(())
    }

    fn sync(&mut self, _: Time, _: Duration) {}

    fn notice(&mut self, event: SlaveEvent, at: Time) {
        match event {
            SlaveEvent::MasterLost => (self.lost_master, self.has_error) = (true, true),
            SlaveEvent::State(NmtState::Stopped) => self.has_error = true,
            SlaveEvent::Reset | SlaveEvent::State(NmtState::Off) => {
                let outputs = self.cells.iter_mut().filter(|cell| cell.is_output);
                outputs.for_each(|cell| cell.set(0, at));
            }
            SlaveEvent::State(_) | SlaveEvent::Store => {}
        }
    }
}
