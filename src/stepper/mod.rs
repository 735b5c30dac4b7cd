//! Auxiliary stepper drives on serial lines and Modbus TCP, each line on an ordinary thread.

mod advice;
mod axis;
mod command;
mod config;
mod drive;
mod drives;
mod failure;
mod function;
mod host;
mod kind;
mod line;
mod link;
mod lookup;
mod model;
mod options;
mod parameter;
mod shared;
mod status;
mod steppers;
mod system;
mod tables;
mod threads;
mod validate;

pub use command::{Brake, Command, Target};
pub use config::Config;
pub use function::Function;
pub use host::{Host, Port};
pub use kind::Kind;
pub use lookup::{check_call, check_parameter};
pub use options::{Address, Framing, Homing, Level, Options, Parity, Protocol};
pub use parameter::{Access, Parameter, Value};
pub use status::{Listener, Notice, Status};
pub use steppers::Steppers;
pub use system::System;
pub use validate::check_lines;
