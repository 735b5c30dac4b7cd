//! Positions, units, jerk-limited planning and paths. No CAN.
