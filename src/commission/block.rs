//! SDO block transfer (CiA 301, 7.2.4.3.9 to 7.2.4.3.16). It fills the bus, so it has no place in
//! a cycle.

use std::time::Duration;

use super::{Failure, Link, MAX_VALUE_BYTES};
use crate::canopen::sdo_wire::*;
use crate::canopen::{AbortCode, Address, NodeId, SdoError, SdoErrorKind};

const MOST_SEGMENTS: u8 = 127;
/// Blocks in a row that may bring nothing before the transfer is given up.
const MOST_STALLS: u8 = 3;

impl Link {
    pub fn block_upload(&mut self, node: NodeId, address: Address) -> Result<Vec<u8>, Failure> {
        Block {
            link: self,
            node,
            address,
        }
        .upload()
    }

    pub fn block_download(
        &mut self,
        node: NodeId,
        address: Address,
        value: &[u8],
    ) -> Result<(), Failure> {
        Block {
            link: self,
            node,
            address,
        }
        .download(value)
    }
}

struct Block<'a> {
    link: &'a mut Link,
    node: NodeId,
    address: Address,
}

impl Block<'_> {
    fn download(&mut self, value: &[u8]) -> Result<(), Failure> {
        let command = BLOCK_SENDER | BLOCK_CRC | BLOCK_SIZE_GIVEN;
        let size = (value.len() as u32).to_le_bytes();
        let begun = self.begin(command, &size, BLOCK_RECEIVER)?;
        let count = value.len().div_ceil(SEGMENT_BYTES).max(1);
        let (mut done, mut stalls, mut block_size) = (0, 0, begun.0[4]);
        while done < count {
            if !(1..=MOST_SEGMENTS).contains(&block_size) {
                return Err(self.faulty(AbortCode::BLOCK_SIZE));
            }
            let sent = usize::from(block_size).min(count - done);
            for (number, place) in (1..).zip(done..done + sent) {
                let last = if place + 1 == count { BLOCK_LAST } else { 0 };
                self.send_segment(SdoBytes::segment(
                    last | number,
                    &value[place * SEGMENT_BYTES..],
                ))?;
            }
            let answer = self.await_step(BLOCK_RECEIVER | BLOCK_ACKNOWLEDGE)?;
            let taken = usize::from(answer.0[1]);
            stalls = if taken == 0 { stalls + 1 } else { 0 };
            if taken > sent || stalls == MOST_STALLS {
                return Err(self.faulty(AbortCode::SEQUENCE));
            }
            (done, block_size) = (done + taken, answer.0[2]);
        }
        let unused = (count * SEGMENT_BYTES - value.len()) as u8;
        let checksum = if begun.has(BLOCK_CRC) { crc(value) } else { 0 };
        self.send(
            BLOCK_SENDER | unused << 2 | BLOCK_END,
            &checksum.to_le_bytes(),
        )?;
        self.await_step(BLOCK_RECEIVER | BLOCK_END).map(drop)
    }

    /// Looks first at what has come: an abort ends the block, and a doubled acknowledgement of
    /// the last block must not pass for that of this one.
    fn send_segment(&mut self, segment: SdoBytes) -> Result<(), Failure> {
        self.receive(Duration::ZERO, |_| false)?;
        Ok(self.link.send(segment.to(self.node))?)
    }

    fn upload(&mut self) -> Result<Vec<u8>, Failure> {
        let begun = self.begin(BLOCK_RECEIVER | BLOCK_CRC, &[MOST_SEGMENTS], BLOCK_SENDER)?;
        let announced = begun.has(BLOCK_SIZE_GIVEN).then(|| begun.number() as usize);
        self.check_size(announced.unwrap_or(0))?;
        self.send(BLOCK_RECEIVER | BLOCK_START, &[])?;
        let mut value = self.receive_blocks()?;
        let end = self.await_step(BLOCK_SENDER | BLOCK_END)?;
        value.truncate(value.len() - end.unused_in_last_block());
        let received = value.len();
        if let Some(announced) = announced.filter(|size| *size != received) {
            return Err(self.fail(SdoErrorKind::WrongLength {
                announced,
                received,
            }));
        }
        if begun.has(BLOCK_CRC) && end.0[1..3] != crc(&value).to_le_bytes() {
            return Err(self.faulty(AbortCode::CHECKSUM));
        }
        self.send(BLOCK_RECEIVER | BLOCK_END, &[])?;
        Ok(value)
    }

    /// Whole segments, at least one. After a gap the server repeats from the first that is missing.
    fn receive_blocks(&mut self) -> Result<Vec<u8>, Failure> {
        let (mut value, mut previous, mut stalls) = (Vec::new(), None, 0);
        loop {
            self.check_size(value.len())?;
            let (mut taken, mut complete) = (0, false);
            for heard in 0..2 * MOST_SEGMENTS {
                let is_new = |segment: &SdoBytes| Some(segment.0) != previous;
                let Some(segment) = self.receive(self.link.timeout, is_new)? else {
                    if heard == 0 {
                        return Err(self.fail(SdoErrorKind::TimedOut));
                    }
                    break;
                };
                previous = Some(segment.0);
                let number = segment.command() & !BLOCK_LAST;
                if number == taken + 1 {
                    value.extend_from_slice(&segment.0[1..]);
                    (taken, complete) = (number, segment.has(BLOCK_LAST));
                }
                if number == MOST_SEGMENTS || segment.has(BLOCK_LAST) {
                    break;
                }
            }
            stalls = if taken == 0 { stalls + 1 } else { 0 };
            if stalls == MOST_STALLS {
                return Err(self.faulty(AbortCode::SEQUENCE));
            }
            self.send(BLOCK_RECEIVER | BLOCK_ACKNOWLEDGE, &[taken, MOST_SEGMENTS])?;
            if complete {
                return Ok(value);
            }
        }
    }

    fn check_size(&mut self, bytes: usize) -> Result<(), Failure> {
        let capacity = MAX_VALUE_BYTES;
        if bytes > capacity {
            return Err(self.fail(SdoErrorKind::TooLong { capacity }));
        }
        Ok(())
    }

    /// Sends the first request, and returns the answer of a server in the role `expected`.
    fn begin(&mut self, command: u8, data: &[u8], expected: u8) -> Result<SdoBytes, Failure> {
        let address = self.address;
        let request = SdoBytes::addressed(command, address, data);
        self.link.ask(request.to(self.node))?;
        let fits = |answer: &SdoBytes| {
            let ordinary = expected == BLOCK_SENDER && answer.specifier() == UPLOAD_BEGUN;
            answer.address() == address && (answer.block_step() == expected || ordinary)
        };
        match self.receive(self.link.timeout, fits) {
            Ok(Some(answer)) if answer.specifier() == expected => Ok(answer),
            // The server has begun an ordinary upload instead.
            Ok(Some(answer)) => {
                if !answer.has(EXPEDITED) {
                    self.abort(AbortCode::UNKNOWN_COMMAND)?;
                }
                Err(Failure::NoBlockTransfer)
            }
            Ok(None) => Err(self.fail(SdoErrorKind::TimedOut)),
            Err(Failure::Sdo(SdoError {
                kind: SdoErrorKind::Aborted(AbortCode::UNKNOWN_COMMAND),
                ..
            })) => Err(Failure::NoBlockTransfer),
            Err(failure) => Err(failure),
        }
    }

    fn await_step(&mut self, step: u8) -> Result<SdoBytes, Failure> {
        let answer = self.receive(self.link.timeout, |answer| answer.block_step() == step)?;
        answer.ok_or_else(|| self.fail(SdoErrorKind::TimedOut))
    }

    /// The first answer within `time` that `fits`. An abort is an error.
    fn receive(
        &mut self,
        time: Duration,
        fits: impl Fn(&SdoBytes) -> bool,
    ) -> Result<Option<SdoBytes>, Failure> {
        let (node, address) = (self.node, self.address);
        let answer = self.link.expect(time, |frame| {
            let answer = SdoBytes::answer_from(node, frame)?;
            match answer.aborts(address, true) {
                Some(code) => Some(Err(SdoErrorKind::Aborted(code))),
                None => fits(&answer).then_some(Ok(answer)),
            }
        })?;
        answer.transpose().map_err(|kind| self.fail(kind))
    }

    fn send(&mut self, command: u8, data: &[u8]) -> Result<(), Failure> {
        Ok(self
            .link
            .send(SdoBytes::segment(command, data).to(self.node))?)
    }

    fn abort(&mut self, code: AbortCode) -> Result<(), Failure> {
        Ok(self
            .link
            .send(SdoBytes::abort(self.address, code).to(self.node))?)
    }

    fn faulty(&mut self, code: AbortCode) -> Failure {
        self.fail(SdoErrorKind::Protocol(code))
    }

    fn fail(&mut self, kind: SdoErrorKind) -> Failure {
        let (node, address) = (self.node, self.address);
        let aborted = kind.abort_owed().map_or(Ok(()), |code| self.abort(code));
        aborted.err().unwrap_or(
            SdoError {
                node,
                address,
                kind,
            }
            .into(),
        )
    }
}

/// x^16 + x^12 + x^5 + 1, starting from zero.
fn crc(bytes: &[u8]) -> u16 {
    let shift = |crc: u16, _| (crc << 1) ^ if crc & 0x8000 == 0 { 0 } else { 0x1021 };
    let add = |crc, byte: &u8| (0..8).fold(crc ^ u16::from(*byte) << 8, shift);
    bytes.iter().fold(0, add)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_checksum_has_the_check_value_of_the_standard() {
        assert_eq!(super::crc(b"123456789"), 0x31C3);
    }
}
