//! The set-points of profile position mode: the one in work, and one in the buffer.

/// In turns of the shaft, and seconds.
#[derive(Clone, Copy)]
pub(super) struct SetPoint {
    pub target: f64,
    pub speed: f64,
    pub acceleration: f64,
    pub deceleration: f64,
}

#[derive(Default)]
pub(super) struct SetPoints {
    pub present: Option<SetPoint>,
    next: Option<SetPoint>,
    /// A set-point was taken, and control bit 4 has not fallen since.
    is_taken: bool,
}

impl SetPoints {
    /// Control bit 5 is set: the move in work is dropped.
    pub fn replace(&mut self, point: SetPoint) {
        (self.present, self.next, self.is_taken) = (Some(point), None, true);
    }

    /// One that finds the buffer full is lost.
    pub fn queue(&mut self, point: SetPoint) {
        match (self.present, self.next) {
            (None, _) => self.replace(point),
            (_, None) => (self.next, self.is_taken) = (Some(point), true),
            _ => {}
        }
    }

    pub fn end_handshake(&mut self) {
        self.is_taken = false;
    }

    pub fn arrive(&mut self) {
        self.present = self.next.take();
    }

    /// Status bit 12.
    pub fn acknowledges(&self) -> bool {
        self.is_taken || self.next.is_some()
    }
}
