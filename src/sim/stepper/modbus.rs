//! The server's side of Modbus, from the application protocol and its two framings.

use super::device::Device;

#[derive(Clone, Copy)]
pub enum Exception {
    Function = 1,
    Address = 2,
    Value = 3,
    Failure = 4,
}

pub type Reply<T = ()> = Result<T, Exception>;

pub trait Server: Device {
    const FUNCTIONS: &[u8];

    /// `function` is 1 to 4. A bit is 0 or 1.
    fn read(&mut self, function: u8, address: u16) -> Reply<u16>;
    fn write(&mut self, first: u16, words: &[u16]) -> Reply;
    fn write_coil(&mut self, _address: u16, _on: bool) -> Reply {
        Err(Exception::Function)
    }
}

/// The function and the data of the answer to those of a request.
pub fn answer<S: Server>(server: &mut S, function: u8, data: &[u8], refuse: bool) -> Vec<u8> {
    server.plant().writes += u32::from(function > 4);
    let reply = match () {
        () if refuse => Err(Exception::Failure),
        () if S::FUNCTIONS.contains(&function) => carry_out(server, function, data),
        () => Err(Exception::Function),
    };
    match reply {
        Ok(data) => [&[function], &data[..]].concat(),
        Err(exception) => vec![function | 0x80, exception as u8],
    }
}

fn words(bytes: &[u8]) -> Vec<u16> {
    bytes
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(u16::from_be_bytes)
        .collect()
}

fn carry_out(server: &mut impl Server, function: u8, data: &[u8]) -> Reply<Vec<u8>> {
    let [first, count, ..] = words(data)[..] else {
        return Err(Exception::Value);
    };
    let span = || {
        first
            .checked_add(count - 1)
            .map(|last| first..=last)
            .ok_or(Exception::Address)
    };
    let is_counted = |bytes: u16, rest: &[u8]| {
        rest.len() == usize::from(bytes) + 1 && u16::from(rest[0]) == bytes
    };
    match (function, count, &data[4..]) {
        (1 | 2, 1..=2000, []) | (3 | 4, 1..=125, []) => {
            let values = span()?
                .map(|address| server.read(function, address))
                .collect::<Reply<Vec<_>>>()?;
            let pack = |bits: &[u16]| {
                bits.iter()
                    .rev()
                    .fold(0, |byte, &bit| byte << 1 | bit as u8)
            };
            let bytes: Vec<_> = match function {
                1 | 2 => values.chunks(8).map(pack).collect(),
                _ => values.into_iter().flat_map(u16::to_be_bytes).collect(),
            };
            return Ok([vec![bytes.len() as u8], bytes].concat());
        }
        (5, 0 | 0xFF00, []) => server.write_coil(first, count != 0)?,
        (6, word, []) => server.write(first, &[word])?,
        (15, 1..=1968, rest) if is_counted(count.div_ceil(8), rest) => {
            for (bit, address) in span()?.enumerate() {
                server.write_coil(address, rest[1 + bit / 8] >> (bit % 8) & 1 == 1)?;
            }
        }
        (16, 1..=123, rest) if is_counted(2 * count, rest) => {
            span()?;
            server.write(first, &words(&rest[1..]))?;
        }
        (22, keep, &[high, low]) => {
            let word = server.read(3, first)? & keep | u16::from_be_bytes([high, low]) & !keep;
            server.write(first, &[word])?;
            return Ok(data.to_vec());
        }
        _ => return Err(Exception::Value),
    }
    Ok(data[..4].to_vec())
}

fn crc(bytes: &[u8]) -> u16 {
    let mut remainder = u16::MAX;
    for bit in bytes
        .iter()
        .flat_map(|byte| (0..8).map(move |place| byte >> place & 1))
    {
        let carry = remainder & 1 != u16::from(bit);
        remainder >>= 1;
        if carry {
            remainder ^= 0x8005_u16.reverse_bits();
        }
    }
    remainder
}

/// The unit, the function and the data of an RTU frame that is whole.
pub fn open_rtu(frame: &[u8]) -> Option<(u8, u8, &[u8])> {
    match frame {
        [unit, function, data @ .., _, _] if crc(frame) == 0 => Some((*unit, *function, data)),
        _ => None,
    }
}

pub fn seal_rtu(unit: u8, answer: &[u8]) -> Vec<u8> {
    let mut frame = [&[unit], answer].concat();
    frame.extend(crc(&frame).to_le_bytes());
    frame
}

/// Answers each whole request in a TCP segment.
pub fn answer_tcp(server: &mut impl Server, mut segment: &[u8], refuse: bool) -> Vec<u8> {
    let mut answers = Vec::new();
    while let [id_high, id_low, 0, 0, 0, length, rest @ ..] = segment
        && let Some(([unit, function, data @ ..], next)) =
            rest.split_at_checked(usize::from(*length))
    {
        let body = answer(server, *function, data, refuse);
        answers.extend([*id_high, *id_low, 0, 0, 0, body.len() as u8 + 1, *unit]);
        answers.extend(body);
        segment = next;
    }
    answers
}

/// What a gateway does with a request: puts it on its line as RTU, and returns the answer.
pub fn translate(segment: &[u8], on_line: impl FnOnce(&[u8]) -> Vec<u8>) -> Vec<u8> {
    const NO_RESPONSE: u8 = 11;
    let [id_high, id_low, 0, 0, 0, _, unit, request @ ..] = segment else {
        return Vec::new();
    };
    let answer = on_line(&seal_rtu(*unit, request));
    let body = match (open_rtu(&answer), request) {
        (Some((_, function, data)), _) => [&[function], data].concat(),
        (None, [function, ..]) => vec![function | 0x80, NO_RESPONSE],
        (None, []) => return Vec::new(),
    };
    let head = [*id_high, *id_low, 0, 0, 0, body.len() as u8 + 1, *unit];
    [&head[..], &body].concat()
}
