//! A PDO whose fields are bound to the process image.

use super::image::{Entry, Image, Name};
use super::plan::NodeIndex;
use crate::can::Frame;
use crate::canopen::Pdo;
use crate::drive::{Field, PdoPlan};

struct BoundField {
    entry: Entry,
    first_bit: u32,
    mask: u32,
}

pub struct BoundPdo {
    pub cob_id: u16,
    pub is_event: bool,
    pub is_control_word: bool,
    /// With no data in it yet.
    blank: Frame,
    fields: Vec<BoundField>,
}

impl BoundPdo {
    pub fn new(plan: &PdoPlan, node: NodeIndex, image: &mut Image) -> Self {
        let mut next_bit = 0;
        let bind = |&Field { slot, signal, bits }: &Field| {
            let first_bit = next_bit;
            next_bit += u32::from(bits);
            BoundField {
                entry: image.bind(Name { node, slot, signal }),
                first_bit,
                mask: !u32::MAX.unbounded_shl(bits.into()),
            }
        };
        Self {
            cob_id: plan.pdo.cob_id,
            is_event: plan.pdo.transmission == Pdo::ON_EVENT,
            is_control_word: plan.is_control_word(),
            blank: Frame::from_value(plan.pdo.cob_id, 0, plan.pdo.bytes()),
            fields: plan.fields.iter().map(bind).collect(),
        }
    }

    #[inline]
    pub fn pack(&self, image: &Image) -> Frame {
        let mut data = 0;
        for field in &self.fields {
            data |= u64::from(image.get(field.entry) & field.mask).wrapping_shl(field.first_bit);
        }
        self.blank.with_value(data)
    }

    /// Some drives pad every PDO to 8 bytes. Any other length is not what was mapped.
    pub fn fits(&self, frame: &Frame) -> bool {
        [self.blank.dlc(), 8].contains(&frame.dlc())
    }

    #[inline]
    pub fn unpack(&self, frame: &Frame, image: &mut Image) {
        for field in &self.fields {
            let value = frame.value().wrapping_shr(field.first_bit) as u32;
            image.receive(field.entry, value & field.mask);
        }
    }
}
