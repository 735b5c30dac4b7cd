//! Function 70: one broadcast asks a range of drives for their changes of inputs and outputs.

use std::time::Duration;

use serde_json::{Value as Json, json};

use crate::stepper::failure::Attempt;
use crate::stepper::link::{Link, is_stray, with_crc};

const COLLECT: u8 = 70;
const ANSWER_BYTES: usize = 9;
/// Each drive in the range has this long to begin its answer.
const SLOT: Duration = Duration::from_millis(3);
/// For adapters that hold bytes back. An answer that is missed stays in the drive's queue.
const MARGIN: Duration = Duration::from_millis(60);
/// The line is not polled meanwhile, so events beyond this time are left for the next call.
const LONGEST: Duration = Duration::from_millis(200);

pub fn collect(link: &mut Link, first: u8, last: u8) -> Attempt<Json> {
    let start = link.now();
    let mut events = Vec::new();
    let mut acknowledge = [0, 0];
    loop {
        link.send_afresh(&with_crc(&[
            0,
            COLLECT,
            first,
            last,
            acknowledge[0],
            acknowledge[1],
        ]))?;
        let window = SLOT * u32::from(last - first + 1) + link.wire.character_time() * 10 + MARGIN;
        let mut first_byte = link.wire.byte_within(window)?;
        if first_byte.is_some_and(is_stray) {
            first_byte = link.wire.byte_within(window)?;
        }
        let Some(unit) = first_byte else {
            break;
        };
        let mut answer = vec![unit];
        link.patiently(Duration::ZERO, |link| link.fill(&mut answer, ANSWER_BYTES))?;
        if answer[1] != COLLECT || with_crc(&answer[..ANSWER_BYTES - 2]) != answer {
            return Err(link.garbled("bad CRC"));
        }
        if !events.is_empty() && (link.now().since(start) > LONGEST || link.stop_waits()) {
            break;
        }
        let source = if answer[3] == 1 { "outputs" } else { "inputs" };
        events.push(json!({ "address": unit, source: u16::from_be_bytes([answer[4], answer[5]]) }));
        acknowledge = [unit, answer[2]];
    }
    Ok(events.into())
}
