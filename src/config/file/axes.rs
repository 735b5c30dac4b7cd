//! Hands each `[[axis]]` table to the reader for its make of drive.

use super::axis::KEYS;
use super::{Section, cia402, device, encoder, nodes, opendrive, servo, stepper};
use crate::base::Result;
use crate::config::Description;
use crate::config::enquiry::Enquiry;
use crate::stepper::Kind;

#[derive(Clone, Copy)]
enum Make {
    OpenDrive,
    Cia402,
    Encoder,
    Stepper(Kind),
}

fn make(section: &Section<'_>) -> Result<Make> {
    let mut makes = vec![("opendrive", Make::OpenDrive), ("cia402", Make::Cia402)];
    makes.push((encoder::DRIVE, Make::Encoder));
    makes.extend(Kind::ALL.map(|kind| (kind.name(), Make::Stepper(kind))));
    Ok(section.choice("drive", &makes)?.unwrap_or(Make::OpenDrive))
}

pub(super) fn read_all(
    sections: &[Section<'_>],
    machine: &mut Description,
    enquiry: &mut Enquiry<'_>,
) -> Result<()> {
    let mut on_can = Vec::new();
    for section in sections {
        let make = make(section)?;
        match make {
            Make::OpenDrive => section.allow(&[KEYS, servo::KEYS, opendrive::KEYS])?,
            Make::Cia402 => section.allow(&[KEYS, servo::KEYS, cia402::KEYS])?,
            Make::Encoder => section.allow(&[device::KEYS, encoder::KEYS])?,
            Make::Stepper(_) if section.has("gantry") => {
                let cause =
                    "a stepper does not interpolate, so it cannot keep in step with another motor";
                return Err(section.error("gantry", cause));
            }
            Make::Stepper(_) => {
                section.allow(&[KEYS, stepper::KEYS, crate::stepper::Options::KEYS])?
            }
        }
        match make {
            Make::OpenDrive => {
                opendrive::read(section, machine)?;
                on_can.push(section);
            }
            Make::Cia402 => {
                cia402::read(section, machine, enquiry)?;
                on_can.push(section);
            }
            Make::Encoder => encoder::read(section, machine)?,
            Make::Stepper(kind) => stepper::read(section, kind, machine)?,
        }
    }
    stepper::check_lines(sections, machine)?;
    nodes::plan_nodes(&on_can, machine)
}
