//! Reading and writing objects, with the checks and effects of the communication profile.

use super::{
    Abort, Address, Application, Entry, LAST_COMMUNICATION_INDEX, Slave, SlaveEvent, mapping,
};
use crate::base::Time;

const SAVE: u32 = u32::from_le_bytes(*b"save");

impl Entry {
    pub(super) fn read(&self, app: &impl Application) -> u32 {
        app.read(self.address).unwrap_or(self.value)
    }
}

impl Slave {
    pub(super) fn read_number(&self, slot: usize, app: &impl Application) -> u32 {
        let entry = &self.dictionary.0[slot];
        match entry.address {
            (0x1800..=0x19FF, 1) if self.quirks.needs_bit_30 => entry.value | mapping::NO_RTR,
            _ => entry.read(app),
        }
    }

    pub(super) fn write_number(
        &mut self,
        slot: usize,
        value: u32,
        at: Time,
        app: &mut impl Application,
    ) -> Result<(), Abort> {
        let address = self.dictionary.0[slot].address;
        match address {
            (0x1010, sub) => return self.store(sub, value, at, app),
            // Bit 30 would make it the SYNC producer, bit 29 asks for long identifiers.
            (0x1005, 0) if value & 0x7FFF_F800 != 0 => return Err(Abort::BAD_VALUE),
            (0x1400..=0x1BFF, _) => self.check_pdo_write(address, value)?,
            (0x2000.., _) => app.write(address, value)?,
            _ => {}
        }
        self.dictionary.0[slot].value = value;
        self.apply(address, at);
        Ok(())
    }

    fn apply(&mut self, (index, _): Address, at: Time) {
        match index {
            0x1005 | 0x1006 => {
                self.load_sync();
                self.guard.sync.expires = Time::NEVER;
            }
            0x100C | 0x100D => self.load_life_time(),
            0x1016 | 0x1017 => self.load_heartbeats(at),
            0x1400..=0x1BFF => self.load_pdo(index & !mapping::TO_MAPPING),
            _ => {}
        }
        self.start_watch_on_write(index, at);
    }

    /// Sub-index 1 stores everything, 2 the communication objects, the rest the application's.
    fn store(
        &mut self,
        sub: u8,
        signature: u32,
        at: Time,
        app: &mut impl Application,
    ) -> Result<(), Abort> {
        if signature != SAVE {
            return Err(Abort::NOT_STORED);
        }
        if sub <= 2 {
            self.dictionary.store(LAST_COMMUNICATION_INDEX);
        }
        if sub != 2 {
            // Process data is no parameter: a stored control word would start the drive.
            let entries = self.dictionary.0.iter_mut();
            for entry in entries.filter(|e| e.address.0 > LAST_COMMUNICATION_INDEX && !e.mappable) {
                entry.stored = entry.value;
            }
            app.notice(SlaveEvent::Store, at);
        }
        self.suspend_guarding(at);
        Ok(())
    }
}
