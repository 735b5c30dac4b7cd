use rmodbus::client::ModbusRequest;
use rmodbus::{ErrorKind, ModbusProto};

use super::exchange::{Link, Repeat};
use crate::stepper::config::Config;
use crate::stepper::failure::{Attempt, Failure};

/// A Modbus client for one unit.
pub struct Modbus {
    request: ModbusRequest,
}

type Generated = Result<(), ErrorKind>;

impl Modbus {
    pub fn new(config: &Config) -> Self {
        let framing = match config.speaks_modbus_tcp() {
            true => ModbusProto::TcpUdp,
            false => ModbusProto::Rtu,
        };
        Self {
            request: ModbusRequest::new(config.unit(), framing),
        }
    }

    /// Function 03.
    pub fn read<const N: usize>(&mut self, link: &mut Link, first: u16) -> Attempt<[u16; N]> {
        self.read_words(link, |request, frame| {
            request.generate_get_holdings(first, N as u16, frame)
        })
    }

    /// Function 04.
    pub fn read_input(&mut self, link: &mut Link, register: u16) -> Attempt<u16> {
        let [word] = self.read_words(link, |request, frame| {
            request.generate_get_inputs(register, 1, frame)
        })?;
        Ok(word)
    }

    /// Function 01, for one coil.
    pub fn read_coil(&mut self, link: &mut Link, coil: u16) -> Attempt<bool> {
        let data = self.transact(link, Repeat::Once, Some(1), |request, frame| {
            request.generate_get_coils(coil, 1, frame)
        })?;
        Ok(data[0] & 1 != 0)
    }

    /// Function 02, for up to 16 inputs. The first is bit 0.
    pub fn read_discretes(&mut self, link: &mut Link, first: u16, count: u16) -> Attempt<u16> {
        let bytes = usize::from(count.div_ceil(8));
        let data = self.transact(link, Repeat::Once, Some(bytes), |request, frame| {
            request.generate_get_discretes(first, count, frame)
        })?;
        Ok(data
            .iter()
            .rev()
            .fold(0, |bits, &byte| bits << 8 | u16::from(byte)))
    }

    /// Function 10h.
    pub fn write(&mut self, link: &mut Link, repeat: Repeat, first: u16, words: &[u16]) -> Attempt {
        self.transact(link, repeat, None, |request, frame| {
            request.generate_set_holdings_bulk(first, words, frame)
        })
        .map(drop)
    }

    /// Function 05.
    pub fn write_coil(&mut self, link: &mut Link, repeat: Repeat, coil: u16, on: bool) -> Attempt {
        self.transact(link, repeat, None, |request, frame| {
            request.generate_set_coil(coil, on, frame)
        })
        .map(drop)
    }

    fn read_words<const N: usize>(
        &mut self,
        link: &mut Link,
        generate: impl Fn(&mut ModbusRequest, &mut Vec<u8>) -> Generated,
    ) -> Attempt<[u16; N]> {
        let data = self.transact(link, Repeat::Once, Some(2 * N), generate)?;
        Ok(std::array::from_fn(|word| {
            u16::from_be_bytes([data[2 * word], data[2 * word + 1]])
        }))
    }

    /// Gives the `data_bytes` that a read asks for, and nothing for a write.
    fn transact(
        &mut self,
        link: &mut Link,
        repeat: Repeat,
        data_bytes: Option<usize>,
        generate: impl Fn(&mut ModbusRequest, &mut Vec<u8>) -> Generated,
    ) -> Attempt<Vec<u8>> {
        let request = &mut self.request;
        // The bytes before the unit, and after the data.
        let (head, tail) = if request.proto == ModbusProto::Rtu {
            (0, 2)
        } else {
            (6, 0)
        };
        link.exchange(repeat, |link| {
            let mut frame = Vec::new();
            request.tr_id = request.tr_id.wrapping_add(1);
            generate(request, &mut frame).map_err(|error| Failure::input(error.to_string()))?;
            link.send_afresh(&frame)?;

            let mut answer = Vec::new();
            if head == 0 {
                answer.push(link.first_byte(frame[0])?);
            }
            link.fill(&mut answer, head + 3)?;
            let function = frame[head + 1];
            let is_exception = answer[head + 1] == function | 0x80;
            if answer[head] != frame[head] || !(is_exception || answer[head + 1] == function) {
                return Err(link.garbled("noise, or the answer to another request"));
            }
            let body = if is_exception {
                3
            } else {
                data_bytes.map_or(6, |bytes| 3 + bytes)
            };
            link.fill(&mut answer, head + body + tail)?;
            match request.parse_ok(&answer) {
                Err(ErrorKind::FrameCRCError) => return Err(link.garbled("bad CRC")),
                Err(ErrorKind::FrameBroken) => return Err(link.garbled("bad header")),
                _ if is_exception => return Err(refusal(function, request.reg, answer[head + 2])),
                _ => {}
            }
            match data_bytes {
                Some(bytes) if usize::from(answer[head + 2]) == bytes => {
                    Ok(answer[head + 3..][..bytes].to_vec())
                }
                None if answer[head..][..6] == frame[head..][..6] => Ok(Vec::new()),
                _ => Err(link.garbled("it does not match the request")),
            }
        })
    }
}

fn refusal(function: u8, register: u16, code: u8) -> Failure {
    let meaning = match code {
        1 => "it has no such function; check that `drive` names the right make",
        2 => "it has no such register; check that `drive` names the right make",
        3 => "it does not take that value now; check the value and the drive's state",
        4 => "it failed inside; switch it off and on",
        5 | 6 => "it is busy; try again",
        // As good as silence, and tried again like it.
        10 | 11 => {
            return Failure::Link(format!(
                "no answer behind the gateway (Modbus exception {code}); check `address`, the framing and the drive's power"
            ));
        }
        _ => "look the code up in its manual",
    };
    Failure::Refused(format!(
        "the drive refused function {function} at address {register} with Modbus exception {code}: {meaning}"
    ))
}

/// An RTU frame for a function that `rmodbus` cannot build.
pub fn with_crc(body: &[u8]) -> Vec<u8> {
    let crc = body.iter().fold(0xFFFF_u16, |crc, &byte| {
        (0..8).fold(crc ^ u16::from(byte), |crc, _| {
            (crc >> 1) ^ ((crc & 1) * 0xA001)
        })
    });
    [body, &crc.to_le_bytes()].concat()
}
