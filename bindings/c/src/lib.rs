//! The C library. Its doc comments are those of the header.

mod cyclic;
mod machine;
mod outcome;
mod pointers;
mod records;
mod remote;
mod shared;
