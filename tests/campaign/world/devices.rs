//! The truth about a module and a belt, and what happens at them.

use syncaxis::internal::sim::{Encoder, IoModule, SimBus};
use syncaxis::{AxisState, Remote};

use super::fittings::BUTTON;
use crate::judge::fittings::{BELT_ACCELERATION, Belt, DeviceSight, Terminals};
use crate::judge::record::Record;

#[derive(Clone, Copy, Debug)]
pub enum Change {
    Button(bool),
    /// The belt ramps to this speed.
    Ramp(f64),
    /// It has this speed at once.
    Jolt(f64),
    /// The encoder's wheel slips by these turns.
    Slip(f64),
}

impl Change {
    pub fn make(self, bus: &mut SimBus, record: &mut Record) {
        if let (Self::Button(is_pressed), Some(module)) = (self, &record.fittings.module) {
            let module = bus.node_mut::<IoModule>(module.node).unwrap();
            module.set_word(BUTTON, is_pressed.into());
        } else if let Some(device) = &mut record.fittings.encoder {
            let encoder = bus.node_mut::<Encoder>(device.node).unwrap();
            match self {
                Self::Ramp(speed) => return encoder.set_velocity(speed, Some(BELT_ACCELERATION)),
                Self::Jolt(speed) => encoder.set_velocity(speed, None),
                Self::Slip(turns) => encoder.jump(turns),
                Self::Button(_) => unreachable!("there is no module"),
            }
            device.sights.last_mut().unwrap().truth.is_jolted = true;
        }
    }
}

/// `link` tells of a device whether it is disturbed, and whether it is silent.
pub fn look(
    bus: &SimBus,
    remote: &Remote,
    record: &mut Record,
    link: impl Fn(usize) -> (bool, bool),
) {
    let fittings = &mut record.fittings;
    if let Some(device) = &mut fittings.module {
        let (module, (is_disturbed, is_silent)) = (
            bus.node::<IoModule>(device.node).unwrap(),
            link(device.number),
        );
        let truth = Terminals {
            outputs: module.word((0x6200, 1)).unwrap(),
            is_pressed: module.word(BUTTON) == Some(1),
        };
        device.sights.push(DeviceSight {
            truth,
            is_disturbed,
            is_silent,
        });
    }
    if let Some(device) = &mut fittings.encoder {
        let (encoder, (is_disturbed, is_silent)) = (
            bus.node::<Encoder>(device.node).unwrap(),
            link(device.number),
        );
        let (status, sense) = (
            remote.axis("belt").unwrap(),
            if fittings.is_belt_inverted { -1.0 } else { 1.0 },
        );
        let truth = Belt {
            place: encoder.shaft_at(bus.now()),
            speed: encoder.speed_at(bus.now()),
            is_jolted: false,
            told: (status.state == AxisState::Measuring)
                .then_some(sense * status.position / record.units_per_turn),
        };
        device.sights.push(DeviceSight {
            truth,
            is_disturbed,
            is_silent,
        });
    }
}
