//! The program language: one command a line, from a file or through a pipe.

mod coupling;
mod execute;
mod file;
mod forecast;
mod io;
mod loops;
mod object;
mod step;
mod words;

pub use file::Program;
pub use loops::Loops;
pub use step::Step;
