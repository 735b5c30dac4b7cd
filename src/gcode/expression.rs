//! Numbers, parameters and expressions in brackets.

use std::collections::HashMap;
use std::fmt;

use crate::base::{Error, Result};
use crate::text::excerpt;

const DEEPEST: u32 = 64;
/// Higher numbers stand for the state of other controls.
const LAST_NUMBER: f64 = 5000.0;
const MOST_PARAMETERS: usize = 20_000;
const LONGEST_NAME: usize = 255;
/// Values that differ by less than this are equal, and whole.
pub const CLOSE: f64 = 1e-4;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Parameter {
    Numbered(u16),
    Named(String),
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Numbered(number) => write!(f, "#{number}"),
            Self::Named(name) => write!(f, "#<{}>", excerpt(&name.to_lowercase())),
        }
    }
}

#[derive(Debug, Default)]
pub struct Parameters(HashMap<Parameter, f64>);

impl Parameters {
    pub fn set(&mut self, parameter: Parameter, value: f64) -> Result<()> {
        self.0.insert(parameter, value);
        if self.0.len() > MOST_PARAMETERS {
            return Err(Error::input(format_args!(
                "a file may set at most {MOST_PARAMETERS} parameters"
            )));
        }
        Ok(())
    }

    fn get(&self, parameter: &Parameter) -> Result<f64> {
        match (self.0.get(parameter), parameter) {
            (Some(value), _) => Ok(*value),
            (None, Parameter::Numbered(_)) => Ok(0.0),
            (None, _) => Err(Error::input(format_args!(
                "{parameter} has not been given a value"
            ))),
        }
    }
}

