//! What an EDS does not say of an axis.

use crate::sim::Plant;

#[derive(Clone, Debug)]
pub struct AxisSetup {
    /// From 1. The objects of each axis lie 800h above those of the one before.
    pub number: u8,
    /// Nothing leaves the scale to the drive's objects.
    pub counts_per_turn: Option<f64>,
    /// In turns a second.
    pub top_speed: f64,
    /// What the sub-indices of 60C1h mean, from the first that holds data.
    pub record: Vec<RecordEntry>,
    /// Adds the switches that this homing method needs, unless `plant` places them.
    pub switches_for: Option<i8>,
    pub plant: Plant,
}

impl Default for AxisSetup {
    fn default() -> Self {
        Self {
            number: 1,
            counts_per_turn: None,
            top_speed: 50.0,
            record: vec![RecordEntry::Position],
            switches_for: None,
            plant: Plant::default(),
        }
    }
}

/// One sub-index of the interpolation data record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordEntry {
    Position,
    PositionLow,
    PositionHigh,
    /// In counts a second. With it the drive interpolates along cubics.
    Velocity,
    Ignored,
}
