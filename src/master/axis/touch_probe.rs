//! Touch probe 1 of CiA 402. It takes one edge at a time, and is switched off and on again after
//! each: in its continuous mode the standard gives no sign of a new edge.

/// 60B8h: probe 1 is on, and samples the first rising edge.
const ARM: u32 = 0x0011;
/// 60B9h: the position of a rising edge is stored.
const STORED: u32 = 1 << 1;

#[derive(Default)]
pub struct TouchProbe {
    armed: bool,
}

impl TouchProbe {
    pub fn function(&self) -> u32 {
        if self.armed { ARM } else { 0 }
    }

    /// Takes 60B9h, and says once that there has been an edge.
    pub fn has_new_edge(&mut self, status: u32) -> bool {
        let stored = status & STORED != 0;
        std::mem::replace(&mut self.armed, !stored) && stored
    }
}
