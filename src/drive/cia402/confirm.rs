//! Giving the drive its reference by SDO, whose answer proves that it has arrived.

use super::layout::Want;
use crate::canopen::{Direction, Mapped};
use crate::drive::{PdoPlan, Signal, Step};

/// What the RPDOs carry of the reference of the axis in `slot`.
fn parts(wants: &[Want], slot: usize) -> impl Iterator<Item = &Want> {
    wants.iter().filter(move |want| {
        let is_part = matches!(
            want.signal,
            Signal::Reference | Signal::Velocity | Signal::Torque | Signal::Constant(_)
        );
        is_part && want.slot == slot && want.direction == Direction::Receive
    })
}

/// Writes the present reference, at rest. A record is written whole, since a drive may take it
/// only with its last entry.
pub(super) fn steps(wants: &[Want], slot: usize) -> Vec<Step> {
    let step = |want: &Want, place: u8, &Mapped { address, bits }: &Mapped| match want.signal {
        Signal::Reference => Step::WriteReference {
            slot,
            address,
            bytes: bits / 8,
            shift: place * bits,
        },
        Signal::Constant(value) => Step::write(address, bits / 8, value),
        _ => Step::write(address, bits / 8, 0),
    };
    parts(wants, slot)
        .flat_map(|want| {
            (0..)
                .zip(&want.objects)
                .map(move |(place, object)| step(want, place, object))
        })
        .collect()
}

/// Whether some RPDO has the axis's control word without the whole of its reference.
pub(super) fn control_is_apart(wants: &[Want], pdos: &[PdoPlan], slot: usize) -> bool {
    let has_control = |plan: &&PdoPlan| {
        let mut fields = plan.fields.iter();
        fields.any(|field| (field.slot, field.signal) == (slot, Signal::Control))
    };
    pdos.iter()
        .filter(has_control)
        .any(|plan| parts(wants, slot).any(|part| !part.is_in(&plan.pdo.mapping)))
}
