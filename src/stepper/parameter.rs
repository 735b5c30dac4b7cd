use std::fmt;

use serde::Serialize;

/// A setting or a reading of a drive.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Parameter {
    pub name: &'static str,
    pub unit: &'static str,
    pub access: Access,
    pub min: f64,
    pub max: f64,
    /// The only values allowed, where the range has gaps.
    pub choices: &'static [u32],
    #[serde(skip)]
    pub(super) place: Place,
    /// Writing it clears the counter, or changes what a step is.
    #[serde(skip)]
    pub(super) changes_count: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Access {
    ReadWrite,
    ReadOnly,
    WriteOnly,
}

/// Where a drive keeps a parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    Word(u16),
    Long(u16),
    Float(u16),
    /// A field of a 32-bit register.
    Bits {
        shift: u32,
        width: u32,
    },
    /// An identifier or a command of a text protocol.
    Text(&'static str),
    /// A holding register that the text protocol also has a name for.
    Both(u16, &'static str),
}

impl Parameter {
    pub(super) const fn new(
        name: &'static str,
        place: Place,
        min: u32,
        max: u32,
        unit: &'static str,
    ) -> Self {
        let (min, max) = (min as f64, max as f64);
        Self {
            name,
            unit,
            access: Access::ReadWrite,
            min,
            max,
            choices: &[],
            place,
            changes_count: false,
        }
    }

    /// `choices` are in rising order.
    pub(super) const fn one_of(
        name: &'static str,
        place: Place,
        choices: &'static [u32],
        unit: &'static str,
    ) -> Self {
        Self {
            choices,
            ..Self::new(name, place, choices[0], choices[choices.len() - 1], unit)
        }
    }

    pub(super) const fn reading(name: &'static str, place: Place, unit: &'static str) -> Self {
        Self {
            access: Access::ReadOnly,
            ..Self::new(name, place, 0, u32::MAX, unit)
        }
    }

    pub(super) const fn write_only(self) -> Self {
        Self {
            access: Access::WriteOnly,
            ..self
        }
    }

    pub(super) const fn changing_count(self) -> Self {
        Self {
            changes_count: true,
            ..self
        }
    }

    /// The values that may be written, in words.
    pub fn range(&self) -> String {
        let values = match self.choices {
            _ if self.access == Access::ReadOnly => return "read only".into(),
            [] => format!("{} to {}", self.min, self.max),
            choices => format!("one of {}", listed(choices)),
        };
        format!("{values} {}", self.unit).trim_end().into()
    }

    pub(super) fn takes(&self, value: f64) -> bool {
        let is_choice = self
            .choices
            .iter()
            .any(|&choice| f64::from(choice) == value);
        (self.min..=self.max).contains(&value) && (self.choices.is_empty() || is_choice)
    }
}

/// What a parameter reads.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Value {
    Number(f64),
    Text(String),
}

impl From<Value> for serde_json::Value {
    fn from(value: Value) -> Self {
        match value {
            Value::Number(number) if number.fract() == 0.0 => (number as i64).into(),
            Value::Number(number) => number.into(),
            Value::Text(text) => text.into(),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Text(text) => f.write_str(text),
        }
    }
}

/// The items with commas between them, for messages.
pub(super) fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(", ")
}
