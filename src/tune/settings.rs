//! The drive's parameters while it is tuned: set by SDO or by a person, and put back.

use std::collections::BTreeMap;

use super::limit::words;
use super::operator::Operator;
use super::subject::{Setting, Subject};
use crate::api::Machine;
use crate::base::{Error, Result};
use crate::drive::opendrive::Parameter;
use crate::motion::Counts;

pub(super) const GAIN: Setting = Setting::Keypad(Parameter::P(38));
const LIMIT_LOW: Setting = Setting::Keypad(Parameter::P(180));
const LIMIT_HIGH: Setting = Setting::Keypad(Parameter::P(181));
pub(super) const START_UP_TIME: Setting = Setting::Keypad(Parameter::P(184));

pub(super) struct Settings<'a> {
    subject: &'a Subject,
    /// Those that may change. Their values are not known where there is only the keypad.
    originals: BTreeMap<Setting, Option<f64>>,
    /// Those that have changed, or are changing.
    changed: BTreeMap<Setting, f64>,
    /// What goes back to its original along with the next change.
    undone: Option<Setting>,
    stores_next: bool,
}

fn listed(values: impl Iterator<Item = (Setting, Option<f64>)>) -> String {
    let entry = |(setting, value): (Setting, Option<f64>)| {
        value.map_or(setting.to_string(), |value| format!("{setting} = {value}"))
    };
    values.map(entry).collect::<Vec<_>>().join(", ")
}

fn read(machine: &mut Machine, axis: &str, setting: Setting) -> Result<f64> {
    match setting {
        Setting::Keypad(parameter) => machine.read_parameter(axis, &parameter.to_string()),
        Setting::Object { index, bytes } => {
            let data = machine.read_object(axis, index, 0)?;
            let digits = data.iter().take(bytes).rev();
            Ok(digits.fold(0.0, |value, &byte| value * 256.0 + f64::from(byte)))
        }
    }
}

fn write(machine: &mut Machine, axis: &str, setting: Setting, value: f64) -> Result<()> {
    match setting {
        Setting::Keypad(parameter) => machine.write_parameter(axis, &parameter.to_string(), value),
        Setting::Object { index, bytes } => {
            machine.write_object(axis, index, 0, &(value as u32).to_le_bytes()[..bytes])
        }
    }
}

impl<'a> Settings<'a> {
    pub fn read(
        machine: &mut Machine,
        subject: &'a Subject,
        operator: &mut dyn Operator,
    ) -> Result<Self> {
        let by_keypad = subject.is_set_by_keypad();
        let mut all = match subject.opendrive() {
            Some(_) => vec![GAIN, LIMIT_LOW, LIMIT_HIGH],
            None => subject.window.into_iter().chain(subject.time_out).collect(),
        };
        all.extend(subject.has_torque_feed_forward().then_some(START_UP_TIME));
        let mut originals = BTreeMap::new();
        for setting in all {
            let value = (!by_keypad).then(|| read(machine, &subject.axis.name, setting));
            originals.insert(setting, value.transpose()?);
        }
        let list = listed(originals.clone().into_iter());
        if by_keypad {
            operator.instruct(&format!("write down the present values of {list}"))?;
        } else if !originals.is_empty() {
            operator.tell(&format!("The drive has {list}."));
        }
        Ok(Self {
            subject,
            originals,
            changed: BTreeMap::new(),
            undone: None,
            stores_next: false,
        })
    }

    pub fn original(&self, setting: Setting) -> Option<f64> {
        self.originals.get(&setting).copied().flatten()
    }

    pub fn present(&self, setting: Setting) -> Option<f64> {
        self.changed
            .get(&setting)
            .copied()
            .or(self.original(setting))
    }

    pub fn original_limit(&self) -> Option<f64> {
        match self.subject.window {
            Some(window) => self.original(window),
            None => Some(self.original(LIMIT_HIGH)? * 65536.0 + self.original(LIMIT_LOW)?),
        }
    }

    /// Of two words the one that rises comes first, so that the limit never dips on its way.
    pub fn limit_values(&self, limit: Counts) -> Vec<(Setting, f64)> {
        if self.subject.opendrive().is_none() {
            return Vec::from_iter(self.subject.window.map(|window| (window, limit.0 as f64)));
        }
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

    /// Puts one setting back in the midst of the tests, along with the next change.
    pub fn undo_with_next(&mut self, setting: Setting) {
        self.undone = Some(setting);
    }

    /// Has the person at the keypad store all, along with the next change.
    pub fn store_with_next(&mut self) {
        self.stores_next = true;
    }

    /// On the keypad this is one change, however many values it has.
    pub fn set(
        &mut self,
        machine: &mut Machine,
        operator: &mut dyn Operator,
        values: &[(Setting, f64)],
    ) -> Result<()> {
        let undone = self.undone.take();
        let mut news = values.to_vec();
        news.extend(undone.and_then(|setting| Some((setting, self.original(setting)?))));
        news.retain(|(setting, value)| self.changed.insert(*setting, *value) != Some(*value));
        if !self.subject.is_set_by_keypad() {
            let axis = &self.subject.axis.name;
            return news
                .into_iter()
                .try_for_each(|(setting, value)| write(machine, axis, setting, value));
        }
        let list = listed(
            news.into_iter()
                .map(|(setting, value)| (setting, Some(value))),
        );
        let tasks = [
            (!list.is_empty()).then(|| format!("set {list}")),
            undone.map(|setting| format!("set {setting} back to what you wrote down")),
            std::mem::take(&mut self.stores_next)
                .then(|| "set C63 = 1, which stores the values".into()),
        ];
        let tasks = Vec::from_iter(tasks.into_iter().flatten()).join("; ");
        if !tasks.is_empty() {
            operator.instruct(&tasks)?;
        }
        self.changed.retain(|&setting, _| Some(setting) != undone);
        Ok(())
    }

    pub fn keep(&mut self) {
        self.changed.clear();
    }

    fn changed_from(&self) -> Vec<(Setting, Option<f64>)> {
        let changed = self.changed.keys();
        changed
            .map(|&setting| (setting, self.original(setting)))
            .collect()
    }

    /// For the person at the keypad, who has set the new values already.
    pub fn way_back(&self) -> String {
        let list = listed(self.changed_from().into_iter());
        format!("To undo the tuning, set {list} back to what you wrote down.")
    }

    /// Puts back all that has changed, and says so. One failure spares no other parameter.
    pub fn put_back(&mut self, machine: &mut Machine) -> Result<Option<String>> {
        let originals = self.changed_from();
        self.changed.clear();
        let list = listed(originals.iter().copied());
        if originals.is_empty() {
            return Ok(None);
        }
        if self.subject.is_set_by_keypad() {
            return Ok(Some(format!(
                "The drive still has the test's values: on its keypad, set {list} back to what you wrote down."
            )));
        }
        let known = originals
            .iter()
            .filter_map(|&(setting, value)| Some((setting, value?)));
        let written =
            known.map(|(setting, value)| write(machine, &self.subject.axis.name, setting, value));
        let means = self
            .subject
            .opendrive()
            .map_or("with `syncaxis sdo`", |_| "on its keypad");
        match written.fold(Ok(()), Result::and) {
            Ok(()) => Ok(Some(format!("Put back in the drive: {list}."))),
            Err(cause) => Err(Error::machine(format_args!(
                "the drive may still have the test's values ({cause}). Set {list} {means}, \
                 or switch it off and on for its stored values"
            ))),
        }
    }
}
