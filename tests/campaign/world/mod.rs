//! The machines that a seed draws, what befalls them, and the recording of it.

pub mod devices;
mod drives;
pub mod fittings;
pub mod full;
mod homes;
pub mod machine;
pub mod mishaps;
mod oddities;
mod sheets;
pub mod stage;
pub mod surroundings;
mod wire;
