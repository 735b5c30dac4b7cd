//! The references that were sent, and the watch on how the shaft follows them.

use super::feedback::PERSISTENCE;
use super::setup::Setup;
use crate::master::event::FaultCause;
use crate::master::plan::MAX_DELAY_CYCLES;
use crate::motion::{Counts, Reference};

const HISTORY: usize = (MAX_DELAY_CYCLES + 2).next_power_of_two();

#[derive(Default)]
pub struct Watch {
    /// A ring of the references last sent.
    sent: [Reference; HISTORY],
    newest: usize,
    /// Zero while no position is followed.
    pub error: Counts,
    pub peak_error: Counts,
    excess_cycles: u32,
}

impl Watch {
    /// Puts the reference at rest at `position`, as if it had always been there.
    pub fn seed(&mut self, position: Counts) {
        self.sent.fill(Reference::at_rest(position));
    }

    pub fn push(&mut self, reference: Reference) {
        self.newest = (self.newest + 1) % HISTORY;
        self.sent[self.newest] = reference;
    }

    /// The reference that was sent this many cycles before the last.
    pub fn sent(&self, age: usize) -> Reference {
        self.sent[self.newest.wrapping_sub(age) % HISTORY]
    }

    /// Takes the position of a shaft that should be following, or nothing.
    pub fn judge(&mut self, position: Option<Counts>, setup: &Setup) -> Result<(), FaultCause> {
        let due = self.sent(setup.plan.delay_cycles).position;
        self.error = position.map_or(Counts(0), |position| due - position);
        let size = Counts(self.error.0.abs());
        self.peak_error = self.peak_error.max(size);
        self.excess_cycles = match size > setup.plan.max_following_error {
            true => self.excess_cycles + 1,
            false => 0,
        };
        match self.excess_cycles {
            PERSISTENCE.. => Err(FaultCause::FollowingError(self.error)),
            _ => Ok(()),
        }
    }
}
