//! Auxiliary stepper drives on serial lines and Modbus TCP, each line on an ordinary thread.

mod axis;
mod config;
mod drive;
mod function;
mod indw;
mod kind;
mod line;
mod link;
mod ministep;
mod options;
mod parameter;
mod shared;
mod steppers;
mod validate;
mod wad_step;
mod x_plus;

pub use config::Config;
pub use function::{Function, check_call};
pub use kind::Kind;
pub use options::{Address, Homing, Options, Parity, Protocol};
pub use parameter::{Access, Parameter, Value, check_parameter};
pub use shared::{OnFault, Status};
pub use steppers::{Command, Steppers};
pub use validate::check_lines;
