//! The `syncaxis` command, as users run it.

mod guest;
mod pipe;
mod process;
mod run;
mod saved;
mod setup;
mod signals;
