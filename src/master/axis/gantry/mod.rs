//! Two motors under one name. The first takes the commands, and the second is in its tow.

mod motors;
mod pair;
mod search;
mod squaring;
mod tow;

pub use pair::Gantry;
