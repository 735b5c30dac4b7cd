//! Text files as people save them, and files written atomically.

mod atomic;
mod claims;
mod escape;
mod lines;
mod number;
mod spelling;

pub use atomic::{AtomicFile, write_atomically};
pub use claims::{Inputs, OutputClaim, note_input};
pub use escape::{csv_cell, escape_html};
pub use lines::{Lines, MAX_LINE_BYTES, decode, open, read};
pub use number::{NumberError, may_group_thousands, number};
pub use spelling::{counted, excerpt, nearest};

#[cfg(test)]
mod tests;
