//! Inputs and outputs: the users of the process image that are no axes.

mod device;
mod outputs;
mod signals;

pub use outputs::MOST_ARMED;
pub use signals::Io;
