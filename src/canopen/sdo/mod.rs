//! Service data objects: reading and writing a node's dictionary (CiA 301, 7.2.4).

mod client;
mod error;
#[cfg(test)]
mod tests;
pub mod wire;

pub use client::SdoClient;
pub use error::{AbortCode, SdoError, SdoErrorKind};
pub use wire::{SDO_ANSWER, SDO_REQUEST};
