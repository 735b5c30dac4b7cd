//! G-code in the RS274/NGC dialect: read and checked whole, as a contour.

mod arc;
mod block;
mod checked;
mod codes;
mod drilling;
mod expression;
mod frame;
mod interpreter;
mod letters;
mod reader;
mod source;
mod switches;
mod tool_path;

pub use checked::Gcode;
pub use reader::Reader;
pub use source::is_gcode;
pub use tool_path::{Action, Pause};
