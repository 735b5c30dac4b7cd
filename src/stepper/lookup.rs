//! Finds the parameters and functions of a make by name, and checks what they are given.

use std::time::Duration;

use super::config::Config;
use super::function::{Argument, Call};
use super::kind::Kind;
use super::parameter::{Access, Parameter, Place, listed};
use super::tables::indw_program;
use crate::base::{Error, Result};

/// What an answer needs of the time-out beside the delay that a drive is set to keep.
const ANSWER_MARGIN: Duration = Duration::from_millis(50);

/// Checks, with no drive, that `name` can be given `value`, or read if there is none.
///
/// # Errors
/// If the drive has no such parameter, or it does not take the value on this axis.
pub fn check_parameter(config: &Config, name: &str, value: Option<f64>) -> Result<()> {
    find_parameter(config, name, value).map(drop)
}

pub(super) fn find_parameter(
    config: &Config,
    name: &str,
    value: Option<f64>,
) -> Result<&'static Parameter> {
    let kind = config.kind;
    let all = kind.parameters();
    let Some(parameter) = all
        .iter()
        .find(|parameter| parameter.name.eq_ignore_ascii_case(name))
    else {
        let typed: String = name.to_lowercase().chars().take(64).collect();
        let nearest = all
            .iter()
            .map(|parameter| parameter.name)
            .min_by_key(|known| strsim::levenshtein(known, &typed));
        let nearest = nearest.unwrap_or_default();
        return Err(Error::input(format_args!(
            "{kind} has no parameter {typed:?}; the nearest is {nearest}"
        )));
    };
    let cause = match (value, parameter.access) {
        (None, Access::WriteOnly) => format!("{kind} cannot report {name}; it can only be written"),
        (Some(_), Access::ReadOnly) => format!("{name} can only be read"),
        (Some(value), _) if !parameter.takes(value) => {
            format!("{name} cannot be {value}; it takes {}", parameter.range())
        }
        (Some(value), _) if value.fract() != 0.0 && !matches!(parameter.place, Place::Float(_)) => {
            format!("{name} cannot be {value}; it takes whole numbers")
        }
        (Some(value), _) => match misfit(config, parameter.name, value) {
            Some(cause) => format!("{name} cannot be {value}: {cause}"),
            None => return Ok(parameter),
        },
        (None, _) => return Ok(parameter),
    };
    Err(Error::input(cause))
}

/// Why a value that the drive takes does not go with the other keys of the axis.
fn misfit(config: &Config, name: &str, value: f64) -> Option<String> {
    match (config.kind, name) {
        (Kind::Ministep, "reply_delay") => {
            let needed = Duration::from_millis(10 * value as u64) + ANSWER_MARGIN;
            (value > 1.0 && needed > config.timeout()).then(|| {
                format!(
                    "every answer would come too late; lower it, or write timeout_ms = {} or more",
                    needed.as_millis()
                )
            })
        }
        (Kind::WadStep, "max_speed") => (value / config.max_acceleration > f64::from(u16::MAX))
            .then(|| "the drive's longest ramp would break max_acceleration; lower it".into()),
        _ => None,
    }
}

/// Checks, with no drive, that `kind` has the function and takes these arguments.
///
/// # Errors
/// If not, with the way to write the call.
pub fn check_call(kind: Kind, function: &str, arguments: &[&str]) -> Result<()> {
    parse_call(kind, function, arguments).map(drop)
}

pub(super) fn parse_call(kind: Kind, name: &str, arguments: &[&str]) -> Result<Call> {
    let all = kind.functions();
    let function = all
        .iter()
        .find(|function| function.name.eq_ignore_ascii_case(name))
        .ok_or_else(|| {
            let known = listed(all.iter().map(|function| function.name));
            Error::input(format_args!(
                "{kind} has no function {name:?}; it has {known}"
            ))
        })?;
    let wrong = |cause: String| Error::input(format_args!("{cause}; write: {}", function.usage()));
    let mut call = Call {
        function,
        numbers: Vec::new(),
        program: Vec::new(),
    };
    let mut given = arguments.iter().copied();
    for argument in function.arguments {
        let text = given
            .next()
            .ok_or_else(|| wrong("an argument is missing".into()))?;
        match *argument {
            Argument::Number(name, min, max) => {
                let number = text
                    .parse()
                    .ok()
                    .filter(|number| (min..=max).contains(number));
                let cause = || {
                    wrong(format!(
                        "{name} is a whole number from {min} to {max}, not {text:?}"
                    ))
                };
                call.numbers.push(number.ok_or_else(cause)?);
            }
            Argument::Word(words) => {
                let index = words
                    .iter()
                    .position(|word| word.eq_ignore_ascii_case(text));
                let cause = || wrong(format!("{text:?} is not one of {}", listed(words)));
                call.numbers.push(index.ok_or_else(cause)? as i64);
            }
            Argument::Program => {
                let words: Vec<_> = [text].into_iter().chain(&mut given).collect();
                call.program = indw_program::assemble(call.numbers[0], &words.join(" "))
                    .map_err(Error::input)?;
            }
        }
    }
    if let Some(extra) = given.next() {
        return Err(wrong(format!("{extra:?} is one argument too many")));
    }
    match (function.name, &call.numbers[..]) {
        ("collect", [first, last]) if first > last => Err(wrong("FIRST is above LAST".into())),
        ("run" | "run-endless" | "list", &[address]) => indw_program::check_address(address)
            .map(|()| call)
            .map_err(Error::input),
        _ => Ok(call),
    }
}
