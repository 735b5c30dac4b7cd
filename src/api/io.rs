//! Inputs and outputs by name.

use std::ops::{Bound, RangeBounds};
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Map, Value};

use super::handle::Machine;
use super::remote::Remote;
use crate::base::{Cause, Error, Result};
use crate::config::Channel;
use crate::master::{Command, Duty, Refusal, SwitchKind};
use crate::motion::AxisIndex;

/// A device takes a value at the next SYNC, samples its inputs at the one after, and answers.
const ROUND_TRIP: u32 = 3;

impl Remote {
    /// An input as it was last seen, in its unit. A digital one is 0 or 1.
    ///
    /// # Errors
    ///
    /// If there is no such input, or its device is offline.
    pub fn input(&self, name: &str) -> Result<f64> {
        let description = &self.0.description;
        let index = description.io.input(name)?;
        let input = &description.io.inputs[index];
        let raw = self.0.look(|snapshot, _| snapshot.io.inputs[index]);
        raw.map(|raw| input.value(raw))
            .ok_or_else(|| description.refusal_error(Refusal::DeviceOffline(input.device)))
    }

    /// What an output is being sent, in its unit.
    ///
    /// # Errors
    ///
    /// If there is no such output.
    pub fn output(&self, name: &str) -> Result<f64> {
        let io = &self.0.description.io;
        let index = io.output(name)?;
        let raw = self.0.look(|snapshot, _| snapshot.io.outputs[index]);
        Ok(io.outputs[index].value(raw))
    }

    /// The keys `inputs` and `outputs` of the command's output, if the machine has a device.
    #[doc(hidden)]
    pub fn io_fields(&self) -> Map<String, Value> {
        let io = &self.0.description.io;
        if io.modules().is_empty() {
            return Map::new();
        }
        let view = self.0.look(|snapshot, _| snapshot.io.clone());
        let field = |(channel, raw): (&Channel, Option<u32>)| {
            let value = raw.map(|raw| match channel.value(raw) {
                whole if whole == (whole as i64) as f64 => Value::from(whole as i64),
                real => Value::from(real),
            });
            (channel.name.clone(), Value::from(value))
        };
        let inputs: Value = io.inputs.iter().zip(view.inputs).map(field).collect();
        let outputs = io.outputs.iter().zip(view.outputs.into_iter().map(Some));
        let outputs: Value = outputs.map(field).collect();
        Map::from_iter([("inputs".into(), inputs), ("outputs".into(), outputs)])
    }
}

impl Machine {
    /// As [`Remote::input`].
    ///
    /// # Errors
    ///
    /// If there is no such input, or its device is offline.
    pub fn input(&self, name: &str) -> Result<f64> {
        self.remote().input(name)
    }

    /// As [`Remote::output`].
    ///
    /// # Errors
    ///
    /// If there is no such output.
    pub fn output(&self, name: &str) -> Result<f64> {
        self.remote().output(name)
    }

    /// Sets outputs, all in one cycle, and waits until the inputs are from after that cycle.
    ///
    /// A fault, [`Remote::stop`] and the end of the run put every output to its `safe` value.
    ///
    /// # Errors
    ///
    /// If there is no such output or it cannot hold the value, and while a fault or a stop stands.
    pub fn set_outputs(&mut self, values: &[(&str, f64)]) -> Result<()> {
        let settings = self.shared.description.io.settings(values)?;
        self.command(Command::Set(settings, None))?;
        self.sleep(self.period() * ROUND_TRIP)?;
        self.check_health()
    }

    /// Has outputs set once, in the cycle in which the reference of `axis` reaches or passes
    /// `position` from either side. It returns at once. A fault or [`Remote::stop`] disarms them.
    ///
    /// # Errors
    ///
    /// As [`set_outputs`](Self::set_outputs), and if the axis could not be moved to `position`.
    pub fn set_outputs_when(
        &mut self,
        values: &[(&str, f64)],
        axis: &str,
        position: f64,
    ) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let settings = shared.description.io.settings(values)?;
        let servo = shared.description.servo(axis)?;
        shared.description.check_interpolates(servo)?;
        let axis = shared.description.axis_of_servo(servo);
        axis.check_takes_commands()?;
        let point = axis.target(position)?;
        self.check_homed(&[axis])?;
        self.command(Command::Set(settings, Some((servo, point))))
    }

    /// Waits until an input has a value, to the nearest count. [`Duration::MAX`] sets no limit.
    ///
    /// # Errors
    ///
    /// As [`await_input_in`](Self::await_input_in), and if the input cannot have the value.
    pub fn await_input(&mut self, name: &str, value: f64, within: Duration) -> Result<()> {
        let io = &self.shared.description.io;
        let value = io.input_value(io.input(name)?, value)?;
        self.await_input_in(name, value..=value, within)
    }

    /// Waits until an input lies in a range, such as `4.5..`.
    ///
    /// # Errors
    ///
    /// As [`input`](Self::input) and [`sleep`](Self::sleep), and with
    /// [`InputTimedOut`](Cause::InputTimedOut) after `within`, which stops nothing.
    pub fn await_input_in(
        &mut self,
        name: &str,
        range: impl RangeBounds<f64>,
        within: Duration,
    ) -> Result<()> {
        let end = self.elapsed().saturating_add(within);
        loop {
            // In this order, or an input that a fault has just changed would pass for awaited.
            let value = self.input(name);
            self.check_for_new_trouble()?;
            let value = value?;
            if range.contains(&value) {
                return Ok(());
            }
            if self.elapsed() >= end {
                let io = &self.shared.description.io;
                let input = &io.inputs[io.input(name)?];
                let words = format!(
                    "input {} is {} and not {}, after {} s; check the sensor and what moves it",
                    input.name,
                    input.with_unit(value),
                    in_words(&range),
                    within.as_secs_f64()
                );
                return Err(Error::new(Cause::InputTimedOut, words));
            }
            self.pass_cycle()?;
        }
    }

    /// A probe that touches already has no edge to give, and the axis would run on.
    pub(super) fn check_probe_is_free(&self, servo: AxisIndex) -> Result<()> {
        let description = &self.shared.description;
        for &duty in &description.plan.io.duties {
            if let Duty::Switch(input, axis, SwitchKind::Probe) = duty
                && axis == servo
                && let name = &description.io.inputs[input].name
                && self.input(name)? != 0.0
            {
                let words = format!("input {name} is 1 before the probe has begun; move off first");
                return Err(description.at_servo(servo, Error::new(Cause::NoCapture, words)));
            }
        }
        Ok(())
    }
}

fn in_words(range: &impl RangeBounds<f64>) -> String {
    let side = |bound: Bound<f64>, included: &str, excluded: &str| match bound {
        Bound::Included(value) => Some(format!("{included} {value}")),
        Bound::Excluded(value) => Some(format!("{excluded} {value}")),
        Bound::Unbounded => None,
    };
    match (range.start_bound().cloned(), range.end_bound().cloned()) {
        (Bound::Included(low), Bound::Included(high)) if low == high => low.to_string(),
        (low, high) => {
            let sides = [
                side(low, "at least", "above"),
                side(high, "at most", "below"),
            ];
            Vec::from_iter(sides.into_iter().flatten()).join(" and ")
        }
    }
}
