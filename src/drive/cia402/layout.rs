//! Which PDO carries what. Mappings are written where the drive lets them be; a fixed one is
//! taken as it is, for as long as the rest does not fit.

use std::cmp::Reverse;

use super::draft::{Draft, little_endian, rate};
use super::mode::Mode;
use super::objects::first_axis_index;
use super::offer::{self, Offer};
use super::settings::Settings;
use crate::canopen::{Address, Direction, Mapped, NodeId, Pdo, PdoSlot};
use crate::drive::{Field, PdoPlan, Signal};

const PDO_BITS: usize = 64;
/// A node has this many identifiers of its own in each direction.
const PREDEFINED: u16 = 4;

/// A signal that needs a place in a PDO. Its objects lie side by side.
#[derive(Clone)]
pub(super) struct Want {
    pub direction: Direction,
    pub slot: usize,
    pub signal: Signal,
    pub objects: Vec<Mapped>,
    pub name: &'static str,
}

impl Want {
    fn field(&self) -> Field {
        let bits = self.objects.iter().map(|object| object.bits).sum();
        Field {
            slot: self.slot,
            signal: self.signal,
            bits,
        }
    }

    pub fn is_in(&self, mapping: &[Mapped]) -> bool {
        mapping
            .windows(self.objects.len())
            .any(|run| run == self.objects)
    }

    fn label(&self) -> String {
        format!("{} ({})", self.objects[0].address, self.name)
    }
}

#[derive(Clone)]
struct Filled<'a> {
    offer: &'a Offer,
    mapping: Vec<Mapped>,
    fields: Vec<Field>,
}

/// Each want goes into the first PDO with room for it; nothing if one finds none.
fn pack<'a>(wants: &[&Want], free: &[&'a Offer]) -> Option<Vec<Filled<'a>>> {
    let empty = |&offer| Filled {
        offer,
        mapping: Vec::new(),
        fields: Vec::new(),
    };
    let mut pdos: Vec<Filled<'a>> = free.iter().map(empty).collect();
    for want in wants {
        let has_room = |pdo: &&mut Filled<'a>| {
            let bits = pdo
                .mapping
                .iter()
                .chain(&want.objects)
                .map(|object| usize::from(object.bits));
            bits.sum::<usize>() <= PDO_BITS
                && pdo.mapping.len() + want.objects.len() <= pdo.offer.room
        };
        let pdo = pdos.iter_mut().find(has_room)?;
        pdo.mapping.extend(&want.objects);
        pdo.fields.push(want.field());
    }
    pdos.retain(|pdo| !pdo.mapping.is_empty());
    Some(pdos)
}

