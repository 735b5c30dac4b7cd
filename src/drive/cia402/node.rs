//! The plan for a node, or everything that stands in its way.

use super::confirm;
use super::draft::Draft;
use super::mode::Mode;
use super::settings::{Link, Settings};
use crate::canopen::eds::Eds;
use crate::canopen::{Address, Direction};
use crate::drive::{Dialect, NodePlan, Step};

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
    let mut wants = Vec::new();
    let mut profiles = Vec::new();
    for (slot, axis) in axes.iter().enumerate() {
        draft.check_mode(axis, axis.mode);
        wants.extend(draft.wants(axis, slot));
        draft.confirm_scale(axis);
        draft.clear_offsets(axis);
        draft.set_interpolation_period(axis, link.period);
        draft.setup.extend(draft.mode_steps(axis, axis.mode));
        if axis.mode == Mode::Interpolated {
            draft.prepare_interpolation(axis);
        }
        if axis.capture {
            // That drops a capture of an earlier run.
            draft.setup.push(Step::write(axis.object(0x60B8, 0), 2, 0));
        }
        profiles.push(draft.profile(axis));
    }
    let mut pdos = draft.lay_out(Direction::Receive, &wants, axes, link.node);
    pdos.extend(draft.lay_out(Direction::Transmit, &wants, axes, link.node));
    for (slot, profile) in profiles.iter_mut().enumerate() {
        profile.confirm_reference = confirm::steps(&wants, slot);
        profile.control_is_apart = confirm::control_is_apart(&wants, &pdos, slot);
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
    setup.extend((0..pdos.len()).map(Step::Map));
    let read_position = |(slot, axis): (usize, &&Settings)| Step::ReadPosition {
        slot,
        address: axis.object(0x6064, 0),
    };
    setup.extend(axes.iter().enumerate().map(read_position));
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
    fn prepare(&mut self, axes: &[&Settings], link: &Link) {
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
                position: axis.object(0x6064, 0),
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
