//! The services of CiA 301, as pure state machines and codecs.

mod address;
pub mod eds;
mod emcy;
mod guarding;
mod lss;
mod nmt;
mod pdo;
mod sdo;

pub use address::{Address, NodeId};
pub use emcy::Emergency;
pub use guarding::{ERROR_CONTROL, Guard, Supervision, heartbeat};
pub use lss::{LSS_ANSWER, LSS_REQUEST, LssAddress, LssRequest, describe_lss};
pub use nmt::{NmtCommand, NmtState};
pub use pdo::{Direction, Mapped, Pdo, PdoSetup, PdoSlot, SetupError, Transfer, is_abort};
pub use sdo::wire as sdo_wire;
pub use sdo::{AbortCode, SDO_ANSWER, SDO_REQUEST, SdoClient, SdoError, SdoErrorKind};
