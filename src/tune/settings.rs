//! The drive's parameters while it is tuned: set by SDO or by a person, and put back.

use std::collections::BTreeMap;

use super::limit::words;
use super::{Figures, Subject};
use crate::api::Machine;
use crate::base::{Error, Result};
use crate::drive::opendrive::Parameter;
use crate::motion::Counts;

pub(super) const GAIN: Parameter = Parameter::P(38);
const LIMIT_LOW: Parameter = Parameter::P(180);
const LIMIT_HIGH: Parameter = Parameter::P(181);
pub(super) const START_UP_TIME: Parameter = Parameter::P(184);

/// The person who watches the tuning.
pub trait Operator {
    fn tell(&mut self, news: &str);

    fn show(&mut self, step: &Figures);

    /// Returns when this has been done on the keypad.
    fn instruct(&mut self, task: &str) -> Result<()>;
}

pub(super) struct Settings {
    axis: String,
    by_keypad: bool,
    /// Those that may change. Their values are not known where there is only the keypad.
    originals: BTreeMap<Parameter, Option<f64>>,
    /// Those that have changed, or are changing.
    changed: BTreeMap<Parameter, f64>,
}

fn listed(values: impl Iterator<Item = (Parameter, Option<f64>)>) -> String {
    let entry = |(parameter, value): (Parameter, Option<f64>)| {
        value.map_or(parameter.to_string(), |value| {
            format!("{parameter} = {value}")
        })
    };
    values.map(entry).collect::<Vec<_>>().join(", ")
}

impl Settings {
    pub fn read(
        machine: &mut Machine,
        subject: &Subject,
        operator: &mut dyn Operator,
    ) -> Result<Self> {
        let (axis, by_keypad) = (subject.axis.name.clone(), subject.objects.is_none());
        let torque = subject.has_torque_feed_forward().then_some(START_UP_TIME);
        let mut originals = BTreeMap::new();
        for parameter in [GAIN, LIMIT_LOW, LIMIT_HIGH].into_iter().chain(torque) {
            let value = (!by_keypad).then(|| machine.read_parameter(&axis, &parameter.to_string()));
            originals.insert(parameter, value.transpose()?);
        }
        let list = listed(originals.clone().into_iter());
        match by_keypad {
            true => operator.instruct(&format!("write down the present values of {list}"))?,
            false => operator.tell(&format!("The drive has {list}.")),
        }
        Ok(Self {
            axis,
            by_keypad,
            originals,
            changed: BTreeMap::new(),
        })
    }

    pub fn original(&self, parameter: Parameter) -> Option<f64> {
        self.originals.get(&parameter).copied().flatten()
    }

    pub fn present(&self, parameter: Parameter) -> Option<f64> {
        self.changed
            .get(&parameter)
            .copied()
            .or(self.original(parameter))
    }

    pub fn original_limit(&self) -> Option<f64> {
        Some(self.original(LIMIT_HIGH)? * 65536.0 + self.original(LIMIT_LOW)?)
    }

    /// The word that rises comes first, so that the limit never dips on its way.
    pub fn limit_values(&self, limit: Counts) -> Vec<(Parameter, f64)> {
        let (low, high) = words(limit);
        let mut values = vec![(LIMIT_LOW, low as f64), (LIMIT_HIGH, high as f64)];
        if self
            .present(LIMIT_HIGH)
            .is_none_or(|present| present < high as f64)
        {
            values.reverse();
        }
        values
    }

    pub fn set(
        &mut self,
        machine: &mut Machine,
        operator: &mut dyn Operator,
        values: &[(Parameter, f64)],
    ) -> Result<()> {
        let mut news = values.to_vec();
        news.retain(|(parameter, value)| self.changed.insert(*parameter, *value) != Some(*value));
        if self.by_keypad && !news.is_empty() {
            let list = listed(
                news.into_iter()
                    .map(|(parameter, value)| (parameter, Some(value))),
            );
            return operator.instruct(&format!("set {list}"));
        }
        news.into_iter().try_for_each(|(parameter, value)| {
            machine.write_parameter(&self.axis, &parameter.to_string(), value)
        })
    }

    /// Puts one parameter back in the midst of the tests.
    pub fn undo(
        &mut self,
        machine: &mut Machine,
        operator: &mut dyn Operator,
        parameter: Parameter,
    ) -> Result<()> {
        match self.original(parameter) {
            Some(value) => self.set(machine, operator, &[(parameter, value)]),
            None => {
                operator.instruct(&format!("set {parameter} back to what you wrote down"))?;
                self.changed.remove(&parameter);
                Ok(())
            }
        }
    }

    pub fn keep(&mut self) {
        self.changed.clear();
    }

    /// Puts back all that has changed, and says so. One failure spares no other parameter.
    pub fn put_back(&mut self, machine: &mut Machine) -> Result<Option<String>> {
        let changed = std::mem::take(&mut self.changed).into_keys();
        let originals: Vec<_> = changed
            .map(|parameter| (parameter, self.original(parameter)))
            .collect();
        let list = listed(originals.iter().copied());
        if originals.is_empty() {
            return Ok(None);
        }
        if self.by_keypad {
            return Ok(Some(format!(
                "The drive still has the test's values: on its keypad, set {list} back to what you wrote down."
            )));
        }
        let known = originals
            .iter()
            .filter_map(|&(parameter, value)| Some((parameter, value?)));
        let written = known.map(|(parameter, value)| {
            machine.write_parameter(&self.axis, &parameter.to_string(), value)
        });
        match written.fold(Ok(()), Result::and) {
            Ok(()) => Ok(Some(format!("Put back in the drive: {list}."))),
            Err(cause) => Err(Error::machine(format_args!(
                "the drive may still have the test's values ({cause}). Set {list} on its keypad, \
                 or switch it off and on for its stored values"
            ))),
        }
    }
}
