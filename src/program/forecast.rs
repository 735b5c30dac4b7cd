//! Walks through a program with no machine, to find the lines that could only fail.

use std::collections::HashMap;

use super::Step;
use crate::base::{Error, Result};
use crate::config::{AxisDescription, Description};
use crate::motion::Counts;

pub(super) struct Forecast<'a> {
    machine: &'a Description,
    /// The enabled axes, each with the end of its last move where that is known.
    enabled: HashMap<&'a str, Option<Counts>>,
    feed: f64,
}

impl<'a> Forecast<'a> {
    pub fn new(machine: &'a Description) -> Self {
        Self {
            machine,
            enabled: HashMap::new(),
            feed: 1.0,
        }
    }

    pub fn take(&mut self, step: &Step) -> Result<()> {
        step.check_feed(self.feed)?;
        let machine = self.machine;
        match step {
            Step::Enable(axes) => {
                for name in axes {
                    self.enabled.entry(&machine.axis(name)?.name).or_default();
                }
            }
            Step::Disable(axes) => self
                .enabled
                .retain(|name, _| !axes.iter().any(|axis| axis == name)),
            Step::QuickStop(axes) => {
                let loses_power = |name: &str| {
                    axes.iter().any(|axis| axis == name) && machine.servo(name).is_ok()
                };
                self.enabled.retain(|name, _| !loses_power(name));
            }
            Step::Home { axes, .. } => axes
                .iter()
                .try_for_each(|name| self.send(machine.axis(name)?, None))?,
            Step::Jog(jogs) => jogs
                .iter()
                .try_for_each(|(name, _)| self.send(machine.axis(name)?, None))?,
            Step::Probe(name, _) => self.send(machine.axis(name)?, None)?,
            Step::Move {
                values,
                relative,
                waits,
            } => {
                for (name, value) in values {
                    let axis = machine.axis(name)?;
                    let from = if *relative {
                        self.enabled.get(name.as_str()).copied().flatten()
                    } else {
                        Some(Counts(0))
                    };
                    let to = from
                        .map(|from| axis.target(axis.scale.units(from) + value))
                        .transpose()?;
                    // A move that is not waited for may be cut short.
                    self.send(axis, to.filter(|_| *waits))?;
                }
            }
            Step::Follow(path) => {
                for (&servo, &end) in path.axes().iter().zip(path.end()) {
                    self.send(machine.axis_of_servo(servo), Some(end))?;
                }
            }
            Step::Call { axis, .. } => self
                .enabled
                .get_mut(axis.as_str())
                .into_iter()
                .for_each(|place| *place = None),
            Step::Store(name)
                if self.enabled.contains_key(name.as_str()) && machine.servo(name).is_ok() =>
            {
                return Err(machine.axis(name)?.error("has to be disabled for `store`"));
            }
            Step::Feed(feed) => self.feed = *feed,
            _ => {}
        }
        Ok(())
    }

    fn send(&mut self, axis: &AxisDescription, to: Option<Counts>) -> Result<()> {
        *self
            .enabled
            .get_mut(axis.name.as_str())
            .ok_or_else(|| axis.not_enabled())? = to;
        Ok(())
    }
}

impl Step {
    /// Refuses a step that would wait for ever, or run faster than the feed lets one expect.
    pub(super) fn check_feed(&self, feed: f64) -> Result<()> {
        match self {
            Self::Follow(_) if feed < 1.0 => Err(Error::input(
                "a path keeps its own timing; set `feed 100` first",
            )),
            Self::Move { waits: true, .. }
            | Self::Home { waits: true, .. }
            | Self::Probe(..)
            | Self::Wait(_)
                if feed == 0.0 =>
            {
                Err(Error::input(
                    "at `feed 0` this would never end; raise the feed first",
                ))
            }
            _ => Ok(()),
        }
    }
}
