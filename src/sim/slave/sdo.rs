//! The SDO server (CiA 301, 7.2.4): expedited and segmented transfers.

use super::state::{Phase, Transfer};
use super::{ANSWER_DELAY, Abort, Access, Address, Application, Slave};
use crate::base::Time;
use crate::can::Frame;
use crate::sim::ShortValues;

const TOGGLE: u8 = 0x10;

type Answer = Result<[u8; 8], Abort>;

fn addressed(command: u8, (index, sub): Address, data: [u8; 4]) -> [u8; 8] {
    let ([low, high], [a, b, c, d]) = (index.to_le_bytes(), data);
    [command, low, high, sub, a, b, c, d]
}

fn aborted_by(quirk: Option<(Address, Abort)>, address: Address) -> Result<(), Abort> {
    quirk
        .filter(|q| q.0 == address)
        .map_or(Ok(()), |q| Err(q.1))
}

impl Slave {
    pub(super) fn serve(&mut self, frame: &Frame, at: Time, app: &mut impl Application) {
        let Ok(request) = <[u8; 8]>::try_from(frame.data()) else {
            return;
        };
        let specifier = request[0] >> 5;
        let phase = std::mem::take(&mut self.transfer.phase);
        if !matches!(specifier, 0 | 3) {
            self.transfer.address = (u16::from_le_bytes([request[1], request[2]]), request[3]);
            self.transfer.toggle = 0;
            self.transfer.data.clear();
        }
        let answer = match (specifier, phase) {
            (0, Phase::Download { size }) => self.download_segment(request, size, at, app),
            (1, _) => self.begin_download(request, at, app),
            (2, _) => self.begin_upload(app),
            (3, Phase::Upload { sent }) => self.upload_segment(request[0], sent),
            (4, _) => return,
            _ => Err(Abort::COMMAND),
        };
        let address = self.transfer.address;
        let answer = answer.unwrap_or_else(|abort| addressed(0x80, address, abort.0.to_le_bytes()));
        if self.quirks.never_answers != Some(address) {
            let frame = Frame::new(0x580 + u16::from(self.id), &answer);
            let delay = self.quirks.sdo_answer_time.unwrap_or(ANSWER_DELAY);
            self.outbox.push(frame, at + delay);
        }
    }

    fn begin_upload(&mut self, app: &impl Application) -> Answer {
        let address = self.transfer.address;
        aborted_by(self.quirks.aborts_read, address)?;
        let slot = self.dictionary.find(address)?;
        let entry = &self.dictionary.0[slot];
        if entry.access == Access::WriteOnly {
            return Err(Abort::WRITE_ONLY);
        }
        let number = self.read_number(slot, app);
        let (number, size) = match self.high_word_of(address)? {
            Some(high) => (self.read_number(high, app) << 16 | number, 4),
            None => (number, entry.size),
        };
        let number = number.to_le_bytes();
        let content = match &entry.bytes {
            Some(bytes) => bytes.as_slice(),
            None => &number[..usize::from(size).min(4)],
        };
        let len = content.len();
        if !(1..=4).contains(&len) {
            self.transfer.data.extend(content.iter().copied());
            self.transfer.phase = Phase::Upload { sent: 0 };
            return Ok(addressed(0x41, address, (len as u32).to_le_bytes()));
        }
        let (command, mut data) = match self.quirks.short_values {
            ShortValues::Exact => (0x43 | (4 - len as u8) << 2, [0; 4]),
            ShortValues::AsFourBytes => (0x43, [0xA5; 4]),
            ShortValues::WithoutSize => (0x42, [0xA5; 4]),
        };
        data[..len].copy_from_slice(content);
        Ok(addressed(command, address, data))
    }

    /// The slot of the other half, where SDO reaches `address` only as a pair of words.
    fn high_word_of(&self, (index, sub): Address) -> Result<Option<usize>, Abort> {
        if !self.quirks.sdo_in_pairs || self.quirks.maps_in_pairs != Some(index) {
            return Ok(None);
        }
        match sub % 2 {
            0 => self.dictionary.find((index, sub + 1)).map(Some),
            _ => Err(Abort::NO_SUB_INDEX),
        }
    }

