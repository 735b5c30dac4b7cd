//! The `syncaxis` command, as users run it.

#[path = "../common/binary.rs"]
mod binary;
mod client;
mod confirm;
mod guest;
mod guest_drives;
mod inputs;
mod io;
#[path = "../common/listening.rs"]
mod listening;
mod pipe;
mod process;
mod run;
mod saved;
mod setup;
mod signals;
