//! A bit-timed bus and simulated drives.
