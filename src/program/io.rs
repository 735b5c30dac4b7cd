//! `set` and `await`.

use std::ops::Bound;
use std::time::Duration;

use super::words;
use crate::api::Machine;
use crate::base::{Error, Result};
use crate::config::Description;

const LONGEST_WAIT: f64 = 1e9;

#[derive(Clone, Debug)]
pub struct Set {
    values: Vec<(String, f64)>,
    /// An axis, and the position that its reference has to pass.
    pub(super) when: Option<(String, f64)>,
}

impl Set {
    pub(super) fn parse(text: &str, machine: &Description) -> Result<Self> {
        const EXAMPLE: &str = "set valve=0 when x=40";
        let (text, when) = words::split_at(text, "when");
        let values = words::assignments(text, "set valve=1")?;
        machine.io.settings(&values)?;
        let when = when.map(|text| {
            let [(name, position)] = words::assignments(text, EXAMPLE)?[..] else {
                return Err(Error::input("`when` takes one axis"));
            };
            let servo = machine.servo(name)?;
            machine.check_interpolates(servo)?;
            let axis = machine.axis_of_servo(servo);
            axis.check_takes_commands()?;
            axis.target(position).map(|_| (axis.name.clone(), position))
        });
        let own = |&(name, value): &(&str, f64)| (name.to_owned(), value);
        Ok(Self {
            values: values.iter().map(own).collect(),
            when: when.transpose()?,
        })
    }

    pub(super) fn execute(&self, machine: &mut Machine) -> Result<()> {
        let values = self.values.iter().map(|it| (it.0.as_str(), it.1));
        let values: Vec<(&str, f64)> = values.collect();
        match &self.when {
            Some((axis, position)) => machine.set_outputs_when(&values, axis, *position),
            None => machine.set_outputs(&values),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Await {
    input: String,
    range: (Bound<f64>, Bound<f64>),
    within: Duration,
}

impl Await {
    pub(super) fn parse(text: &str, machine: &Description) -> Result<Self> {
        let (text, within) = words::split_at(text, "within");
        let within = within.map(|text| words::value(text).map_err(|it| it.within("within")));
        let within = match within.transpose()? {
            None => Duration::MAX,
            Some(seconds) if (0.0..=LONGEST_WAIT).contains(&seconds) => {
                Duration::from_secs_f64(seconds.abs())
            }
            Some(seconds) => {
                return Err(Error::input(format_args!(
                    "within takes 0 to {LONGEST_WAIT:e} seconds, not {seconds:?}"
                )));
            }
        };
        let signs = ['=', '<', '>'];
        let (name, rest) = text.split_at(text.find(signs).unwrap_or(text.len()));
        let number = rest.trim_start_matches(signs);
        let (sign, name, number) = (
            &rest[..rest.len() - number.len()],
            name.trim(),
            number.trim(),
        );
        let is_one = |word: &str| !word.is_empty() && !word.contains(char::is_whitespace);
        if !(["=", "<", "<=", ">", ">="].contains(&sign) && is_one(name) && is_one(number)) {
            return Err(Error::input(
                "`await` takes one input with =, <, <=, > or >= and a number, as in: await closed=1 within 2",
            ));
        }
        let input = machine.io.input(name)?;
        let value = words::value(number).map_err(|error| error.within(name))?;
        let range = match sign {
            "<" => (Bound::Unbounded, Bound::Excluded(value)),
            "<=" => (Bound::Unbounded, Bound::Included(value)),
            ">" => (Bound::Excluded(value), Bound::Unbounded),
            ">=" => (Bound::Included(value), Bound::Unbounded),
            _ => {
                let value = Bound::Included(machine.io.input_value(input, value)?);
                (value, value)
            }
        };
        Ok(Self {
            input: name.to_owned(),
            range,
            within,
        })
    }

    pub(super) fn execute(&self, machine: &mut Machine) -> Result<()> {
        machine.await_input_in(&self.input, self.range, self.within)
    }
}
