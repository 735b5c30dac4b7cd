//! The exact length of a base-format frame (ISO 11898-1): CRC-15 and bit stuffing, by tables.

use crate::can::Frame;

/// CRC delimiter, acknowledge slot and delimiter, end of frame: none of them stuffed.
const TAIL_BITS: u32 = 10;
const POLYNOMIAL: u16 = 0x4599;

static CRC: [u16; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut crc = (byte as u16) << 7;
        let mut bit = 0;
        while bit < 8 {
            let carry = if crc & 0x4000 != 0 { POLYNOMIAL } else { 0 };
            crc = ((crc << 1) ^ carry) & 0x7FFF;
            bit += 1;
        }
        table[byte] = crc;
        byte += 1;
    }
    table
};

/// By state and byte: stuff bits << 3 | next state. A state is last bit << 2 | (its run - 1).
static STUFFING: [[u8; 256]; 8] = {
    let mut table = [[0; 256]; 8];
    let mut case = 0;
    while case < 8 * 256 {
        let (state, byte) = (case / 256, case % 256);
        let (mut last, mut run, mut stuffed) = (state >> 2, (state & 3) + 1, 0);
        let mut shift = 8;
        while shift > 0 {
            shift -= 1;
            let bit = (byte >> shift) & 1;
            run = if bit == last { run + 1 } else { 1 };
            last = bit;
            if run == 5 {
                (last, run, stuffed) = (1 - bit, 1, stuffed + 1);
            }
        }
        table[state][byte] = (stuffed << 3 | last << 2 | (run - 1)) as u8;
        case += 1;
    }
    table
};

/// The bits from start of frame to end of frame. Three bits of intermission follow them.
pub fn frame_bits(frame: &Frame) -> u32 {
    let data = frame.data();
    let header =
        u32::from(frame.id()) << 7 | u32::from(frame.is_remote()) << 6 | u32::from(frame.dlc());
    let feed =
        |crc: u16, &byte: &u8| (crc << 8) & 0x7FFF ^ CRC[usize::from((crc >> 7) as u8 ^ byte)];
    let crc = header.to_be_bytes()[1..].iter().fold(0, feed);
    let crc = data.iter().fold(crc, feed);

    // Six alternating bits ahead of the frame fill it up to whole bytes and stuff nothing.
    let head = u128::from(0b01_0101 << 19 | header);
    let body = data.iter().fold(head, |s, &byte| s << 8 | u128::from(byte));
    let stream = (body << 15 | u128::from(crc)).to_le_bytes();
    let (mut state, mut stuffed) = (0b100, 0);
    for &byte in stream.iter().take(5 + data.len()).rev() {
        let step = STUFFING[state][usize::from(byte)];
        state = usize::from(step & 7);
        stuffed += u32::from(step >> 3);
    }
    34 + 8 * data.len() as u32 + stuffed + TAIL_BITS
}

/// The same at the worst: a stuff bit after the first five bits, and then after every four.
pub fn most_frame_bits(frame: &Frame) -> u32 {
    let stuffable = 34 + 8 * frame.data().len() as u32;
    stuffable + (stuffable - 1) / 4 + TAIL_BITS
}
