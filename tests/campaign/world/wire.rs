//! Reads references and feedback off the wire, by the mappings that the drives hold.

use syncaxis::internal::can::Frame;
use syncaxis::internal::sim::{Dictionary, Fate};

use super::drives::Drive;
use crate::judge::record::{Link, Order};

const HALT: u16 = 1 << 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Signal {
    Reference,
    Velocity,
    Control,
    Position,
}

/// A signal's place in a PDO. The two words of an OPEN DRIVE's pair lie side by side.
struct Field {
    id: u16,
    byte: usize,
    signal: Signal,
}

/// The PDOs of one axis.
#[derive(Default)]
pub struct Tap {
    fields: Vec<Field>,
    /// Each signal's last value since the last moment, and how often it came.
    seen: [(i32, u32); 4],
    may_have_answered: bool,
    /// On a full bus a control word is not sent in every cycle, and the last one stands.
    is_on_full_bus: bool,
}

impl Tap {
    pub fn new(dictionary: &Dictionary, is_on_full_bus: bool) -> Self {
        let mut fields = Vec::new();
        for pdo in (0x1400..0x1404).chain(0x1800..0x1804) {
            let Some(id) = dictionary.get((pdo, 1)).filter(|id| id >> 31 == 0) else {
                continue;
            };
            let mut byte = 0;
            for sub in 1..=dictionary.get((pdo + 0x200, 0)).unwrap_or(0) {
                let entry = dictionary.get((pdo + 0x200, sub as u8)).unwrap();
                let signal = match entry >> 8 {
                    0x20_1E00 | 0x60_7A00 | 0x60_C101 => Some(Signal::Reference),
                    0x20_1E08 => Some(Signal::Velocity),
                    0x60_4000 => Some(Signal::Control),
                    0x20_1E02 | 0x60_6400 => Some(Signal::Position),
                    _ => None,
                };
                fields.extend(signal.map(|signal| Field {
                    id: id as u16 & 0x7FF,
                    byte,
                    signal,
                }));
                byte += (entry & 0xFF) as usize / 8;
            }
        }
        Self {
            fields,
            is_on_full_bus,
            ..Self::default()
        }
    }

    /// The identifier of the PDO that carries `signal`, or else the control word. A device has none.
    pub fn id_of(&self, signal: Signal) -> Option<u16> {
        let find = |signal| self.fields.iter().find(|field| field.signal == signal);
        Some(find(signal).or(find(Signal::Control))?.id)
    }

    /// Takes a frame as it was sent.
    pub fn see(&mut self, frame: &Frame, fate: Fate) {
        for field in self.fields.iter().filter(|field| field.id == frame.id()) {
            if field.signal == Signal::Position {
                self.may_have_answered |= fate != Fate::Lose;
                if fate != Fate::Deliver {
                    continue;
                }
            }
            let (value, times) = &mut self.seen[field.signal as usize];
            (*value, *times) = ((frame.value() >> (8 * field.byte)) as i32, *times + 1);
        }
    }

    /// What has passed since the last call. A signal that came twice belongs to no one cycle.
    pub fn take(&mut self, drive: &Drive<'_>, count: f64) -> Link {
        let [reference, velocity, control, position] = (self.seen.each_mut())
            .map(|(value, times)| (std::mem::take(times) == 1).then_some(*value));
        let standing = (self.is_on_full_bus).then_some(self.seen[Signal::Control as usize].0);
        Link {
            order: reference
                .zip(control.or(standing))
                .map(|(reference, control)| Order {
                    place: drive.place_of(reference, count),
                    velocity: velocity.map(|counts| f64::from(counts) * count),
                    is_to_be_followed: control as u16 & !HALT == drive.following_word(),
                }),
            is_commanded: reference.or(control).is_some(),
            reported: position.map(|position| drive.place_of(position, count)),
            is_silent: !std::mem::take(&mut self.may_have_answered),
            is_disturbed: false,
        }
    }
}
