//! How a call ends. No panic passes here, and the words of a failure need no heap.

use std::cell::RefCell;
use std::ffi::c_char;
use std::fmt::{self, Display, Write};
use std::panic::{catch_unwind, AssertUnwindSafe};

use arrayvec::ArrayString;
use syncaxis::{Cause, ErrorKind};

/// What every call gives.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Ok = 0,
    /// A file, an argument or a command is wrong.
    InputError = 1,
    /// A drive, a bus or the PC failed. After a fault, reset.
    MachineError = 2,
    /// A stop cut the call short. Reset to go on.
    Stopped = 3,
    /// A bug in the library. The axes have been told to stop, and the handle can only be closed.
    InternalError = 4,
}

pub enum Failure {
    Library(syncaxis::Error),
    /// An argument's name, and what is wrong with it.
    Argument(&'static str, &'static str),
    Size {
        name: &'static str,
        given: usize,
        wanted: usize,
    },
    Busy,
    Panic,
}

pub type Result<T = ()> = std::result::Result<T, Failure>;

impl From<syncaxis::Error> for Failure {
    fn from(error: syncaxis::Error) -> Self {
        Self::Library(error)
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Library(error) => error.fmt(f),
            Self::Argument(name, flaw) => write!(f, "`{name}` {flaw}"),
            Self::Size {
                name,
                given,
                wanted,
            } => write!(
                f,
                "the size of `{name}` is {given} bytes, and has to be {wanted}"
            ),
            Self::Busy => f.write_str("another thread's call has the machine; use its remote"),
            Self::Panic => f.write_str("the library has failed on a bug; close the machine"),
        }
    }
}

/// Text for C, cut at a whole character if it is too long.
#[derive(Default)]
pub struct Text<const N: usize>(ArrayString<N>);

impl<const N: usize> Write for Text<N> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let room = text.floor_char_boundary(self.0.remaining_capacity() - 1);
        self.0.push_str(&text[..room]);
        (room == text.len()).then_some(()).ok_or(fmt::Error)
    }
}

impl<const N: usize> Text<N> {
    pub fn of(words: impl Display) -> [c_char; N] {
        let mut text = Self::default();
        let _ = write!(text, "{words}");
        std::array::from_fn(|place| *text.0.as_bytes().get(place).unwrap_or(&0) as c_char)
    }
}

thread_local! {
    static MESSAGE: RefCell<[c_char; 2048]> = const { RefCell::new([0; 2048]) };
    static CODE: RefCell<[c_char; 32]> = const { RefCell::new([0; 32]) };
}

/// The body of every call.
pub fn guarded(call: impl FnOnce() -> Result) -> Outcome {
    let Err(failure) = catch_unwind(AssertUnwindSafe(call)).unwrap_or(Err(Failure::Panic)) else {
        return Outcome::Ok;
    };
    let cause = match &failure {
        Failure::Library(error) => error.cause(),
        Failure::Argument(..) | Failure::Size { .. } => Cause::BadInput,
        Failure::Busy => Cause::Busy,
        Failure::Panic => Cause::MachineFailure,
    };
    MESSAGE.set(Text::of(&failure));
    CODE.set(Text::of(cause.code()));
    match (failure, cause.kind()) {
        (Failure::Panic, _) => Outcome::InternalError,
        (_, ErrorKind::Input) => Outcome::InputError,
        (_, ErrorKind::Stopped) => Outcome::Stopped,
        _ => Outcome::MachineError,
    }
}

/// Why this thread's last failed call failed. The text stays until its next one does.
#[no_mangle]
pub extern "C" fn syncaxis_error_message() -> *const c_char {
    MESSAGE.with(|text| text.as_ptr().cast())
}

/// The same as a word that never changes, such as "following_error".
#[no_mangle]
pub extern "C" fn syncaxis_error_code() -> *const c_char {
    CODE.with(|text| text.as_ptr().cast())
}
