//! The factor group and the SI unit objects: what the numbers on the bus mean at the shaft.

use std::f64::consts::TAU;

use crate::sim::Address;

/// The encoder of a drive that has no 608Fh.
const ENCODER: f64 = 65_536.0;

/// What the objects hold; zero where the drive has none.
#[derive(Clone, Copy, Default)]
pub(super) struct Factors {
    /// 608Fh to 6097h.
    ratios: [[u32; 2]; 9],
    /// 60A8h to 60AAh.
    si_units: [u32; 3],
}

/// The values of one turn of the motor, of one turn a second, and of one turn a second squared.
#[derive(Clone, Copy)]
pub(super) struct Units {
    pub position: f64,
    pub velocity: f64,
    pub acceleration: f64,
}

impl Factors {
    /// Whether the object is one of these.
    pub fn set(&mut self, address: Address, value: u32) -> bool {
        match address {
            (index @ 0x608F..=0x6097, sub @ (1 | 2)) => {
                self.ratios[usize::from(index - 0x608F)][usize::from(sub - 1)] = value;
            }
            (index @ 0x60A8..=0x60AA, 0) => self.si_units[usize::from(index - 0x60A8)] = value,
            _ => return false,
        }
        true
    }

    /// Nothing where the object is missing, or holds the 1/1 of the factory.
    fn ratio(&self, index: usize) -> Option<f64> {
        let [above, below] = self.ratios[index - 0x608F];
        (above != below && above > 0 && below > 0).then(|| f64::from(above) / f64::from(below))
    }

    /// The three figures of `own` replace what the objects say.
    pub fn units(&self, own: [Option<f64>; 3]) -> Units {
        let encoder = self.ratio(0x608F).unwrap_or(ENCODER);
        let gear = self.ratio(0x6091).unwrap_or(1.0);
        let by_unit = |place: usize| {
            let [_, time, length, power] = self.si_units[place].to_le_bytes();
            let in_a_turn = match length {
                0x10 => TAU / gear,
                0x40 => 400.0 / gear,
                0x41 => 360.0 / gear,
                0x42 => 21_600.0 / gear,
                0x43 => 1_296_000.0 / gear,
                0xB4 => 1.0 / gear,
                0xC0 if place == 2 => 60.0 / gear,
                0xAC | 0xB5 if place > 0 => encoder,
                _ => return None,
            };
            let seconds = match time {
                0x47 => 60.0,
                0x48 => 3600.0,
                _ => 1.0,
            };
            Some(in_a_turn * seconds / 10_f64.powi(power.cast_signed().into()))
        };
        let by_factor = |index| self.ratio(index).map(|factor| encoder / factor);
        let position = own[0]
            .or(by_unit(0))
            .or(by_factor(0x6093))
            .unwrap_or(self.ratio(0x6092).unwrap_or(encoder) / gear);
        let velocity = own[1].or(by_unit(1)).or(by_factor(0x6094));
        let velocity = velocity.unwrap_or(position);
        let acceleration = own[2].or(by_unit(2)).or(by_factor(0x6097));
        Units {
            position,
            velocity,
            acceleration: acceleration.unwrap_or(velocity),
        }
    }
}
