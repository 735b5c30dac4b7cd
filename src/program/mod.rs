//! The program language: one command a line, from a file or through a pipe.

mod execute;
mod file;
mod forecast;
mod object;
mod step;
mod words;

pub use file::Program;
pub use step::Step;
