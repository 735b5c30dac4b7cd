//! Text files as people save them, and files written atomically.

mod atomic;
mod escape;
mod lines;
mod number;
mod spelling;

pub use atomic::{AtomicFile, write_atomically};
pub use escape::{csv_cell, escape_html};
pub use lines::{Lines, MAX_LINE_BYTES, decode, read};
pub use number::{NumberError, may_group_thousands, number};
pub use spelling::{excerpt, nearest};

#[cfg(test)]
mod tests;
