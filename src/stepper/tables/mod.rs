//! What the manual of each make fixes: registers, parameters, functions and ranges.

pub mod indw;
pub mod indw_program;
pub mod ministep;
pub mod wad_step;
pub mod x_plus;