impl Draft<'_> {
    /// The PDOs of one direction. The others are switched off.
    pub fn lay_out(
        &mut self,
        direction: Direction,
        wants: &[Want],
        axes: &[&Settings],
        node: NodeId,
    ) -> Vec<PdoPlan> {
        let offers = self.offers(direction);
        let wants: Vec<&Want> = wants
            .iter()
            .filter(|want| want.direction == direction)
            .collect();
        if offers.is_empty() {
            if !wants.is_empty() {
                self.lack(format!("it has no {}", offer::kind(direction)));
            }
            return Vec::new();
        }
        let mut chosen = self.choose(&offers, &wants, axes);
        chosen.sort_by_key(|pdo| pdo.offer.slot.number);
        for offer in offers
            .iter()
            .filter(|offer| chosen.iter().all(|pdo| pdo.offer.slot != offer.slot))
        {
            self.silence(offer);
        }
        self.identify(chosen, &offers, node)
    }

    fn choose<'a>(
        &mut self,
        offers: &'a [Offer],
        wants: &[&Want],
        axes: &[&Settings],
    ) -> Vec<Filled<'a>> {
        let free: Vec<&Offer> = offers
            .iter()
            .filter(|offer| offer.room > 0 && offer.flaw().is_none())
            .collect();
        let fixed = offers.iter().filter(|offer| offer.room == 0);
        let fixed: Vec<Filled<'a>> = fixed
            .filter_map(|offer| self.take_as_it_is(offer, wants, axes).ok())
            .collect();
        let (mut left, mut chosen) = (wants.to_vec(), Vec::new());
        loop {
            let mappable = left.iter().all(|want| self.is_mappable(want, offers));
            if let Some(packed) = pack(&left, &free).filter(|_| mappable) {
                chosen.extend(packed);
                return chosen;
            }
            let merit = |pdo: &&Filled<'a>| {
                let carried = || left.iter().filter(|want| want.is_in(&pdo.mapping));
                let only_here = carried()
                    .filter(|want| !self.is_mappable(want, offers))
                    .count();
                (
                    only_here,
                    carried().count(),
                    Reverse((pdo.offer.fixed_bits(), pdo.offer.slot.number)),
                )
            };
            let Some(best) = fixed
                .iter()
                .max_by_key(merit)
                .filter(|pdo| merit(pdo).1 > 0)
            else {
                self.explain(&left, offers, wants, axes);
                return Vec::new();
            };
            left.retain(|want| !want.is_in(&best.mapping));
            chosen.push(best.clone());
        }
    }

    pub fn has_pdo_for(&self, want: &Want, axis: &Settings) -> bool {
        let offers = self.offers(want.direction);
        offers.iter().any(|offer| match offer.room {
            0 => want.is_in(&offer.mapping) && self.take_as_it_is(offer, &[want], &[axis]).is_ok(),
            _ => offer.flaw().is_none() && self.is_mappable(want, &offers),
        })
    }

    /// Files forget to mark as mappable what their own PDOs carry.
    fn is_mappable(&self, want: &Want, offers: &[Offer]) -> bool {
        let is_marked = |object: &Mapped| {
            self.eds
                .entry(object.address)
                .is_some_and(|entry| entry.pdo_mappable)
        };
        want.objects.iter().all(is_marked) || offers.iter().any(|offer| want.is_in(&offer.mapping))
    }

    /// A PDO with a fixed mapping, or why it cannot be used.
    fn take_as_it_is<'a>(
        &self,
        offer: &'a Offer,
        wants: &[&Want],
        axes: &[&Settings],
    ) -> Result<Filled<'a>, String> {
        let name = offer::name(offer.slot);
        offer.flaw().map_or(Ok(()), Err)?;
        if offer.fixed_bits() > PDO_BITS {
            return Err(format!("{name} maps more than 8 bytes"));
        }
        let (mut fields, mut rest) = (Vec::new(), offer.mapping.as_slice());
        while let [Mapped { address, bits }, others @ ..] = rest {
            if let Some(want) = wants.iter().find(|want| rest.starts_with(&want.objects)) {
                fields.push(want.field());
                rest = &rest[want.objects.len()..];
                continue;
            }
            let filler = match offer.slot.direction {
                Direction::Receive => self.filler(*address, axes).filter(|_| *bits <= 32),
                Direction::Transmit => Some((0, Signal::Constant(0))),
            };
            let unknown = || {
                format!("{name} also carries {address}, for which `sdo` would have to give a value")
            };
            let (slot, signal) = filler.ok_or_else(unknown)?;
            let widths = [(*bits).min(32), bits.saturating_sub(32)].into_iter();
            fields.extend(
                widths
                    .filter(|&bits| bits > 0)
                    .map(|bits| Field { slot, signal, bits }),
            );
            rest = others;
        }
        Ok(Filled {
            offer,
            mapping: offer.mapping.clone(),
            fields,
        })
    }

    /// What to send for an object that a fixed RPDO carries besides what is wanted.
    fn filler(&self, address: Address, axes: &[&Settings]) -> Option<(usize, Signal)> {
        let index = first_axis_index(address.index);
        let owner = axes
            .iter()
            .position(|axis| index >= 0x6000 && axis.object(index, address.sub) == address);
        let is_speed =
            index == 0x6081 && owner.is_some_and(|slot| axes[slot].mode == Mode::ProfilePosition);
        if let Some(write) = self.own_write(address).filter(|_| !is_speed) {
            return Some((0, Signal::Constant(little_endian(&write.data))));
        }
        Some(match (index, address.sub, owner) {
            (0x6060, _, Some(slot)) => (
                slot,
                Signal::Mode {
                    following: axes[slot].mode as u8,
                    homing: Mode::Homing as u8,
                },
            ),
            (0x607A, 0, Some(slot)) | (0x60C1, 1, Some(slot)) if self.size(address) == Some(4) => {
                (slot, Signal::Reference)
            }
            (0x6081, 0, Some(slot)) if axes[slot].mode == Mode::ProfilePosition => {
                (slot, Signal::Velocity)
            }
            (0x6083 | 0x6084, 0, Some(slot)) if axes[slot].mode.is_profile() => {
                let ramp = rate(axes[slot].profile_ramp(), &axes[slot].units.acceleration);
                (0, Signal::Constant(ramp as u32))
            }
            // Gaps; what commands an axis that is not in use; targets and offsets of other modes.
            (0x0001..=0x001B | 0x6040 | 0x6060 | 0x607A | 0x60B8 | 0x60C1, ..)
            | (0x6042 | 0x6071 | 0x60B0..=0x60B2 | 0x60FF, ..) => (0, Signal::Constant(0)),
            _ => {
                let entry = self.eds.entry(address)?;
                (
                    0,
                    Signal::Constant(little_endian(&entry.data_type.encode(entry.value()?).ok()?)),
                )
            }
        })
    }

    fn explain(&mut self, left: &[&Want], offers: &[Offer], wants: &[&Want], axes: &[&Settings]) {
        let kind = offer::kind(offers[0].slot.direction);
        let remaps = offers.iter().any(|offer| offer.room > 0);
        let unmappable: Vec<&Want> = left
            .iter()
            .copied()
            .filter(|want| !remaps || !self.is_mappable(want, offers))
            .collect();
        for want in &unmappable {
            let carrier = offers.iter().find(|offer| want.is_in(&offer.mapping));
            let label = want.label();
            self.lack(
                match carrier.and_then(|offer| self.take_as_it_is(offer, wants, axes).err()) {
                    Some(flaw) => format!("{label} is in no {kind} that can be used: {flaw}"),
                    None if remaps => format!("{label} cannot be mapped into a PDO"),
                    None => format!("{label} is in none of its {kind}s, whose mappings are fixed"),
                },
            );
        }
        if unmappable.is_empty() {
            let labels: Vec<String> = left.iter().map(|want| want.label()).collect();
            let flaws: String = offers
                .iter()
                .filter_map(Offer::flaw)
                .take(4)
                .map(|flaw| format!("; {flaw}"))
                .collect();
            self.lack(format!(
                "its {kind}s have no room for all of {}{flaws}",
                labels.join(", ")
            ));
        }
    }

    /// A PDO above the fourth has no identifier by right, and borrows one that is not in use.
    fn identify(
        &mut self,
        chosen: Vec<Filled<'_>>,
        offers: &[Offer],
        node: NodeId,
    ) -> Vec<PdoPlan> {
        let direction = offers[0].slot.direction;
        let own_id = |offer: &Offer| match offer.fixed_id {
            Some(id) => Some(id as u16 & 0x7FF),
            None => (offer.slot.number <= PREDEFINED).then(|| offer.slot.predefined_id(node)),
        };
        let holders = offers
            .iter()
            .filter(|offer| offer.fixed_id.is_some_and(|id| id & Pdo::INVALID == 0));
        let taken: Vec<u16> = holders
            .chain(chosen.iter().map(|pdo| pdo.offer))
            .filter_map(own_id)
            .collect();
        let predefined =
            (1..=PREDEFINED).map(|number| PdoSlot { direction, number }.predefined_id(node));
        let mut spare = predefined.filter(|id| !taken.contains(id));
        let plan = |Filled {
                        offer,
                        mapping,
                        fields,
                    }: Filled<'_>| {
            let pdo = Pdo {
                slot: offer.slot,
                cob_id: own_id(offer).or_else(|| spare.next())?,
                transmission: offer.fixed_type.unwrap_or(Pdo::EVERY_SYNC),
                mapping,
                fallback: Vec::new(),
            };
            Some(PdoPlan { pdo, fields })
        };
        let plans: Option<Vec<PdoPlan>> = chosen.into_iter().map(plan).collect();
        plans.unwrap_or_else(|| {
            let kind = offer::kind(direction);
            self.lack(format!(
                "it would need more {kind}s than the {PREDEFINED} that a node has identifiers for"
            ));
            Vec::new()
        })
    }
}
