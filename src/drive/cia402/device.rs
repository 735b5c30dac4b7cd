//! The plan for a node that is no drive. It is held against its file as a drive is.

use super::draft::{Draft, little_endian};
use super::layout::Want;
use super::node::Planned;
use super::settings::{Link, StartUpWrite, Watch};
use crate::canopen::eds::{DataType, Eds};
use crate::canopen::{Address, Direction, Mapped};
use crate::drive::cia401::ErrorObjects;
use crate::drive::{Dialect, NodePlan, Signal, Step};

/// An object that travels in every cycle. Its place in the list is its slot.
#[derive(Clone, Copy, Debug)]
pub struct DeviceObject {
    pub address: Address,
    /// Of 4 bytes at most.
    pub data_type: DataType,
    pub direction: Direction,
    /// Of an output: what it holds when all that lies in it is safe.
    pub safe: u32,
}

pub struct DeviceSettings<'a> {
    pub eds: &'a Eds,
    /// The file is not the device's own, so the device may lack what is optional.
    pub is_assumed: bool,
    pub watch: Option<Watch>,
    pub writes: &'a [StartUpWrite],
    pub objects: &'a [DeviceObject],
}

impl DeviceObject {
    fn bytes(&self) -> u8 {
        self.data_type.size().unwrap_or(4) as u8
    }

    /// By SDO, which a module may refuse while it is not operational.
    fn make_safe(&self) -> Step {
        Step::Prefer {
            address: self.address,
            bytes: self.bytes(),
            value: self.safe,
        }
    }
}

/// Also gives the outputs that the device cannot be told to make safe by itself.
pub fn plan_device(
    device: &DeviceSettings<'_>,
    link: &Link,
) -> Result<(Planned, Vec<Address>), Vec<String>> {
    let outputs = || (device.objects.iter()).filter(|it| it.direction == Direction::Receive);
    let mut draft = Draft {
        eds: device.eds,
        writes: device.writes.iter().collect(),
        // A run that was killed may have left them on.
        setup: outputs().map(DeviceObject::make_safe).collect(),
        lacks: Vec::new(),
        notes: Vec::new(),
    };
    draft.prepare(&[], link);
    let first_optional = draft.setup.len();
    let watching = draft.supervise_by(device.watch, &[], link);
    let unprotected = outputs().filter(|output| !draft.set_error_value(output));
    let unprotected = unprotected.map(|output| output.address).collect();
    if device.is_assumed {
        draft.setup[first_optional..].iter_mut().for_each(relax);
    }
    let want = |(slot, object): (usize, &DeviceObject)| Want {
        direction: object.direction,
        slot,
        signal: Signal::Value,
        objects: vec![Mapped {
            address: object.address,
            bits: 8 * object.bytes(),
        }],
        name: match object.direction {
            Direction::Receive => "an output",
            Direction::Transmit => "an input",
        },
    };
    let wants: Vec<Want> = device.objects.iter().enumerate().map(want).collect();
    let mut pdos = Vec::new();
    for direction in [Direction::Receive, Direction::Transmit] {
        let is_wanted = wants.iter().any(|want| want.direction == direction);
        if is_wanted || !draft.offers(direction).is_empty() {
            pdos.extend(draft.lay_out(direction, &wants, &[], link.node));
        }
    }
    if !draft.lacks.is_empty() {
        return Err(draft.lacks);
    }
    draft.setup.extend((0..pdos.len()).map(Step::Map));
    draft.setup.extend(watching.arm);
    let disarm = outputs().map(DeviceObject::make_safe);
    let plan = NodePlan {
        id: link.node,
        dialect: Dialect::Standard,
        setup: draft.setup,
        pdos,
        supervision: watching.supervision,
        disarm: disarm.chain(watching.disarm).collect(),
        axes: Vec::new(),
    };
    let notes = draft.notes;
    Ok((Planned { plan, notes }, unprotected))
}

/// A module that lacks one of these objects behaves as if it held this value.
fn relax(step: &mut Step) {
    if let Step::Ensure {
        address,
        bytes,
        value,
    } = *step
        && (value == 0 || matches!(address.index, 0x6206 | 0x6306 | 0x6326 | 0x6443))
    {
        *step = Step::Prefer {
            address,
            bytes,
            value,
        };
    }
}

impl Draft<'_> {
    /// Whether the output can be made to go to its safe value when the master falls silent.
    fn set_error_value(&mut self, output: &DeviceObject) -> bool {
        let Some(objects) = ErrorObjects::of(output.address) else {
            return false;
        };
        let steps = (|| {
            let bytes = &output.safe.to_le_bytes()[..usize::from(output.bytes())];
            let safe = output.data_type.decode(bytes).ok()?;
            let entry = self.eds.entry(objects.value)?;
            let data = entry.data_type.encode(&safe).ok()?;
            let is_writable = entry.access.is_writable();
            let fits = data.len() <= 4 && (is_writable || entry.value() == Some(&safe));
            let value = Step::ensure(objects.value, data.len() as u8, little_endian(&data));
            let mode_on = i128::from(objects.mode_on);
            // With no object for the mode, the profile's default holds: the error value is taken.
            let obeys = self.eds.entry(objects.mode).is_none() || self.takes(objects.mode, mode_on);
            (fits && obeys).then(|| [Some(value), self.step(objects.mode, mode_on)])
        })();
        let is_set = steps.is_some();
        self.setup.extend(steps.into_iter().flatten().flatten());
        is_set
    }
}
