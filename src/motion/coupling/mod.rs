//! Gears and cams: what ties a follower to its leader, and the arithmetic of keeping up.

mod law;
mod measured;
mod pursuit;

pub use law::{Coupling, EncoderIndex, Law, Leader, Leaders, Lock, Outrun};
pub use measured::{Measured, Smoothed};
pub use pursuit::{Step, slip, step_towards};
