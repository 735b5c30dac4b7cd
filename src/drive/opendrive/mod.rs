//! OPEN DRIVE with application 007. Section numbers are those of its application note.

mod alarm;
mod keypad;
mod node;
mod parameter;
mod settings;

pub use alarm::Alarm;
pub use keypad::Setting;
pub use parameter::{Parameter, ParameterObjects};
pub use settings::{COUNTS_PER_TURN, Edge, Interpolation, LimitSwitches, Settings};
