//! What the machine file's reader needs to know of a drive before its plan is made.

use super::answers::Answers;
use super::draft::range;
use super::mode::Mode;
use super::objects::axis_object;
use super::settings::StartUpWrite;
use super::units::{Given, Units};
use crate::canopen::eds::{Eds, Entry};

/// The objects of one axis as they will be after start-up.
pub struct Outlook<'a> {
    eds: Eds,
    writes: &'a [StartUpWrite],
    number: u8,
}

impl<'a> Outlook<'a> {
    pub fn new(
        eds: &Eds,
        answers: Option<&Answers>,
        writes: &'a [StartUpWrite],
        number: u8,
    ) -> Self {
        let mut eds = eds.clone();
        answers.iter().for_each(|answers| answers.correct(&mut eds));
        Self {
            eds,
            writes,
            number,
        }
    }

    fn value(&self, index: u16, sub: u8) -> Option<u32> {
        let address = axis_object(self.number, index, sub);
        let written = self.writes.iter().rfind(|write| write.address == address);
        let value = written.map_or(self.eds.integer(address), |write| write.value.integer());
        // A file may give the code of a unit a signed type.
        value.map(|value| value as u32)
    }

    pub fn units(&self, given: Given) -> Units {
        Units::of(&|index, sub| self.value(index, sub), given)
    }

    fn entry(&self, index: u16) -> Option<&Entry> {
        self.eds.entry(axis_object(self.number, index, 0))
    }

    fn may_have(&self, mode: Mode) -> bool {
        match self.value(0x6502, 0).filter(|&bits| bits != 0) {
            Some(bits) => bits >> mode.bit() & 1 == 1,
            None => (self.entry(0x6060).and_then(range))
                .is_none_or(|modes| modes.contains(&(mode as i128))),
        }
    }

    /// The mode of an axis that names none. Interpolated position is never chosen, since its
    /// record is the vendor's, and a drive that has it deserves better than a profile mode.
    pub fn usual_mode(&self) -> Mode {
        let profiles = [
            (Mode::ProfilePosition, 0x6081),
            (Mode::ProfileVelocity, 0x60FF),
        ];
        let is_usable = |&(mode, index): &_| self.may_have(mode) && self.entry(index).is_some();
        let interpolates = self.may_have(Mode::Cyclic) || self.may_have(Mode::Interpolated);
        let profile = profiles.into_iter().find(is_usable);
        (profile.filter(|_| !interpolates)).map_or(Mode::Cyclic, |(mode, _)| mode)
    }

    /// Whether 60B1h can go into a PDO.
    pub fn takes_feed_forward(&self) -> bool {
        (self.entry(0x60B1)).is_some_and(|entry| entry.pdo_mappable && entry.access.is_writable())
    }
}
