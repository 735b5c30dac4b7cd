//! Auxiliary stepper drives on serial lines and Modbus TCP, each line on an ordinary thread.

mod axis;
mod command;
mod config;
mod drive;
mod drives;
mod failure;
mod function;
mod kind;
mod line;
mod link;
mod lookup;
mod model;
mod options;
mod parameter;
mod shared;
mod steppers;
mod tables;
mod validate;

pub use command::Command;
pub use config::Config;
pub use function::Function;
pub use kind::Kind;
pub use lookup::{check_call, check_parameter};
pub use options::{Address, Homing, Options, Parity, Protocol};
pub use parameter::{Access, Parameter, Value};
pub use shared::{OnFault, Status};
pub use steppers::Steppers;
pub use validate::check_lines;
