use super::kind::listed;
use super::{Kind, indw};
use crate::base::{Error, Result};

/// Something that one make of drive can do beyond the common commands.
#[derive(Clone, Copy, Debug)]
pub struct Function {
    pub name: &'static str,
    pub(super) needs: Needs,
    pub(super) arguments: &'static [Argument],
}

/// What must hold for a function to be called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Needs {
    Nothing,
    Standstill,
    /// It moves the axis: standstill, enabled, and no fault.
    LeaveToMove,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Argument {
    Number(&'static str, i64, i64),
    /// Its value is the index of the word.
    Word(&'static [&'static str]),
    /// The rest of the line: instructions for an INDW, stored from the address before it.
    Program,
}

impl Function {
    pub(super) const PRESET_32_BITS: Self = Self::new(
        "preset",
        Needs::Standstill,
        &[Argument::Number(
            "STEPS",
            -(i32::MAX as i64),
            i32::MAX as i64,
        )],
    );

    pub(super) const fn new(
        name: &'static str,
        needs: Needs,
        arguments: &'static [Argument],
    ) -> Self {
        Self {
            name,
            needs,
            arguments,
        }
    }

    /// Whether the axis is busy after the call, until the motion that it starts has ended.
    pub fn moves(&self) -> bool {
        self.needs == Needs::LeaveToMove
    }

    /// The name and the arguments, such as `search plus|minus`.
    pub fn usage(&self) -> String {
        let arguments = self.arguments.iter().map(|argument| match argument {
            Argument::Number(name, ..) => format!(" {name}"),
            Argument::Word(words) => format!(" {}", words.join("|")),
            Argument::Program => " INSTRUCTION; ...".into(),
        });
        self.name.to_owned() + &arguments.collect::<String>()
    }
}

/// A call whose arguments have been checked.
#[derive(Debug)]
pub(super) struct Call {
    pub function: &'static Function,
    pub numbers: Vec<i64>,
    pub program: Vec<String>,
}

/// Checks, with no drive, that `kind` has the function and takes these arguments.
pub fn check_call(kind: Kind, function: &str, arguments: &[&str]) -> Result<()> {
    parse(kind, function, arguments).map(drop)
}

pub(super) fn parse(kind: Kind, name: &str, arguments: &[&str]) -> Result<Call> {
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
                call.program =
                    indw::assemble(call.numbers[0], &words.join(" ")).map_err(Error::input)?;
            }
        }
    }
    if let Some(extra) = given.next() {
        return Err(wrong(format!("{extra:?} is one argument too many")));
    }
    match (function.name, &call.numbers[..]) {
        ("collect", [first, last]) if first > last => Err(wrong("FIRST is above LAST".into())),
        ("run" | "list", &[address]) => indw::check_address(address)
            .map(|()| call)
            .map_err(Error::input),
        _ => Ok(call),
    }
}
