//! Holding a drive to the units that its plan was made with.

use super::answers::{RATIOS, SI_UNITS};
use super::draft::Draft;
use super::settings::Settings;
use super::units::Source;
use crate::drive::Step;

impl Draft<'_> {
    /// A drive that was swapped, set up otherwise since it was asked, or never asked at all, would
    /// move by the wrong scale.
    pub fn confirm_scale(&mut self, axis: &Settings) {
        let ratios = RATIOS
            .into_iter()
            .flat_map(|index| [(index, 1), (index, 2)]);
        for (index, sub) in ratios.chain(SI_UNITS.map(|index| (index, 0))) {
            let (unit, matters) = match index {
                0x6094 | 0x6096 | 0x60A9 => (&axis.units.velocity, axis.uses_velocity_unit()),
                0x6097 | 0x60AA => (&axis.units.acceleration, axis.uses_acceleration_unit()),
                _ => (&axis.units.position, true),
            };
            let address = axis.object(index, sub);
            // A ratio of 1/1 and a unit of 0 say nothing, as a missing object does.
            let neutral = axis.answers.is_none().then_some(sub.min(1).into());
            let value = self.value(address).or(neutral);
            let Some(value) = value.filter(|_| matters && unit.source != Source::Key) else {
                continue;
            };
            let (bytes, value) = (self.size(address).unwrap_or(4), value as u32);
            self.setup.push(match &unit.source {
                Source::Objects(used) if used.contains(&index) => Step::Await {
                    address,
                    bytes,
                    value,
                },
                _ => Step::Expect {
                    address,
                    bytes,
                    value,
                },
            });
        }
    }
}
