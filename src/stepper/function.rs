//! What a make of drive can do beyond the common commands.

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
