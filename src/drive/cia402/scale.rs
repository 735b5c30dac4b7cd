//! Holding a drive to the units that its plan was made with.

use super::answers::{RATIOS, SI_UNITS};
use super::draft::Draft;
use super::settings::Settings;
use super::units::Source;
use crate::drive::Step;

impl Draft<'_> {
    /// A drive that was swapped, or set up otherwise since it was asked, would move by the wrong
    /// scale.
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
            let is_used = matches!(&unit.source, Source::Objects(used) if used.contains(&index));
            if let Some((value, bytes)) = self.value(address).zip(self.size(address))
                && matters
                && is_used
            {
                self.setup.push(Step::Await {
                    address,
                    bytes,
                    value: value as u32,
                });
            }
        }
    }
}
