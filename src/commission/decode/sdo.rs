//! Follows both sides of one node's SDO transfers.

use crate::can::Frame;
use crate::canopen::sdo_wire::*;
use crate::canopen::{AbortCode, Address};
use crate::text::counted;

/// The most of a value that is put into words.
pub const SHOWN_BYTES: usize = 256;
/// Enough to tell, once padding is taken off, that a value is longer than what is shown.
const KEPT_BYTES: usize = SHOWN_BYTES + 2 * SEGMENT_BYTES;

pub enum Event {
    Read(Address),
    Value(Address, Vec<u8>),
    /// With its value once that is complete.
    Write(Address, Option<Vec<u8>>),
    Written(Address, Option<Vec<u8>>),
    Abort {
        address: Address,
        code: AbortCode,
        by_node: bool,
    },
    Step(String),
}

impl Event {
    /// A value that the node is now known to hold.
    pub fn confirmed_value(&self) -> Option<(Address, &[u8])> {
        match self {
            Self::Value(address, value) | Self::Written(address, Some(value)) => {
                Some((*address, value))
            }
            _ => None,
        }
    }
}

#[derive(Clone, Default)]
pub struct Channel {
    transfer: Option<Transfer>,
}

#[derive(Clone)]
struct Transfer {
    address: Address,
    is_write: bool,
    value: Vec<u8>,
    complete: bool,
    /// The toggle or the number of the segment that is due.
    due: u8,
    /// While a block is on its way, the sender's frames have no command in them.
    in_block: bool,
}

impl Transfer {
    fn append(&mut self, data: &[u8], last: bool) {
        if self.value.len() < KEPT_BYTES {
            self.value.extend_from_slice(data);
        }
        self.complete = last;
    }

    fn whole_value(&self) -> Event {
        match self.is_write {
            true => Event::Write(self.address, Some(self.value.clone())),
            false => Event::Value(self.address, self.value.clone()),
        }
    }
}

fn step(words: &str) -> Event {
    Event::Step(words.into())
}

impl Channel {
    /// `None` for a frame that is no SDO.
    pub fn follow(&mut self, frame: &Frame) -> Option<Event> {
        let bytes = SdoBytes::of(frame)?;
        let by_node = frame.id() < SDO_REQUEST;
        let address = bytes.address();
        if bytes.command() == ABORT {
            self.transfer = None;
            let code = AbortCode(bytes.number());
            return Some(Event::Abort {
                address,
                code,
                by_node,
            });
        }
        if let Some(transfer) = self.sent_by(by_node).filter(|transfer| transfer.in_block) {
            return Some(block_segment(transfer, bytes));
        }
        Some(match (by_node, bytes.specifier()) {
            (false, ASK_UPLOAD) => {
                self.begin(address, false);
                Event::Read(address)
            }
            (false, ASK_DOWNLOAD) | (true, UPLOAD_BEGUN) => {
                let transfer = self.begin(address, !by_node);
                if bytes.has(EXPEDITED) {
                    transfer.append(bytes.expedited_data(), true);
                    transfer.whole_value()
                } else if by_node {
                    step("the value follows in segments")
                } else {
                    Event::Write(address, None)
                }
            }
            (true, DOWNLOAD_BEGUN) => match &self.transfer {
                Some(own) if own.is_write && own.address == address => self.taken(),
                _ => Event::Written(address, None),
            },
            (true, DOWNLOAD_SEGMENT_TAKEN) => self.taken(),
            (false, ASK_UPLOAD_SEGMENT) => step("go on"),
            (false, ASK_DOWNLOAD_SEGMENT) | (true, UPLOAD_SEGMENT) => self.segment(by_node, bytes),
            (_, BLOCK_SENDER | BLOCK_RECEIVER) => self.block_step(by_node, bytes),
            _ => return None,
        })
    }

    /// The transfer under way, if its data comes from this side.
    fn sent_by(&mut self, by_node: bool) -> Option<&mut Transfer> {
        self.transfer
            .as_mut()
            .filter(|transfer| transfer.is_write != by_node)
    }

    fn begin(&mut self, address: Address, is_write: bool) -> &mut Transfer {
        self.transfer.insert(Transfer {
            address,
            is_write,
            value: Vec::new(),
            complete: false,
            due: 0,
            in_block: false,
        })
    }

    fn taken(&mut self) -> Event {
        match self
            .transfer
            .take_if(|transfer| transfer.is_write && transfer.complete)
        {
            Some(done) => Event::Written(done.address, Some(done.value)),
            None => step("go on"),
        }
    }

    fn segment(&mut self, by_node: bool, bytes: SdoBytes) -> Event {
        let is_due = |t: &&mut Transfer| !t.complete && t.due == bytes.command() & TOGGLE;
        let Some(transfer) = self.sent_by(by_node).filter(is_due) else {
            return step("segment out of turn");
        };
        transfer.due ^= TOGGLE;
        transfer.append(bytes.segment_data(), bytes.has(LAST_SEGMENT));
        if transfer.complete {
            transfer.whole_value()
        } else {
            step("segment")
        }
    }

    fn block_step(&mut self, by_node: bool, bytes: SdoBytes) -> Event {
        const START: u8 = BLOCK_RECEIVER | BLOCK_START;
        const ACKNOWLEDGE: u8 = BLOCK_RECEIVER | BLOCK_ACKNOWLEDGE;
        const END: u8 = BLOCK_SENDER | BLOCK_END;
        let address = bytes.address();
        match (bytes.block_step(), by_node, &mut self.transfer) {
            (BLOCK_SENDER, false, _) => {
                self.begin(address, true);
                Event::Write(address, None)
            }
            (BLOCK_RECEIVER, false, _) => {
                self.begin(address, false);
                Event::Read(address)
            }
            (BLOCK_SENDER, true, _) => step("the value follows in blocks"),
            (BLOCK_RECEIVER | START, _, Some(transfer)) => {
                (transfer.in_block, transfer.due) = (true, 1);
                step("go on in blocks")
            }
            (ACKNOWLEDGE, _, Some(transfer)) => {
                // The receiver may have missed segments that were on the wire.
                let missed = transfer.due.saturating_sub(1).saturating_sub(bytes.0[1]);
                if missed > 0 {
                    transfer.complete = false;
                    if transfer.value.len() < KEPT_BYTES {
                        let kept = transfer
                            .value
                            .len()
                            .saturating_sub(usize::from(missed) * SEGMENT_BYTES);
                        transfer.value.truncate(kept);
                    }
                }
                (transfer.in_block, transfer.due) = (!transfer.complete, 1);
                Event::Step(format!("{} taken", counted(bytes.0[1], "segment")))
            }
            (END, _, Some(transfer)) => {
                let length = transfer
                    .value
                    .len()
                    .saturating_sub(bytes.unused_in_last_block());
                transfer.value.truncate(length);
                transfer.whole_value()
            }
            (_, true, Some(_)) => self.taken(),
            (_, false, Some(_)) => step("block transfer ended"),
            (_, _, None) => step("part of a block transfer"),
        }
    }
}

fn block_segment(transfer: &mut Transfer, bytes: SdoBytes) -> Event {
    let number = bytes.command() & !BLOCK_LAST;
    if number == transfer.due {
        transfer.due += 1;
        transfer.append(&bytes.0[1..], bytes.has(BLOCK_LAST));
    }
    Event::Step(format!("block segment {number}"))
}
