//! The layout of SDO frames (CiA 301, 7.2.4.3).

use super::AbortCode;
use crate::can::Frame;
use crate::canopen::{Address, NodeId};

/// The identifier of requests to the default SDO server, less the node id.
pub const SDO_REQUEST: u16 = 0x600;
/// The identifier of its answers, less the node id.
pub const SDO_ANSWER: u16 = 0x580;

/// The bits of the first byte that hold the command specifier.
pub const SPECIFIER: u8 = 0xE0;
pub const ABORT: u8 = 0x80;

pub const ASK_DOWNLOAD_SEGMENT: u8 = 0x00;
pub const ASK_DOWNLOAD: u8 = 0x20;
pub const ASK_UPLOAD: u8 = 0x40;
pub const ASK_UPLOAD_SEGMENT: u8 = 0x60;

pub const UPLOAD_SEGMENT: u8 = 0x00;
pub const DOWNLOAD_SEGMENT_TAKEN: u8 = 0x20;
pub const UPLOAD_BEGUN: u8 = 0x40;
pub const DOWNLOAD_BEGUN: u8 = 0x60;

pub const SIZE_GIVEN: u8 = 0x01;
pub const EXPEDITED: u8 = 0x02;
pub const LAST_SEGMENT: u8 = 0x01;
pub const TOGGLE: u8 = 0x10;
pub const SEGMENT_BYTES: usize = 7;

/// In a block transfer the specifier goes with the role, whether client or server has it.
pub const BLOCK_RECEIVER: u8 = 0xA0;
pub const BLOCK_SENDER: u8 = 0xC0;

pub const BLOCK_END: u8 = 0x01;
pub const BLOCK_ACKNOWLEDGE: u8 = 0x02;
pub const BLOCK_START: u8 = 0x03;
pub const BLOCK_SIZE_GIVEN: u8 = 0x02;
pub const BLOCK_CRC: u8 = 0x04;
pub const BLOCK_LAST: u8 = 0x80;

/// The eight bytes of an SDO frame.
#[derive(Clone, Copy, Debug)]
pub struct SdoBytes(pub [u8; 8]);

impl SdoBytes {
    /// `None` for a frame of any other length.
    pub fn of(frame: &Frame) -> Option<Self> {
        frame.data().try_into().ok().map(Self)
    }

    pub fn answer_from(node: NodeId, frame: &Frame) -> Option<Self> {
        Self::of(frame).filter(|_| frame.id() == node.cob_id(SDO_ANSWER))
    }

    /// A first byte and up to seven more, padded with zeros.
    pub fn segment(command: u8, data: &[u8]) -> Self {
        let mut bytes = [command, 0, 0, 0, 0, 0, 0, 0];
        for (slot, byte) in bytes[1..].iter_mut().zip(data) {
            *slot = *byte;
        }
        Self(bytes)
    }

    /// A first byte, an address and up to four more bytes, padded with zeros.
    pub fn addressed(command: u8, address: Address, data: &[u8]) -> Self {
        let [low, high] = address.index.to_le_bytes();
        let mut bytes = [command, low, high, address.sub, 0, 0, 0, 0];
        for (slot, byte) in bytes[4..].iter_mut().zip(data) {
            *slot = *byte;
        }
        Self(bytes)
    }

    pub fn abort(address: Address, code: AbortCode) -> Self {
        Self::addressed(ABORT, address, &code.0.to_le_bytes())
    }

    pub fn to(self, node: NodeId) -> Frame {
        Frame::new(node.cob_id(SDO_REQUEST), &self.0)
    }

    pub fn command(&self) -> u8 {
        self.0[0]
    }

    pub fn specifier(&self) -> u8 {
        self.0[0] & SPECIFIER
    }

    pub fn has(&self, flag: u8) -> bool {
        self.0[0] & flag != 0
    }

    pub fn address(&self) -> Address {
        Address::new(u16::from_le_bytes([self.0[1], self.0[2]]), self.0[3])
    }

    /// The last four bytes: a size or an abort code.
    pub fn number(&self) -> u32 {
        u32::from_le_bytes([self.0[4], self.0[5], self.0[6], self.0[7]])
    }

    /// The value in an expedited frame: all four bytes unless it gives a size.
    pub fn expedited_data(&self) -> &[u8] {
        let unused = usize::from(self.0[0] >> 2 & 3);
        &self.0[4..if self.has(SIZE_GIVEN) { 8 - unused } else { 8 }]
    }

    pub fn segment_data(&self) -> &[u8] {
        &self.0[1..8 - usize::from(self.0[0] >> 1 & 7)]
    }

    /// The role and the step of a block transfer: the first byte less its flags.
    pub fn block_step(&self) -> u8 {
        match self.specifier() {
            BLOCK_SENDER => self.0[0] & (SPECIFIER | BLOCK_END),
            _ => self.0[0] & (SPECIFIER | BLOCK_START),
        }
    }

    /// The bytes of the last segment that are padding, from the frame that ends a block transfer.
    pub fn unused_in_last_block(&self) -> usize {
        usize::from(self.0[0] >> 2 & 7)
    }

    /// The code, if this aborts the transfer of `address`. Segments carry no address, so
    /// `mid_transfer` some servers leave it zero.
    pub fn aborts(&self, address: Address, mid_transfer: bool) -> Option<AbortCode> {
        let named = self.address();
        let ours = named == address || (mid_transfer && named == Address::new(0, 0));
        (self.command() == ABORT && ours).then(|| AbortCode(self.number()))
    }
}
