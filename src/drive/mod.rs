//! What differs from drive to drive. Each kind turns its settings into a [`NodePlan`], which is
//! all that the master knows of it.

pub mod cia401;
pub mod cia402;
pub mod cia406;
mod dialect;
pub mod opendrive;
mod plan;

pub use plan::{
    AxisProfile, BrakeWait, CountAtHome, Dialect, Field, HomingPlan, HomingSettings, Manners,
    NodePlan, PdoPlan, Polled, Search, Signal, Steering, Step,
};
