use std::fmt::{self, Display};
use std::path::Path;

use super::cause::{Cause, ErrorKind};

/// The result of a call into this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What happened, where, and what to do next: in words for people, and as values for programs.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    cause: Cause,
    message: String,
    axis: Option<String>,
    node: Option<u8>,
    object: Option<(u16, u8)>,
}

impl Error {
    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.cause.kind()
    }

    /// Why the call failed, with the values concerned.
    ///
    /// ```
    /// # use syncaxis::{Cause, Error};
    /// fn explain(error: &Error) -> String {
    ///     match error.cause() {
    ///         Cause::FollowingError { error, .. } => format!("jammed, {error} behind"),
    ///         other => other.code().to_owned(),
    ///     }
    /// }
    /// ```
    pub fn cause(&self) -> Cause {
        self.0.cause
    }

    /// The name of the axis concerned.
    pub fn axis(&self) -> Option<&str> {
        self.0.axis.as_deref()
    }

    /// The id of the CANopen node concerned.
    pub fn node(&self) -> Option<u8> {
        self.0.node
    }

    /// The index and sub-index of the object concerned.
    pub fn object(&self) -> Option<(u16, u8)> {
        self.0.object
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

#[doc(hidden)]
impl Error {
    pub fn new(cause: Cause, message: impl Display) -> Self {
        Self(Box::new(Details {
            cause,
            message: message.to_string(),
            axis: None,
            node: None,
            object: None,
        }))
    }

    pub fn input(message: impl Display) -> Self {
        Self::new(Cause::BadInput, message)
    }

    pub fn machine(message: impl Display) -> Self {
        Self::new(Cause::MachineFailure, message)
    }

    /// Bad input in a file as a whole.
    pub fn in_file(file: &Path, message: impl Display) -> Self {
        Self::input(message).within(file.display())
    }

    /// Bad input on one line of a file, counted from 1.
    pub fn at(file: &Path, line: usize, message: impl Display) -> Self {
        Self::input(message).on_line(file, line)
    }

    /// The same error, led by the file and the line where it arose.
    pub fn on_line(self, file: &Path, line: usize) -> Self {
        self.within(format_args!("{}, line {line}", file.display()))
    }

    /// The same error, led by the place where it arose.
    pub fn within(mut self, place: impl Display) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    /// The same error, with more words at its end.
    pub fn followed_by(mut self, words: impl Display) -> Self {
        self.0.message += &words.to_string();
        self
    }

    pub fn with_cause(mut self, cause: Cause) -> Self {
        self.0.cause = cause;
        self
    }

    pub fn with_axis(mut self, name: &str) -> Self {
        self.0.axis = Some(name.to_owned());
        self
    }

    pub fn with_node(mut self, node: u8) -> Self {
        self.0.node = Some(node);
        self
    }

    pub fn with_object(mut self, index: u16, sub: u8) -> Self {
        self.0.object = Some((index, sub));
        self
    }
}
