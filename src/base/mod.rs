//! What every layer shares: the error type and points in time.

mod error;
mod time;

pub use error::{Error, ErrorKind, Result};
pub use time::Time;