    fn upload_segment(&mut self, command: u8, sent: usize) -> Answer {
        let toggle = self.next_toggle(command)?;
        let rest = self.transfer.data.get(sent..).unwrap_or_default();
        let len = rest.len().min(7);
        let is_last = len == rest.len();
        let mut answer = [0; 8];
        answer[0] = toggle | (7 - len as u8) << 1 | u8::from(is_last);
        answer[1..=len].copy_from_slice(&rest[..len]);
        if !is_last {
            self.transfer.phase = Phase::Upload { sent: sent + len };
        }
        Ok(answer)
    }

    fn begin_download(&mut self, request: [u8; 8], at: Time, app: &mut impl Application) -> Answer {
        let address = self.transfer.address;
        aborted_by(self.quirks.aborts_write, address)?;
        let entry = &self.dictionary.0[self.dictionary.find(address)?];
        if entry.access == Access::ReadOnly {
            return Err(Abort::READ_ONLY);
        }
        let [command, _, _, _, data @ ..] = request;
        let (is_expedited, has_size) = (command & 2 != 0, command & 1 != 0);
        if is_expedited {
            let len = match (has_size, entry.size) {
                (true, _) => 4 - (command >> 2 & 3),
                (false, 0) => 4,
                (false, size) => size,
            };
            self.transfer.data.extend(data.into_iter().take(len.into()));
            self.commit(at, app)?;
        } else {
            let size = has_size.then_some(u32::from_le_bytes(data) as usize);
            if size.is_some_and(|size| size > self.transfer.data.capacity()) {
                return Err(Abort::TOO_LONG);
            }
            self.transfer.phase = Phase::Download { size };
        }
        Ok(addressed(0x60, address, [0; 4]))
    }

    fn download_segment(
        &mut self,
        request: [u8; 8],
        size: Option<usize>,
        at: Time,
        app: &mut impl Application,
    ) -> Answer {
        let toggle = self.next_toggle(request[0])?;
        let len = usize::from(7 - (request[0] >> 1 & 7));
        let added = self
            .transfer
            .data
            .try_extend_from_slice(&request[1..][..len]);
        added.map_err(|_| Abort::TOO_LONG)?;
        if request[0] & 1 == 0 {
            self.transfer.phase = Phase::Download { size };
        } else if size.is_some_and(|size| size != self.transfer.data.len()) {
            return Err(Abort::LENGTH);
        } else {
            self.commit(at, app)?;
        }
        Ok([0x20 | toggle, 0, 0, 0, 0, 0, 0, 0])
    }

    fn next_toggle(&mut self, command: u8) -> Result<u8, Abort> {
        let expected = self.transfer.toggle;
        self.transfer.toggle ^= TOGGLE;
        (command & TOGGLE == expected)
            .then_some(expected)
            .ok_or(Abort::TOGGLE)
    }

    fn commit(&mut self, at: Time, app: &mut impl Application) -> Result<(), Abort> {
        let Transfer { address, data, .. } = &self.transfer;
        if self.quirks.forgets_write == Some(*address) {
            return Ok(());
        }
        let slot = self.dictionary.find(*address)?;
        let high = self.high_word_of(*address)?;
        let entry = &mut self.dictionary.0[slot];
        if let Some(bytes) = &mut entry.bytes {
            bytes.as_mut().clone_from(data);
            return Ok(());
        }
        match data.len().cmp(&high.map_or(entry.size.into(), |_| 4)) {
            std::cmp::Ordering::Less => Err(Abort::TOO_SHORT),
            std::cmp::Ordering::Greater => Err(Abort::TOO_LONG),
            std::cmp::Ordering::Equal => {
                let value = data.iter().rfold(0, |value, &b| value << 8 | u32::from(b));
                let Some(high) = high else {
                    return self.write_number(slot, value, at, app);
                };
                self.write_number(slot, value & 0xFFFF, at, app)?;
                self.write_number(high, value >> 16, at, app)
            }
        }
    }
}
