//! Inputs and outputs: the users of the process image that are no axes.

mod device;
mod encoder;
mod outputs;
mod signals;

pub use encoder::Odometer;
pub use outputs::MOST_ARMED;
pub use signals::Io;
