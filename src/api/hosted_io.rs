//! The inputs and outputs of a [`Cyclic`](crate::Cyclic).

use super::caretaker::Complaint;
use crate::config::{Channel, Description};
use crate::master::{Command, IoView, Master, OutputIndex, Setting, Settings};

/// An input or an output of a [`Cyclic`](crate::Cyclic).
#[derive(Clone, Copy, Debug)]
pub struct Signal {
    /// In its unit. An input is NaN while its device is offline.
    pub value: f64,
    is_digital: bool,
}

impl Signal {
    /// Whether it is 0 or 1.
    pub fn is_digital(&self) -> bool {
        self.is_digital
    }

    fn new(channel: &Channel, raw: Option<u32>) -> Self {
        Self {
            value: raw.map_or(f64::NAN, |raw| channel.value(raw)),
            is_digital: channel.is_digital(),
        }
    }
}

pub(super) struct HostedIo {
    pub inputs: Box<[Signal]>,
    pub outputs: Box<[Signal]>,
    safe: Box<[Signal]>,
    view: IoView,
    /// What `inputs` stand for. Putting a value into its unit is slow, and seldom needed.
    shown: Vec<Option<u32>>,
}

impl HostedIo {
    pub fn new(machine: &Description) -> Self {
        let (io, view) = (&machine.io, IoView::new(&machine.plan.io));
        let outputs = io.outputs.iter().zip(&view.outputs);
        let safe: Box<[_]> = outputs
            .map(|(it, &raw)| Signal::new(it, Some(raw)))
            .collect();
        Self {
            inputs: io.inputs.iter().map(|it| Signal::new(it, None)).collect(),
            outputs: safe.clone(),
            safe,
            shown: view.inputs.clone(),
            view,
        }
    }

    pub fn make_safe(&mut self) {
        self.outputs.copy_from_slice(&self.safe);
    }

    pub fn write(&self, machine: &Description, master: &mut Master) -> Result<(), Complaint> {
        for output in OutputIndex::below(self.outputs.len()) {
            let value = self.outputs[output.0].value;
            let raw = machine.io.outputs[output].nearest_raw(value);
            let raw = raw.ok_or(Complaint::Output(output, value))?;
            if raw != self.view.outputs[output.0] {
                let settings = Settings::from_iter([Setting { output, raw }]);
                // Only a fault or a stop refuses it, and the outputs are safe then.
                let _ = master.command(Command::Set(settings, None));
            }
        }
        Ok(())
    }

    pub fn read(&mut self, machine: &Description, master: &Master) {
        master.show_io(&mut self.view);
        for (place, &raw) in self.view.inputs.iter().enumerate() {
            if std::mem::replace(&mut self.shown[place], raw) != raw {
                self.inputs[place] = Signal::new(&machine.io.inputs[place], raw);
            }
        }
    }
}