type Operator = (&'static str, u8, fn(f64, f64) -> f64);

/// Each with how tightly it binds.
const OPERATORS: [Operator; 15] = [
    ("**", 5, f64::powf),
    ("*", 4, |a, b| a * b),
    ("/", 4, |a, b| a / b),
    ("MOD", 4, f64::rem_euclid),
    ("+", 3, |a, b| a + b),
    ("-", 3, |a, b| a - b),
    ("EQ", 2, |a, b| ((a - b).abs() < CLOSE).into()),
    ("NE", 2, |a, b| ((a - b).abs() >= CLOSE).into()),
    ("GT", 2, |a, b| (a > b).into()),
    ("GE", 2, |a, b| (a >= b).into()),
    ("LT", 2, |a, b| (a < b).into()),
    ("LE", 2, |a, b| (a <= b).into()),
    ("AND", 1, |a, b| (a != 0.0 && b != 0.0).into()),
    ("OR", 1, |a, b| (a != 0.0 || b != 0.0).into()),
    ("XOR", 1, |a, b| ((a != 0.0) != (b != 0.0)).into()),
];

type Function = (&'static str, fn(f64) -> f64);

const FUNCTIONS: [Function; 12] = [
    ("ABS[", f64::abs),
    ("ACOS[", |x| x.acos().to_degrees()),
    ("ASIN[", |x| x.asin().to_degrees()),
    ("COS[", |x| x.to_radians().cos()),
    ("EXP[", f64::exp),
    ("FIX[", f64::floor),
    ("FUP[", f64::ceil),
    ("LN[", f64::ln),
    ("ROUND[", f64::round),
    ("SIN[", |x| x.to_radians().sin()),
    ("SQRT[", f64::sqrt),
    ("TAN[", |x| x.to_radians().tan()),
];

/// Reads values from a line in capitals, without its spaces and comments.
pub struct Scanner<'a> {
    pub rest: &'a str,
    parameters: &'a Parameters,
    depth: u32,
}

impl<'a> Scanner<'a> {
    pub fn new(code: &'a str, parameters: &'a Parameters) -> Self {
        Self {
            rest: code,
            parameters,
            depth: 0,
        }
    }

    /// Passes `text` if it comes next.
    pub fn take(&mut self, text: &str) -> bool {
        let rest = self.rest.strip_prefix(text);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.take(text) {
            Ok(())
        } else {
            Err(self.lacks(format_args!("`{text}`")))
        }
    }

    fn lacks(&self, what: impl fmt::Display) -> Error {
        Error::input(match self.rest {
            "" => format!("{what} is missing at the end of the line"),
            rest => format!("{what} is missing before `{}`", excerpt(rest)),
        })
    }

    pub fn value(&mut self) -> Result<f64> {
        if self.depth == DEEPEST {
            return Err(Error::input(format_args!(
                "an expression is nested more than {DEEPEST} deep"
            )));
        }
        self.depth += 1;
        let value = self.operand();
        self.depth -= 1;
        value
    }

    /// What follows a `#`.
    pub fn parameter(&mut self) -> Result<Parameter> {
        if self.take("<") {
            let end = self
                .rest
                .find('>')
                .filter(|end| (1..=LONGEST_NAME).contains(end));
            let end = end.ok_or_else(|| {
                self.lacks(format_args!(
                    "a name of up to {LONGEST_NAME} letters with its `>`"
                ))
            })?;
            let name = self.rest[..end].to_owned();
            self.rest = &self.rest[end + 1..];
            return Ok(Parameter::Named(name));
        }
        let number = self.value()?;
        if (number - number.round()).abs() > CLOSE || !(1.0..=LAST_NUMBER).contains(&number.round())
        {
            let words = format!(
                "#{number} is not supported: parameters are #1 to #{LAST_NUMBER}, or #<name>"
            );
            return Err(Error::input(words));
        }
        Ok(Parameter::Numbered(number.round() as u16))
    }

    fn operand(&mut self) -> Result<f64> {
        if self
            .rest
            .starts_with(|c: char| c.is_ascii_digit() || c == '.')
        {
            self.number()
        } else if self.take("-") {
            Ok(-self.value()?)
        } else if self.take("+") {
            self.value()
        } else if self.take("[") {
            self.bracket()
        } else if self.take("#") {
            self.parameters.get(&self.parameter()?)
        } else if self.take("ATAN[") {
            let y = self.bracket()?;
            self.expect("/[")?;
            Ok(y.atan2(self.bracket()?).to_degrees())
        } else if self.take("EXISTS[#") {
            let parameter = self.parameter()?;
            self.expect("]")?;
            Ok(self.parameters.get(&parameter).is_ok().into())
        } else if let Some((name, function)) = FUNCTIONS.iter().find(|(name, _)| self.take(name)) {
            let argument = self.bracket()?;
            finite(function(argument), format_args!("{name}{argument}]"))
        } else {
            Err(self.lacks("a number"))
        }
    }

    fn number(&mut self) -> Result<f64> {
        let end = self
            .rest
            .bytes()
            .position(|byte| !byte.is_ascii_digit() && byte != b'.');
        let (digits, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        let number = digits
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| Error::input(format_args!("`{}` is not a number", excerpt(digits))))
    }

    /// What follows a `[`.
    fn bracket(&mut self) -> Result<f64> {
        let value = self.terms(0)?;
        self.expect("]")?;
        Ok(value)
    }

    /// Operands, joined from the left by operators that bind more tightly than `above`.
    fn terms(&mut self, above: u8) -> Result<f64> {
        let mut left = self.value()?;
        while let Some((name, binding, apply)) = OPERATORS
            .iter()
            .find(|(name, ..)| self.rest.starts_with(name))
            && *binding > above
        {
            self.take(name);
            let right = self.terms(*binding)?;
            left = finite(apply(left, right), format_args!("{left} {name} {right}"))?;
        }
        Ok(left)
    }
}

fn finite(value: f64, what: fmt::Arguments<'_>) -> Result<f64> {
    match value.is_finite() {
        true => Ok(value),
        false => Err(Error::input(format_args!(
            "{} has no value",
            excerpt(&what.to_string())
        ))),
    }
}
