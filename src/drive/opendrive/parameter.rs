//! Parameters (Pxx), connections (Cxx) and internal values (dxx), and the objects that reach them.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::base::{Error, Result};
use crate::canopen::Address;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Parameter {
    P(u8),
    C(u8),
    D(u8),
}

impl Parameter {
    /// Writing 1 stores all parameters.
    pub const STORE: Self = Self::C(63);

    /// The ranges of 1.1 and 1.2; for the rest, what 16 bits hold.
    fn range(self) -> RangeInclusive<f64> {
        match self {
            Self::P(38) => 0.0..=50.0,
            Self::P(180) => 0.0..=65535.0,
            Self::P(181) => 0.0..=16383.0,
            Self::P(182) => 1.0..=16383.0,
            Self::P(183) => 0.0..=19000.0,
            Self::P(184) => 0.0..=30000.0,
            Self::C(91 | 94) => 0.0..=1.0,
            Self::C(90 | 92 | 93 | 95) => 0.0..=2.0,
            _ => -32768.0..=65535.0,
        }
    }

    /// Whether a change alters how the drive reads references and control words.
    pub fn changes_control(self) -> bool {
        matches!(self, Self::C(90..=95))
    }
}

impl FromStr for Parameter {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let parts = name
            .split_at_checked(1)
            .filter(|(_, digits)| !digits.starts_with('+'));
        match parts.map(|(letter, digits)| (letter, digits.parse())) {
            Some(("P" | "p", Ok(number))) => Ok(Self::P(number)),
            Some(("C" | "c", Ok(number))) => Ok(Self::C(number)),
            Some(("D" | "d", Ok(number))) => Ok(Self::D(number)),
            _ => Err(Error::input(format!(
                "`{name}` is not a parameter of an OPEN DRIVE; names look like P38, C93 or d50"
            ))),
        }
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::P(number) => write!(f, "P{number}"),
            Self::C(number) => write!(f, "C{number}"),
            Self::D(number) => write!(f, "d{number}"),
        }
    }
}

/// The three tables of 16-bit values, with the parameter's number as sub-index.
/// The note does not give them, so on a real drive they come from the user alone.
#[derive(Clone, Copy, Debug)]
pub struct ParameterObjects {
    pub p: u16,
    pub c: u16,
    pub d: u16,
    /// What the object holds for P38 = 1.
    pub p38_scale: f64,
}

impl ParameterObjects {
    pub const SIMULATOR: Self = Self {
        p: 0x200D,
        c: 0x200E,
        d: 0x200F,
        p38_scale: 10.0,
    };

    pub fn address(&self, parameter: Parameter) -> Address {
        match parameter {
            Parameter::P(number) => Address::new(self.p, number),
            Parameter::C(number) => Address::new(self.c, number),
            Parameter::D(number) => Address::new(self.d, number),
        }
    }

    fn scale(&self, parameter: Parameter) -> f64 {
        if parameter == Parameter::P(38) {
            self.p38_scale
        } else {
            1.0
        }
    }

    pub fn decode(&self, parameter: Parameter, raw: u16) -> f64 {
        match parameter {
            Parameter::D(_) => f64::from(raw.cast_signed()),
            _ => f64::from(raw) / self.scale(parameter),
        }
    }

    /// Whether `found` is as near to `value` as the object can be.
    pub fn holds(&self, parameter: Parameter, value: f64, found: f64) -> bool {
        (value - found).abs() * self.scale(parameter) <= 0.5
    }

    pub fn encode(&self, parameter: Parameter, value: f64) -> Result<u16> {
        let (range, scale) = (parameter.range(), self.scale(parameter));
        let raw = (value * scale).round();
        let problem = if matches!(parameter, Parameter::D(_)) {
            "can only be read".to_owned()
        } else if !range.contains(&value) {
            format!(
                "goes from {} to {}, not to {value}",
                range.start(),
                range.end()
            )
        } else if (raw - value * scale).abs() > 1e-6 {
            format!("has steps of {}, and {value} lies between two", 1.0 / scale)
        } else {
            return Ok(raw as i32 as u16);
        };
        Err(Error::input(format!("{parameter} {problem}")))
    }
}
