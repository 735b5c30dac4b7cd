//! Why a request to a drive came to nothing.

use crate::base::{Cause, Error};

/// Each text names the cause and the mend.
#[derive(Debug)]
pub(super) enum Failure {
    /// No answer, or a broken one: what the drive did is unknown.
    Link(String),
    /// The drive understood the request and turned it down.
    Refused(String),
    /// The drive, or its motion, is at fault.
    Drive(Cause, String),
    /// The drive has forgotten what it was told, and its count with it.
    Restarted,
    /// The caller asked for what cannot be done, or not now. It is no fault.
    Denied(Cause, String),
    /// The line was needed for a stop. The request may or may not have arrived.
    Interrupted,
}

pub(super) type Attempt<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn input(words: impl Into<String>) -> Self {
        Self::Denied(Cause::BadInput, words.into())
    }

    pub fn drive(words: impl Into<String>) -> Self {
        Self::Drive(Cause::MachineFailure, words.into())
    }

    pub fn homing(words: impl Into<String>) -> Self {
        Self::Drive(Cause::HomingFailed, words.into())
    }

    pub fn stopped() -> Self {
        let words = "a stop came before the command was carried out";
        Self::Denied(Cause::Stopped, words.into())
    }

    pub fn error(&self) -> Error {
        match self {
            Self::Link(words) => Error::new(Cause::NoAnswer, words),
            Self::Refused(words) => Error::machine(words),
            Self::Drive(cause, words) | Self::Denied(cause, words) => Error::new(*cause, words),
            Self::Restarted => Error::new(
                Cause::Rebooted,
                "its drive has restarted, and lost its count; check the supply, then reset, enable and home",
            ),
            Self::Interrupted => Self::stopped().error(),
        }
    }
}

/// For a name that is in a make's tables but that its driver does not know.
pub(super) fn lacks(name: &str) -> Failure {
    Failure::input(format!("this drive lacks {name}"))
}
