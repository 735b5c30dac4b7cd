//! The plan for a node, or everything that stands in its way.

use super::confirm;
use super::draft::Draft;
use super::mode::Mode;
use super::settings::{Link, Settings};
use super::steering::write_target;
use crate::canopen::eds::Eds;
use crate::canopen::{Address, Direction};
use crate::drive::{AxisProfile, Dialect, Manners, NodePlan, Step};
use crate::ds402::ControlWord;

const SYNC_ID: u16 = 0x080;
const EMERGENCY: u16 = 0x080;

pub struct Planned {
    pub plan: NodePlan,
    pub notes: Vec<String>,
}

/// `axes` are those of one node, and at least one. The error lists all that the drive lacks.
pub fn plan_node(axes: &[&Settings], link: &Link) -> Result<Planned, Vec<String>> {
    let mut eds = Eds::clone(&axes[0].eds);
    for answers in axes.iter().filter_map(|axis| axis.answers.as_ref()) {
        answers.correct(&mut eds);
    }
    let mut draft = Draft {
        eds: &eds,
        writes: axes.iter().flat_map(|axis| &axis.writes).collect(),
        setup: Vec::new(),
        lacks: Vec::new(),
        notes: Vec::new(),
    };
    for axis in axes {
        let (control, status) = (axis.object(0x6040, 0), axis.object(0x6041, 0));
        if draft.eds.entry(control).is_none() && draft.eds.entry(status).is_none() {
            let what = if axis.number == 1 {
                "is no CiA 402 drive".to_owned()
            } else {
                format!("has no axis {}", axis.number)
            };
            return Err(vec![format!(
                "it {what}: there is neither {control} (control word) nor {status} (status word)"
            )]);
        }
    }
    draft.prepare(axes, link);
    let watching = draft.supervise(axes, link);
    let (mut wants, mut parts) = (Vec::new(), Vec::new());
    for (slot, axis) in axes.iter().enumerate() {
        draft.check_mode(axis, axis.mode);
        let (in_pdos, by_sdo) = draft.wants(axis, slot);
        wants.extend(in_pdos);
        draft.confirm_scale(axis);
        draft.prepare_mode(axis, link.period);
        if axis.capture {
            // That drops a capture of an earlier run.
            draft.setup.push(Step::write(axis.object(0x60B8, 0), 2, 0));
        }
        parts.push((draft.homing_plan(axis), by_sdo));
    }
    let mut pdos = draft.lay_out(Direction::Receive, &wants, axes, link.node);
    pdos.extend(draft.lay_out(Direction::Transmit, &wants, axes, link.node));
    draft.setup.extend((0..pdos.len()).map(Step::Map));
    let mut profiles = Vec::new();
    for (slot, (axis, (homing, by_sdo))) in axes.iter().zip(parts).enumerate() {
        let address = draft.position_object(axis);
        draft.setup.push(Step::ReadPosition { slot, address });
        // Some drives set off for an old target as soon as they are enabled.
        let target = (axis.mode == Mode::ProfilePosition)
            .then(|| write_target(slot, axis.object(0x607A, 0)));
        profiles.push(AxisProfile {
            running: Some(match axis.mode {
                Mode::Interpolated => ControlWord::ENABLE_OPERATION | ControlWord::START,
                _ => ControlWord::ENABLE_OPERATION,
            }),
            follows_position: axis.mode != Mode::CyclicTorque,
            touch_probe: axis.capture,
            homing,
            control_is_apart: target.is_some() || confirm::control_is_apart(&wants, &pdos, slot),
            confirm_reference: (confirm::steps(&wants, slot).into_iter().chain(target)).collect(),
            manners: Manners {
                by_sdo,
                ..draft.manners(axis, slot, &pdos)
            },
        });
    }
    let Draft {
        mut setup,
        lacks,
        mut notes,
        ..
    } = draft;
    if !lacks.is_empty() {
        return Err(lacks);
    }
    notes.dedup();
    setup.extend(watching.arm);
    let plan = NodePlan {
        id: link.node,
        dialect: Dialect::Standard,
        setup,
        pdos,
        supervision: watching.supervision,
        disarm: watching.disarm,
        axes: profiles,
    };
    Ok(Planned { plan, notes })
}

impl Draft<'_> {
    /// Takes the power off before anything is changed, then sets what holds for the whole node.
    pub fn prepare(&mut self, axes: &[&Settings], link: &Link) {
        for value in axes.iter().filter_map(|axis| axis.vendor_id) {
            self.setup.push(Step::Await {
                address: Address::new(0x1018, 1),
                bytes: 4,
                value,
            });
        }
        for (slot, axis) in axes.iter().enumerate() {
            let control = axis.object(0x6040, 0);
            self.setup.push(Step::QuickStop {
                slot,
                control,
                status: axis.object(0x6041, 0),
                position: self.position_object(axis),
            });
            self.setup.push(Step::AwaitBrake {
                status: axis.object(0x6041, 0),
                patience: axis.brake_wait().bounds().1,
            });
            self.setup.push(Step::write(control, 2, 0));
        }
        self.write_configured_values();
        self.write_own_values();
        for (index, id) in [(0x1005, SYNC_ID), (0x1014, link.node.cob_id(EMERGENCY))] {
            let address = Address::new(index, 0);
            if self.is_writable(address) {
                self.setup.push(Step::Prefer {
                    address,
                    bytes: 4,
                    value: id.into(),
                });
            }
        }
        self.set_cycle_period(link.period);
        // This SYNC carries no counter.
        self.set_if_there(Address::new(0x1019, 0), 0);
        let rates = &self.eds.device.bitrates;
        if !rates.is_empty() && !rates.contains(&link.bitrate) {
            self.notes.push(format!(
                "the file does not list the bus's bit rate of {} bit/s",
                link.bitrate.bits_per_second()
            ));
        }
    }
}
