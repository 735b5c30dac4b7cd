use crate::base::{Cause, Error};

/// Why a request came to nothing. Each text names the cause and the mend.
#[derive(Debug)]
pub(super) enum Failure {
    /// No answer, or a broken one: what the drive did is unknown.
    Link(String),
    /// The drive understood the request and turned it down.
    Refused(String),
    /// The drive, or its motion, is at fault.
    Drive(String),
    /// A fault on another axis holds this one.
    Held(String),
    /// The caller asked for what cannot be done.
    Input(String),
    /// A stop came first.
    Stopped,
}

pub(super) type Attempt<T = ()> = Result<T, Failure>;

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Link(text)
            | Failure::Refused(text)
            | Failure::Drive(text)
            | Failure::Held(text) => Self::machine(text),
            Failure::Input(text) => Self::input(text),
            Failure::Stopped => Self::new(
                Cause::Stopped,
                "a stop came before the command was carried out",
            ),
        }
    }
}

/// For a name that is in a make's tables but that its driver does not know.
pub(super) fn lacks(name: &str) -> Failure {
    Failure::Input(format!("this drive lacks {name}"))
}
