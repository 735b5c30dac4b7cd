//! Values that the user wants the drive to hold: those of a DCF, then the `sdo` list.

use super::answers::{RATIOS, SI_UNITS};
use super::draft::{Draft, step_for};
use super::objects::first_axis_index;
use super::settings::StartUpWrite;
use crate::canopen::Address;
use crate::drive::Step;

/// Why an object is not for start-up writes, if it is not.
pub fn is_reserved(address: Address) -> Option<&'static str> {
    Some(match first_axis_index(address.index) {
        0x1005 | 0x1006 | 0x1019 | 0x60C2 => "it follows from period_us",
        0x100C | 0x100D | 0x1016 | 0x1017 => "it follows from life_time_ms",
        0x1010 | 0x1011 | 0x1F50..=0x1F58 => "it would rewrite the drive's flash at every start",
        0x1014 | 0x1200 => "the master listens on the standard identifier",
        0x1400..=0x1BFF => "the master lays out the PDOs",
        0x6040 | 0x6060 | 0x607A | 0x60B0 | 0x60B1 | 0x60B8 | 0x60C1 => {
            "the master commands the axis through it"
        }
        _ => return None,
    })
}

/// Why an object is not for the user of a running machine to write, if it is not.
pub fn why_not_while_running(address: Address) -> Option<&'static str> {
    let index = first_axis_index(address.index);
    let is_unit = RATIOS.contains(&index) || SI_UNITS.contains(&index) || index == 0x607E;
    is_reserved(address).or(match index {
        0x6007 => Some("it stops the drive if the master dies; put it into the axis's `sdo` list"),
        _ if is_unit => Some("the axis's units follow from it; put it into the axis's `sdo` list"),
        _ => None,
    })
}

impl Draft<'_> {
    pub fn write_configured_values(&mut self) {
        let mut left_out = Vec::new();
        for entry in self
            .eds
            .entries()
            .filter(|entry| entry.access.is_writable())
        {
            let address = entry.address;
            let Some(value) = entry
                .configured
                .as_ref()
                .filter(|_| self.own_write(address).is_none())
            else {
                continue;
            };
            if is_reserved(address).is_some() {
                left_out.push(format!("{:04X}h", address.index));
                continue;
            }
            match entry.data_type.encode(value) {
                Ok(data) => self.setup.push(step_for(entry, data)),
                Err(cause) => self.lack(format!(
                    "the value {value} of {address}, from line {} on, {cause}",
                    entry.line
                )),
            }
        }
        left_out.dedup();
        if !left_out.is_empty() {
            let objects = left_out.join(", ");
            self.notes.push(format!(
                "the master rules these objects, so the DCF's values are not written: {objects}"
            ));
        }
    }

    /// These may be commands, so each is written whatever the object holds.
    pub fn write_own_values(&mut self) {
        let step = |write: &&StartUpWrite| Step::Write {
            address: write.address,
            data: write.data.clone(),
        };
        self.setup.extend(self.writes.iter().map(step));
    }
}
