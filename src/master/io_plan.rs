//! A machine's inputs and outputs, as the master needs to know them.

use crate::motion::{AxisIndex, Direction, Measured};

crate::base::index_type! {
    /// A place in [`IoPlan::devices`].
    DeviceIndex
}

crate::base::index_type! {
    /// A place in [`IoPlan::inputs`].
    InputIndex
}

crate::base::index_type! {
    /// A place in [`IoPlan::outputs`].
    OutputIndex
}

#[derive(Clone, Debug, Default)]
pub struct IoPlan {
    pub devices: Vec<DevicePlan>,
    pub inputs: Vec<Port>,
    pub outputs: Vec<OutputPlan>,
    pub duties: Vec<Duty>,
    /// The output behind each bit of a curve's switches.
    pub switched: Vec<OutputIndex>,
    pub encoders: Vec<EncoderPlan>,
}

/// The device's one object is its position.
#[derive(Clone, Copy, Debug)]
pub struct EncoderPlan {
    pub device: DeviceIndex,
    pub counts_per_turn: u32,
    /// Where the machine file gives it. The encoder's word on its scale then counts for nothing.
    pub range: Option<u64>,
    /// The way of the axis when the encoder counts up.
    pub sense: Direction,
    pub filter: Measured,
    /// The input whose rising edges capture its position.
    pub probe: Option<InputIndex>,
}

/// An encoder does not count as its plan has it.
#[derive(Clone, Copy, Debug)]
pub enum WrongScale {
    /// Its own counts in a turn.
    Turn(u32),
    Range {
        raw: u32,
        range: u64,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct DevicePlan {
    /// The cycles without inputs that make a fault.
    pub patience: u32,
}

/// Some bits of one of a device's objects.
#[derive(Clone, Copy, Debug)]
pub struct Port {
    pub device: DeviceIndex,
    pub slot: usize,
    pub shift: u8,
    /// Before the shift.
    pub mask: u32,
    /// The bits that are the other way round on the wire, before the shift.
    pub inverted: u32,
}

impl Port {
    pub fn read(self, word: u32) -> u32 {
        (word >> self.shift & self.mask) ^ self.inverted
    }

    pub fn write(self, word: u32, raw: u32) -> u32 {
        word & !(self.mask << self.shift) | ((raw ^ self.inverted) & self.mask) << self.shift
    }
}

#[derive(Clone, Copy, Debug)]
pub struct OutputPlan {
    pub port: Port,
    pub safe: u32,
}

/// What a digital input does while it is 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duty {
    Stop(InputIndex),
    Switch(InputIndex, AxisIndex, SwitchKind),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SwitchKind {
    Limit(Direction),
    Home,
    Probe,
}

/// A new value for an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setting {
    pub output: OutputIndex,
    pub raw: u32,
}

/// The inputs and outputs at the end of a cycle.
#[derive(Clone, Debug, Default)]
pub struct IoView {
    pub online: Vec<bool>,
    /// Nothing while its device is offline.
    pub inputs: Vec<Option<u32>>,
    pub outputs: Vec<u32>,
}

impl IoView {
    /// The inputs, then the outputs.
    pub fn values(&self) -> impl Iterator<Item = Option<u32>> {
        let outputs = self.outputs.iter().copied().map(Some);
        self.inputs.iter().copied().chain(outputs)
    }

    pub fn new(plan: &IoPlan) -> Self {
        Self {
            online: vec![false; plan.devices.len()],
            inputs: vec![None; plan.inputs.len()],
            outputs: plan.outputs.iter().map(|output| output.safe).collect(),
        }
    }
}
