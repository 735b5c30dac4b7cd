//! The devices, inputs and outputs of a machine, by name and in the user's units.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use arrayvec::ArrayString;

use crate::base::{Error, Result};
use crate::canopen::eds::{DataType, Eds};
use crate::canopen::{Address, NodeId};
use crate::master::{BusIndex, DeviceIndex, InputIndex, OutputIndex, Setting, Settings};
use crate::motion::EncoderIndex;
use crate::sim::Wire;
use crate::text::{excerpt, nearest};

#[derive(Clone, Debug, Default)]
pub struct Io {
    pub devices: Vec<Device>,
    pub inputs: Vec<Channel>,
    pub outputs: Vec<Channel>,
}

#[derive(Clone, Debug)]
pub struct Device {
    pub name: String,
    pub bus: BusIndex,
    pub node: NodeId,
    /// Nothing for a module that is taken as CiA 401.
    pub file: Option<PathBuf>,
    pub eds: Arc<Eds>,
    pub notes: Vec<String>,
    /// The objects that it cannot be told to make safe when the master falls silent.
    pub unprotected: Vec<Address>,
    /// What the simulator connects to its inputs.
    pub wires: Vec<Wire>,
    /// The axis that it measures. Such devices come after all others.
    pub encoder: Option<EncoderIndex>,
}

/// An input or an output.
#[derive(Clone, Debug)]
pub struct Channel {
    pub name: String,
    pub unit: String,
    pub device: DeviceIndex,
    pub address: Address,
    pub data_type: DataType,
    pub bit: Option<u8>,
    pub is_inverted: bool,
    /// The units in one count, where the file gives them.
    pub scale: Option<f64>,
    pub offset: f64,
}

/// Without the heap, for a host's real-time loop reads values too.
fn as_written(number: fmt::Arguments<'_>) -> Option<f64> {
    let mut text = ArrayString::<32>::new();
    fmt::write(&mut text, number).ok()?;
    text.parse().ok()
}

impl Channel {
    pub fn is_digital(&self) -> bool {
        self.bit.is_some() || self.data_type == DataType::Boolean
    }

    fn bits(&self) -> u32 {
        8 * self.data_type.size().unwrap_or(4) as u32
    }

    /// Of its own bits, from the lowest.
    pub fn mask(&self) -> u32 {
        match self.is_digital() {
            true => 1,
            false => u32::MAX >> (32 - self.bits()),
        }
    }

    fn units(&self, counts: f64) -> f64 {
        let exact = counts * self.scale.unwrap_or(1.0) + self.offset;
        if exact.fract() == 0.0 {
            return exact;
        }
        // Three counts of 0.1 are 0.3.
        as_written(format_args!("{exact:.11e}")).unwrap_or(exact)
    }

    pub fn value(&self, raw: u32) -> f64 {
        let spare = 32 - self.bits();
        self.units(match self.data_type {
            _ if self.is_digital() => raw.into(),
            DataType::Real32 => {
                as_written(format_args!("{:e}", f32::from_bits(raw))).unwrap_or(f64::NAN)
            }
            DataType::Signed(_) => ((raw << spare).cast_signed() >> spare).into(),
            _ => raw.into(),
        })
    }

    /// The nearest that it can hold. Nothing for a value beyond its range.
    pub fn nearest_raw(&self, value: f64) -> Option<u32> {
        let counts = (value - self.offset) / self.scale.unwrap_or(1.0);
        match self.data_type.range() {
            _ if self.is_digital() => (value == 0.0 || value == 1.0).then_some(value as u32),
            None => (counts as f32)
                .is_finite()
                .then(|| (counts as f32).to_bits()),
            Some(range) => (*range.start() as f64..=*range.end() as f64)
                .contains(&counts.round())
                .then(|| counts.round() as i64 as u32 & self.mask()),
        }
    }

