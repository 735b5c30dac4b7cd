//! Contours and G-code.

mod dialect;
mod judge;
mod oracle;
mod planning;
mod refusals;
mod rig;
mod shapes;
