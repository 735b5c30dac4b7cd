//! Where the objects of each axis of a node lie.

use crate::canopen::Address;

pub const AXES_PER_NODE: u8 = 8;
/// From the objects of one axis to those of the next.
const AXIS_OFFSET: u16 = 0x800;

/// Where axis `number` has the object that the first axis has at `index`.
pub(super) fn axis_object(number: u8, index: u16, sub: u8) -> Address {
    Address::new(index + AXIS_OFFSET * u16::from(number - 1), sub)
}

/// The index that an object of any axis has on the first.
pub(super) fn first_axis_index(index: u16) -> u16 {
    match index {
        0x6000..=0x9FFF => 0x6000 + index % AXIS_OFFSET,
        _ => index,
    }
}