    /// As `nearest_raw`. The error completes a sentence that begins with its name.
    pub fn raw(&self, value: f64) -> Result<u32, String> {
        match (self.nearest_raw(value), self.data_type.range()) {
            (raw, _) if self.is_digital() => {
                raw.ok_or_else(|| format!("is 0 or 1, and never {value}"))
            }
            (raw, None) => raw.ok_or_else(|| format!("cannot hold {value:e}")),
            (None, Some(range)) => {
                let [one, other] = [range.start(), range.end()].map(|&end| self.units(end as f64));
                let (low, high) = (one.min(other), self.with_unit(one.max(other)));
                Err(format!("goes from {low} to {high}, and not to {value}"))
            }
            _ if self.scale.is_none() && (value - self.offset).fract() != 0.0 => Err(format!(
                "has no `scale`, so it is a whole number, and not {value}"
            )),
            (Some(raw), _) => Ok(raw),
        }
    }

    pub fn with_unit(&self, value: f64) -> String {
        format!("{value} {}", self.unit).trim_end().to_owned()
    }

    /// Such as `6200h:1 bit 3`.
    pub fn place(&self) -> String {
        match self.bit {
            Some(bit) => format!("{} bit {bit}", self.address),
            None => self.address.to_string(),
        }
    }
}

/// The place of `name` in any letter case. `kind` says what the names stand for.
fn find<'a>(kind: &str, name: &str, names: impl Iterator<Item = &'a String>) -> Result<usize> {
    let (names, lower): (Vec<&str>, _) = (names.map(String::as_str).collect(), name.to_lowercase());
    let place = names.iter().position(|it| it.to_lowercase() == lower);
    place.ok_or_else(|| {
        let mend = match nearest(name, names.iter().copied()) {
            Some(near) => format!("did you mean `{near}`?"),
            None if names.is_empty() => format!("the machine file has no [[{kind}]] table"),
            None => format!("the machine has {}", names.join(", ")),
        };
        let name = excerpt(name);
        Error::input(format_args!("there is no {kind} `{name}`; {mend}"))
    })
}

impl Io {
    /// The inputs, then the outputs, each with the word for its kind in files and in JSON.
    pub fn channels(&self) -> impl Iterator<Item = (&'static str, &Channel)> {
        let inputs = self.inputs.iter().map(|input| ("inputs", input));
        inputs.chain(self.outputs.iter().map(|output| ("outputs", output)))
    }

    /// The devices of the `[[device]]` tables.
    pub fn modules(&self) -> &[Device] {
        &self.devices[..self.devices.partition_point(|it| it.encoder.is_none())]
    }

    pub fn device(&self, name: &str) -> Result<DeviceIndex> {
        find("device", name, self.modules().iter().map(|it| &it.name)).map(DeviceIndex)
    }

    pub fn input(&self, name: &str) -> Result<InputIndex> {
        find("input", name, self.inputs.iter().map(|it| &it.name)).map(InputIndex)
    }

    pub fn output(&self, name: &str) -> Result<OutputIndex> {
        find("output", name, self.outputs.iter().map(|it| &it.name)).map(OutputIndex)
    }

    /// The value nearest to `value` that an input can have.
    pub fn input_value(&self, input: InputIndex, value: f64) -> Result<f64> {
        let input = &self.inputs[input];
        let raw = input.raw(value).map(|raw| input.value(raw));
        raw.map_err(|cause| Error::input(format_args!("input {} {cause}", input.name)))
    }

    /// What one command sets, each output once.
    pub fn settings(&self, values: &[(&str, f64)]) -> Result<Settings> {
        let mut settings = Settings::new();
        for &(name, value) in values {
            let output = self.output(name)?;
            let channel = &self.outputs[output];
            let refuse = |cause: &str| Error::input(format!("output {} {cause}", channel.name));
            let raw = channel.raw(value).map_err(|cause| refuse(&cause))?;
            if settings.iter().any(|known| known.output == output) {
                return Err(refuse("is named twice"));
            }
            if settings.try_push(Setting { output, raw }).is_err() {
                let most = settings.capacity();
                return Err(refuse(&format!("is one too many; set {most} at a time")));
            }
        }
        Ok(settings)
    }
}
