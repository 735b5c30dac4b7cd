//! The faults of an encoder in words.

use crate::base::{Cause, Error};
use crate::master::WrongScale;

pub(super) fn scale_error(flaw: WrongScale, counts_per_turn: u32) -> Error {
    let (expected, found, words) = match flaw {
        WrongScale::Turn(turn) => (
            counts_per_turn.into(),
            turn.into(),
            format!(
                "the encoder counts {turn} in a turn (6001h, 6501h), and counts_per_turn is {counts_per_turn}; \
                 mend that, or give `range` if those objects mean something else"
            ),
        ),
        WrongScale::Range { raw, range } => (
            range as f64,
            raw.into(),
            format!(
                "its position (6004h) reads {raw}, beyond a measuring range of {range}; give the right `range`"
            ),
        ),
    };
    Error::new(Cause::Mismatch { expected, found }, words)
}
