//! What a drive has said of one axis, and what follows from it.

use std::time::Duration;

use crate::ds402::{State, StatusWord};
use crate::motion::Counts;

/// How long a shaft has to stay put to stand still.
const STILL_TIME: Duration = Duration::from_millis(20);
/// One stray status word must not make the reference chase the shaft.
const IDLE_CYCLES: u32 = 3;

#[derive(Default)]
pub(super) struct Feedback {
    /// In the drive's own coordinates, unwrapped.
    pub position: Counts,
    pub status: StatusWord,
    /// Cycles in a row that lacked the position or the status.
    pub missed: u32,
    pub still_for: Duration,
    has_position: bool,
    has_status: bool,
    anchor: Counts,
    idle_cycles: u32,
}

impl Feedback {
    /// Starts afresh, with nothing heard by PDO.
    pub fn at(position: Counts) -> Self {
        Self {
            position,
            missed: 1,
            ..Self::default()
        }
    }

    pub fn hear_position(&mut self, raw: u32) {
        self.position = self.position.unwrap_near(raw.cast_signed());
        self.has_position = true;
    }

    pub fn hear_status(&mut self, raw: u32) {
        self.status = StatusWord(raw as u16);
        self.has_status = true;
    }

    /// Makes this cycle count as one without feedback.
    pub fn discard_cycle(&mut self) {
        self.has_status = false;
    }

    pub fn end_cycle(&mut self, period: Duration, standstill: Counts) {
        if !(self.has_position && self.has_status) {
            self.missed = self.missed.saturating_add(1);
            return;
        }
        (self.has_position, self.has_status, self.missed) = (false, false, 0);
        if (self.position - self.anchor).0.abs() > standstill.0 {
            self.anchor = self.position;
            self.still_for = Duration::ZERO;
        } else {
            self.still_for += period;
        }
        self.idle_cycles = match self.state() {
            State::OperationEnabled | State::Undefined => 0,
            _ => self.idle_cycles.saturating_add(1),
        };
    }

    pub fn state(&self) -> State {
        self.status.state()
    }

    pub fn is_fresh(&self) -> bool {
        self.missed == 0
    }

    pub fn is_still(&self) -> bool {
        self.is_fresh() && self.still_for >= STILL_TIME
    }

    /// Whether the drive is known not to follow its reference.
    pub fn is_idle(&self) -> bool {
        self.is_fresh() && self.idle_cycles >= IDLE_CYCLES
    }
}
