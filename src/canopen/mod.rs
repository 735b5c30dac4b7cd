//! The services of CiA 301, as pure state machines and codecs.

mod address;
pub mod eds;
mod emcy;
mod nmt;
mod sdo;

pub use address::{Address, NodeId};
pub use emcy::Emergency;
pub use nmt::{NmtCommand, NmtState};
pub use sdo::{AbortCode, SDO_ANSWER, SDO_REQUEST, SdoClient, SdoError, SdoErrorKind};
