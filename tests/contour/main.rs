//! Contours and G-code.

mod commands;
mod dialect;
mod judge;
mod oracle;
mod planning;
mod refusals;
mod rig;
mod running;
mod shapes;
mod wire;
