use std::fmt::Display;
use std::path::Path;

/// The result of a call into this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose turn it is to mend an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, an argument or a command is wrong.
    Input,
    /// A drive, a bus or the PC failed.
    Machine,
    /// A stop that the user asked for cut the call short.
    Stopped,
}

/// What happened, where, and what to do next, in words for the user.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

#[doc(hidden)]
impl Error {
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        let message = message.to_string();
        Self { kind, message }
    }

    pub fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub fn machine(message: impl Display) -> Self {
        Self::new(ErrorKind::Machine, message)
    }

    /// Bad input in a file as a whole.
    pub fn in_file(file: &Path, message: impl Display) -> Self {
        Self::input(message).within(file.display())
    }

    /// Bad input on one line of a file, counted from 1.
    pub fn at(file: &Path, line: usize, message: impl Display) -> Self {
        Self::input(message).within(format_args!("{}, line {line}", file.display()))
    }

    /// The same error, led by the place where it arose.
    pub fn within(self, place: impl Display) -> Self {
        Self::new(self.kind, format_args!("{place}: {}", self.message))
    }
}
