//! Layer setting services (CiA 305): the frames that give a device its node id and bit rate.

use std::fmt;

use super::NodeId;
use crate::can::{Bitrate, Frame};

pub const LSS_REQUEST: u16 = 0x7E5;
pub const LSS_ANSWER: u16 = 0x7E4;

/// The parts of an [`LssAddress`], in order.
const PARTS: [&str; 4] = ["vendor id", "product code", "revision", "serial number"];

/// The standard bit timing table, in kbit/s. Entry 5 is reserved; it used to be 100.
const BIT_TIMINGS: [u32; 9] = [1000, 800, 500, 250, 125, 100, 50, 20, 10];

/// Sub-indices 1 to 4 of object 1018h, which single out a device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LssAddress(pub [u32; 4]);

impl fmt::Display for LssAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [vendor, product, revision, serial] = self.0;
        write!(f, "{vendor:#X}:{product:#X}:{revision:#X}:{serial:#X}")
    }
}

/// Each `part` is 0 to 3, an index into an [`LssAddress`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LssRequest {
    SwitchAll {
        configuring: bool,
    },
    Select {
        part: u8,
        value: u32,
    },
    SetNode(NodeId),
    SetBitrate(Bitrate),
    Store,
    InquirePart(u8),
    InquireNode,
    /// Asks devices without a node id whether `part` matches `value` from `bit` upwards.
    Fastscan {
        value: u32,
        bit: u8,
        part: u8,
        next: u8,
    },
}

impl LssRequest {
    /// Starts a fastscan: every device without a node id answers it.
    pub const FASTSCAN_RESET: Self = Self::Fastscan {
        value: 0,
        bit: 0x80,
        part: 0,
        next: 0,
    };

    pub fn frame(self) -> Frame {
        let (value, tail) = match self {
            Self::SwitchAll { configuring } => (configuring.into(), [0; 3]),
            Self::Select { value, .. } => (value, [0; 3]),
            Self::SetNode(node) => (node.get().into(), [0; 3]),
            Self::SetBitrate(rate) => {
                let faster = |kbit: &&u32| **kbit * 1000 > rate.bits_per_second();
                (
                    (BIT_TIMINGS.iter().take_while(faster).count() as u32) << 8,
                    [0; 3],
                )
            }
            Self::Store | Self::InquirePart(_) | Self::InquireNode => (0, [0; 3]),
            Self::Fastscan {
                value,
                bit,
                part,
                next,
            } => (value, [bit, part, next]),
        };
        let ([a, b, c, d], [e, f, g]) = (value.to_le_bytes(), tail);
        Frame::new(LSS_REQUEST, &[self.command(), a, b, c, d, e, f, g])
    }

    /// The four bytes after the command, if `frame` answers this request. Where the request sets
    /// something, the lowest is zero for success.
    pub fn answer(self, frame: &Frame) -> Option<u32> {
        let expected = match self {
            Self::Select { .. } => 0x44,
            Self::Fastscan { .. } => 0x4F,
            _ => self.command(),
        };
        let (command, value) = fields(frame)?;
        (frame.id() == LSS_ANSWER && command == expected).then_some(value)
    }

    fn command(self) -> u8 {
        match self {
            Self::SwitchAll { .. } => 0x04,
            Self::SetNode(_) => 0x11,
            Self::SetBitrate(_) => 0x13,
            Self::Store => 0x17,
            Self::Select { part, .. } => 0x40 + part,
            Self::Fastscan { .. } => 0x51,
            Self::InquirePart(part) => 0x5A + part,
            Self::InquireNode => 0x5E,
        }
    }
}

fn fields(frame: &Frame) -> Option<(u8, u32)> {
    let [command, a, b, c, d, _, _, _] = frame.data().try_into().ok()?;
    Some((command, u32::from_le_bytes([a, b, c, d])))
}

/// A request or an answer in words. `None` unless it has eight bytes and a known command.
pub fn describe_lss(frame: &Frame) -> Option<String> {
    let (command, value) = fields(frame)?;
    let [first, second, ..] = value.to_le_bytes();
    let part = |base: u8| PARTS[usize::from(command - base)];
    Some(match (frame.id(), command) {
        (LSS_REQUEST, 0x04) if first == 0 => "all to waiting".into(),
        (LSS_REQUEST, 0x04) => "all to configuration".into(),
        (LSS_REQUEST, 0x11) => format!("set node id {first}"),
        (LSS_REQUEST, 0x13) => match BIT_TIMINGS.get(usize::from(second)) {
            Some(kbit) if first == 0 => format!("set {kbit} kbit/s"),
            _ => format!("set bit timing {second} of table {first}"),
        },
        (LSS_REQUEST, 0x15) => format!("change the bit rate in {} ms", value as u16),
        (LSS_REQUEST, 0x17) => "store".into(),
        (LSS_REQUEST, 0x40..=0x43) => format!("select {} {value:#X}", part(0x40)),
        (LSS_REQUEST, 0x46..=0x4B) => format!("identify by {value:#X}"),
        (LSS_REQUEST, 0x4C) => "identify devices without a node id".into(),
        (LSS_REQUEST, 0x51) => format!("fastscan {value:#X}"),
        (LSS_REQUEST, 0x5A..=0x5D) => format!("ask for the {}", part(0x5A)),
        (LSS_REQUEST, 0x5E) => "ask for the node id".into(),
        (LSS_ANSWER, 0x11 | 0x13 | 0x17) if first == 0 => "done".into(),
        (LSS_ANSWER, 0x11 | 0x13 | 0x17) => format!("refused with error {first}"),
        (LSS_ANSWER, 0x44) => "selected".into(),
        (LSS_ANSWER, 0x4F | 0x50) => "a device matches".into(),
        (LSS_ANSWER, 0x5A..=0x5D) => format!("{} {value:#X}", part(0x5A)),
        (LSS_ANSWER, 0x5E) => format!("node id {first}"),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bit_rates_skip_the_reserved_entry() {
        for (rate, index) in Bitrate::STANDARD.into_iter().zip([0, 1, 2, 3, 4, 6, 7, 8]) {
            let frame = LssRequest::SetBitrate(Bitrate::new(rate).unwrap()).frame();
            assert_eq!(frame.data(), [0x13, 0, index, 0, 0, 0, 0, 0]);
            let words = format!("set {} kbit/s", rate / 1000);
            assert_eq!(describe_lss(&frame), Some(words));
        }
    }

    #[test]
    fn an_answer_must_match_its_request() {
        let serial = Frame::new(LSS_ANSWER, &[0x5D, 1, 2, 0, 0, 0, 0, 0]);
        assert_eq!(LssRequest::InquirePart(3).answer(&serial), Some(0x201));
        assert_eq!(LssRequest::InquirePart(2).answer(&serial), None);
        let own = LssRequest::Store.frame();
        assert_eq!(LssRequest::Store.answer(&own), None);
    }
}
