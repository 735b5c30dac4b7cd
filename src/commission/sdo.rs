//! Reading and writing a node's dictionary, and waiting for it.

use super::Link;
use crate::base::{Cause, Error, Result};
use crate::canopen::eds::{DataType, Value};
use crate::canopen::{Address, NodeId, SdoClient, SdoError, SdoErrorKind};

pub const MAX_VALUE_BYTES: usize = 16 << 20;

/// Every device has it, and reading it does no harm.
pub(super) const DEVICE_TYPE: Address = Address::new(0x1000, 0);

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Bus(#[from] Error),
    #[error(transparent)]
    Sdo(#[from] SdoError),
    /// The node has no block transfer. Nothing was read or written.
    #[error("the node has no block transfer")]
    NoBlockTransfer,
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Bus(error) => error,
            Failure::Sdo(error) => error.into(),
            Failure::NoBlockTransfer => Self::machine(failure),
        }
    }
}

impl Link {
    pub fn upload(&mut self, node: NodeId, address: Address) -> Result<Vec<u8>, Failure> {
        let mut client = SdoClient::new(node, MAX_VALUE_BYTES);
        client.upload(address);
        self.complete(client)
    }

    pub fn download(
        &mut self,
        node: NodeId,
        address: Address,
        value: &[u8],
    ) -> Result<(), Failure> {
        let mut client = SdoClient::new(node, value.len());
        client.download(address, value);
        self.complete(client).map(drop)
    }

    /// Fails unless the node is there. Asking before a write keeps that write from waiting in a
    /// queue for a drive that has no power.
    pub fn require(&mut self, node: NodeId) -> Result<()> {
        if self.answers(node)? {
            return Ok(());
        }
        Err(Error::new(Cause::NoAnswer, format_args!(
            "node {node} does not answer: it is absent or stopped. `syncaxis scan` lists the nodes"
        )).with_node(node.get()))
    }

    /// Whether a node answers SDO requests, if only to refuse them.
    pub(super) fn answers(&mut self, node: NodeId) -> Result<bool> {
        match self.upload(node, DEVICE_TYPE) {
            Err(Failure::Bus(error)) => Err(error),
            Err(Failure::Sdo(error)) => Ok(error.kind != SdoErrorKind::TimedOut),
            _ => Ok(true),
        }
    }

    /// `None` if the node does not give it.
    pub(super) fn read(
        &mut self,
        node: NodeId,
        address: Address,
        data_type: DataType,
    ) -> Result<Option<Value>> {
        match self.upload(node, address) {
            Err(Failure::Bus(error)) => Err(error),
            answer => Ok(answer.ok().and_then(|bytes| data_type.decode(&bytes).ok())),
        }
    }

    pub(super) fn read_u32(&mut self, node: NodeId, address: Address) -> Result<Option<u32>> {
        let value = self.read(node, address, DataType::Unsigned(4))?;
        Ok(value.and_then(|value| value.integer()?.try_into().ok()))
    }

    fn complete(&mut self, mut client: SdoClient) -> Result<Vec<u8>, Failure> {
        loop {
            while let Some(request) = client.take_request() {
                self.ask(request)?;
            }
            if let Some(result) = client.take_result() {
                return Ok(result?.to_vec());
            }
            let answered = self.expect(self.timeout, |frame| {
                client.receive(frame);
                (!client.awaits_answer()).then_some(())
            })?;
            if answered.is_none() {
                client.time_out();
            }
        }
    }
}
