//! Where the values of an axis lie in the process image.

use crate::drive::{NodePlan, Signal};
use crate::master::image::{Entry, Image, Name};
use crate::master::plan::NodeIndex;

/// An entry that no PDO maps is never sent and never arrives.
pub struct Wiring {
    pub control: Entry,
    pub reference: Entry,
    pub velocity: Entry,
    pub torque: Entry,
    pub status: Entry,
    pub position: Entry,
    pub zero_mark: Entry,
    pub capture: Entry,
    pub probe_control: Entry,
    pub probe_status: Entry,
    pub probe_position: Entry,
    /// 6060h in a fixed mapping, with its values while following and while homing.
    pub mode: Option<(Entry, u8, u8)>,
}

impl Wiring {
    pub fn new(plan: &NodePlan, node: NodeIndex, slot: usize, image: &mut Image) -> Self {
        let mut bind = |signal| image.bind(Name { node, slot, signal });
        let fields = plan.pdos.iter().flat_map(|pdo| &pdo.fields);
        let mut signals = fields
            .filter(|field| field.slot == slot)
            .map(|field| field.signal);
        Self {
            control: bind(Signal::Control),
            reference: bind(Signal::Reference),
            velocity: bind(Signal::Velocity),
            torque: bind(Signal::Torque),
            status: bind(Signal::Status),
            position: bind(Signal::Position),
            zero_mark: bind(Signal::ZeroMark),
            capture: bind(Signal::Capture),
            probe_control: bind(Signal::ProbeControl),
            probe_status: bind(Signal::ProbeStatus),
            probe_position: bind(Signal::ProbePosition),
            mode: signals.find_map(|signal| match signal {
                Signal::Mode { following, homing } => Some((bind(signal), following, homing)),
                _ => None,
            }),
        }
    }
}
