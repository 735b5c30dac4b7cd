//! What every layer shares: errors and points in time.

mod cause;
mod error;
mod index;
mod lock;
mod time;

pub use cause::{Cause, ErrorKind};
pub use error::{Error, Result};
pub(crate) use index::index_type;
pub use lock::lock;
pub use time::Time;
