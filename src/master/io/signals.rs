//! All the inputs and outputs of a machine, through one cycle.

use super::device::Device;
use super::encoder::Encoder;
use super::outputs::Outputs;
use crate::drive::Signal;
use crate::master::axis::{Axis, Phase, Shared};
use crate::master::command::Refusal;
use crate::master::event::{FaultCause, Source};
use crate::master::image::{Entry, Image, Name};
use crate::master::io_plan::{DeviceIndex, Duty, InputIndex, IoView, OutputPlan, Port, Setting};
use crate::master::node::Report;
use crate::master::plan::{NodeIndex, Plan};
use crate::motion::{AxisIndex, Counts, EncoderIndex, Outcome};

/// From putting a value into the image until its device is sure to have taken it at a SYNC.
const DELIVERY_CYCLES: u32 = 3;

pub struct Io {
    pub devices: Vec<Device>,
    pub encoders: Vec<Encoder>,
    inputs: Vec<(Port, Entry)>,
    duties: Vec<Duty>,
    outputs: Outputs,
    /// An axis of the curve that is being followed.
    on_curve: Option<AxisIndex>,
    /// For how many cycles the outputs have been held safe.
    safe_cycles: u32,
}

impl Io {
    pub fn new(plan: &Plan, image: &mut Image) -> Self {
        let mut bind = |device, slot| {
            let mut nodes = plan.nodes.iter();
            let node = nodes.position(|node| node.device == Some(device));
            image.bind(Name {
                node: NodeIndex(node.unwrap_or_default()),
                slot,
                signal: Signal::Value,
            })
        };
        let io = &plan.io;
        let encoders: Vec<_> = (EncoderIndex::below(io.encoders.len()).zip(&io.encoders))
            .map(|(index, &plan)| Encoder::new(index, plan, bind(plan.device, 0)))
            .collect();
        let mut bind = |port: Port| bind(port.device, port.slot);
        let inputs: Vec<_> = io.inputs.iter().map(|&port| (port, bind(port))).collect();
        let output = |&output: &OutputPlan| (output, bind(output.port));
        let mut outputs = Outputs::new(io.outputs.iter().map(output).collect(), &io.switched);
        outputs.make_safe(image);
        let device = |index| {
            let own = inputs.iter().filter(|(port, _)| port.device == index);
            let measured = encoders.iter().filter(|it| it.plan.device == index);
            let entries = own.map(|it| it.1).chain(measured.map(|it| it.entry));
            Device::new(index, io.devices[index], entries.collect())
        };
        Self {
            devices: DeviceIndex::below(io.devices.len()).map(device).collect(),
            encoders,
            inputs,
            duties: io.duties.clone(),
            outputs,
            on_curve: None,
            safe_cycles: 0,
        }
    }

    fn input(&self, input: InputIndex, image: &Image) -> Option<u32> {
        let (port, entry) = self.inputs[input];
        (self.devices[port.device].is_online()).then(|| port.read(image.get(entry)))
    }

    pub fn check_online(&self) -> Result<(), Refusal> {
        let offline = self.devices.iter().position(|device| !device.is_online());
        offline.map_or(Ok(()), |place| {
            Err(Refusal::DeviceOffline(DeviceIndex(place)))
        })
    }

    pub fn take_report(&mut self, device: DeviceIndex, report: Report, shared: &mut Shared) {
        self.devices[device].take_report(report, &mut shared.journal);
        for encoder in (self.encoders.iter_mut()).filter(|it| it.plan.device == device) {
            encoder.take_report(report);
        }
    }

    /// Takes this cycle's positions of the encoders.
    pub fn measure(&mut self, shared: &mut Shared) {
        for place in 0..self.encoders.len() {
            let plan = self.encoders[place].plan;
            let probe = plan.probe.and_then(|it| self.input(it, &shared.image));
            let (encoder, device) = (&mut self.encoders[place], &self.devices[plan.device]);
            match device.is_online() {
                true => encoder.measure(device.missed() == 0, probe.map(|it| it != 0), shared),
                false => encoder.miss(&mut shared.planner),
            }
        }
    }

    /// Lets this cycle's inputs act, before the references move on.
    pub fn act(&self, axes: &mut [Axis], shared: &mut Shared) {
        for &duty in &self.duties {
            let (Duty::Stop(input) | Duty::Switch(input, ..)) = duty;
            let Some(raw) = self.input(input, &shared.image) else {
                continue;
            };
            match duty {
                Duty::Stop(_) if raw == 0 => {}
                Duty::Stop(_) => {
                    let source = Source::Device(self.inputs[input].0.device);
                    shared.journal.fault(source, FaultCause::StopInput(input));
                }
                Duty::Switch(_, axis, kind) => {
                    axes[axis].sense(kind, (raw != 0).then_some(input), shared);
                }
            }
        }
    }

    pub fn set(
        &mut self,
        settings: &[Setting],
        when: Option<(AxisIndex, Counts)>,
        (axes, shared): (&[Axis], &mut Shared),
    ) -> Result<(), Refusal> {
        self.check_online()?;
        let Some((axis, point)) = when else {
            for &setting in settings {
                self.outputs.set(setting, &mut shared.image);
            }
            return Ok(());
        };
        axes[axis].check_enabled()?;
        axes[axis].check_zero()?;
        let last = shared.planner.reference(axis).position;
        let round = axes[axis].setup.plan.round;
        let armed = self.outputs.arm(settings, (axis, point), round, Some(last));
        armed.ok_or(Refusal::TooManyArmed)
    }

    pub fn begin_curve(&mut self, axis: Option<AxisIndex>) {
        self.on_curve = axis;
        self.outputs.begin_curve();
    }

    /// Switches what goes with this cycle's references.
    pub fn advance(&mut self, axes: &[Axis], Shared { planner, image, .. }: &mut Shared) {
        self.safe_cycles = 0;
        // Homing moves the zero, which is no motion past a point.
        let reference = |axis: AxisIndex| {
            (axes[axis].phase() == Phase::Enabled).then(|| planner.reference(axis).position)
        };
        self.outputs.pass_points(reference, image);
        let Some(axis) = self.on_curve else {
            return;
        };
        self.outputs.play(planner.last_cue(), image);
        if let Some(ending) = planner.ending(axis) {
            self.on_curve = None;
            if !matches!(ending, Outcome::Done) {
                self.outputs.abandon_curve(image);
            }
        }
    }

    /// In place of [`advance`](Self::advance), while a fault or a stop stands and at the end.
    pub fn hold_safe(&mut self, image: &mut Image) {
        if self.safe_cycles == 0 {
            self.on_curve = None;
            self.outputs.make_safe(image);
        }
        self.safe_cycles = self.safe_cycles.saturating_add(1);
    }

    pub fn are_outputs_safe(&self) -> bool {
        self.devices.is_empty() || self.safe_cycles >= DELIVERY_CYCLES
    }

    pub fn show(&self, image: &Image, view: &mut IoView) {
        for (slot, device) in view.online.iter_mut().zip(&self.devices) {
            *slot = device.is_online();
        }
        for (place, slot) in view.inputs.iter_mut().enumerate() {
            *slot = self.input(InputIndex(place), image);
        }
        for (slot, raw) in view.outputs.iter_mut().zip(self.outputs.values(image)) {
            *slot = raw;
        }
    }
}
