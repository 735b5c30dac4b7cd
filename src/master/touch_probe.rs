//! Touch probe 1 of CiA 402. It takes one edge at a time, and is switched off and on again after
//! each: in its continuous mode the standard gives no sign of a new edge.

/// 60B8h: probe 1 is on, and samples the first rising edge.
const ARM: u32 = 0x0011;
/// 60B9h: the position of a rising edge is stored.
const STORED: u32 = 1 << 1;

#[derive(Default)]
pub(super) struct TouchProbe {
    /// What this cycle's TPDOs have brought.
    pub status: Option<u32>,
    pub position: Option<u32>,
    armed: bool,
}

impl TouchProbe {
    pub fn function(&self) -> u32 {
        if self.armed { ARM } else { 0 }
    }

    pub fn was_heard(&self) -> bool {
        self.status.is_some() && self.position.is_some()
    }

    /// Gives the position of an edge once.
    pub fn end_cycle(&mut self) -> Option<u32> {
        let (status, position) = self.status.take().zip(self.position.take())?;
        let stored = status & STORED != 0;
        let was_armed = std::mem::replace(&mut self.armed, !stored);
        (stored && was_armed).then_some(position)
    }
}
