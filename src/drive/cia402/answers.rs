//! What a drive says of itself. That outranks its file.

use std::collections::BTreeMap;

use super::objects::{axis_object, first_axis_index};
use crate::canopen::Address;
use crate::canopen::eds::{DataType, Eds};

/// The factor group: each has a numerator and a divisor.
pub(super) const RATIOS: [u16; 7] = [0x608F, 0x6091, 0x6092, 0x6093, 0x6094, 0x6096, 0x6097];
pub(super) const SI_UNITS: [u16; 3] = [0x60A8, 0x60A9, 0x60AA];
/// The supported modes, and objects of modes that a file may not know of.
const OTHERS: [u16; 5] = [0x6502, 0x6081, 0x6083, 0x6084, 0x60B1];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Holds(Vec<u8>),
    /// It has no such object.
    Lacks,
    /// For any other reason.
    Refuses,
    Silence,
}

#[derive(Clone, Debug, Default)]
pub struct Answers(BTreeMap<Address, Answer>);

/// What axis `number` of a drive is asked for.
pub fn questions(number: u8) -> Vec<Address> {
    let ratios = RATIOS
        .into_iter()
        .flat_map(|index| [(index, 1), (index, 2)]);
    let single = SI_UNITS.into_iter().chain(OTHERS).map(|index| (index, 0));
    let all = ratios.chain(single);
    all.map(|(index, sub)| axis_object(number, index, sub))
        .collect()
}

impl Answers {
    pub fn add(&mut self, address: Address, answer: Answer) {
        self.0.insert(address, answer);
    }

    pub(super) fn get(&self, address: Address) -> Option<&Answer> {
        self.0.get(&address)
    }

    /// Makes `eds` say what the drive says.
    pub(super) fn correct(&self, eds: &mut Eds) {
        for (&address, answer) in &self.0 {
            let standard = match first_axis_index(address.index) {
                0x60B1 => DataType::Signed(4),
                _ => DataType::Unsigned(4),
            };
            match answer {
                Answer::Holds(bytes) => {
                    let listed = eds.entry(address).map(|entry| entry.data_type);
                    let sent = DataType::Unsigned(bytes.len().clamp(1, 8) as u8);
                    let mut types = listed.into_iter().chain([standard, sent]);
                    let read = types.find_map(|data_type| {
                        let value = data_type.decode(bytes).ok()?;
                        value.integer().map(|_| (data_type, value))
                    });
                    if let Some((data_type, value)) = read {
                        eds.set_found(address, data_type, value);
                    }
                }
                Answer::Lacks => eds.remove(address),
                Answer::Refuses | Answer::Silence => {}
            }
        }
    }
}
