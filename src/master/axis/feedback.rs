//! What a drive has said of one axis, and what follows from it.

use std::time::Duration;

use super::setup::Setup;
use crate::canopen::Emergency;
use crate::ds402::{State, StatusWord};
use crate::motion::Counts;

/// How long a shaft has to stay put to stand still.
const STILL_TIME: Duration = Duration::from_millis(20);
/// A position by SDO may be this old: it waits for its turn, and behind an answer that is lost.
const POLL_TIME: Duration = Duration::from_millis(700);
const POLL_CYCLES: u32 = 32;
/// An emergency message that is older than this was a warning, and explains no new fault.
const NEWS_TIME: Duration = Duration::from_secs(1);
/// Cycles in a row that make a sign more than a stray frame.
pub const PERSISTENCE: u32 = 3;

#[derive(Default)]
pub struct Feedback {
    /// In the drive's own coordinates, unwrapped.
    pub position: Counts,
    pub status: StatusWord,
    /// The last emergency message, until the all-clear.
    pub emergency: Option<Emergency>,
    /// Cycles in a row that lacked the position or the status.
    pub missed: u32,
    pub still_for: Duration,
    /// Cycles since the position was sampled, where that goes by SDO.
    pub age: u32,
    /// Since the last emergency message.
    pub emergency_age: Duration,
    /// How far the position has changed since the sample before, and in how many cycles.
    pub step: (Counts, u32),
    /// Cycles for which the status word has shown an alarm.
    pub alarm_cycles: u32,
    state: State,
    has_position: bool,
    has_status: bool,
    sampled: Counts,
    anchor: Counts,
    idle_cycles: u32,
}

impl Feedback {
    /// Starts afresh, with nothing heard by PDO.
    pub fn restart(&mut self, position: Counts) {
        *self = Self {
            position,
            sampled: position,
            missed: 1,
            emergency: self.emergency,
            ..Self::default()
        };
    }

    /// Drops the turns that were counted beyond the drive's 32 bits.
    pub fn drop_wraps(&mut self) {
        let wraps = self.position - Counts(self.position.wire().into());
        for position in [&mut self.position, &mut self.sampled, &mut self.anchor] {
            *position = *position - wraps;
        }
    }

    pub fn unwrap(&self, raw: u32) -> Counts {
        self.position.unwrap_near(raw.cast_signed())
    }

    /// Takes what the last cycle has brought.
    #[inline(always)]
    pub fn update(&mut self, position: Option<u32>, status: Option<u32>, setup: &Setup) {
        let sampled_cycles = self.age.saturating_add(1);
        if setup.polls_position {
            self.age = if position.is_some() {
                0
            } else {
                sampled_cycles
            };
            self.has_position = setup.period * self.age.saturating_sub(POLL_CYCLES) <= POLL_TIME;
        }
        if self.emergency.is_some() {
            self.emergency_age = self.emergency_age.saturating_add(setup.period);
        }
        if let Some(raw) = position {
            self.position = self.unwrap(raw);
            self.has_position = true;
        }
        if let Some(raw) = status {
            let status = StatusWord(raw as u16);
            if std::mem::replace(&mut self.status, status) != status {
                self.state = status.state();
            }
            self.has_status = true;
        }
        self.alarm_cycles = match self.state().is_fault() {
            true => self.alarm_cycles.saturating_add(1),
            false => 0,
        };
        if !(self.has_position && self.has_status) {
            self.missed = self.missed.saturating_add(1);
            if self.has_ceased() {
                // What the drive has been told meanwhile does not show in the first sample back.
                self.still_for = Duration::ZERO;
            }
            return;
        }
        self.step = (self.position - self.sampled, self.missed.saturating_add(1));
        self.sampled = self.position;
        self.has_position = false;
        self.has_status = false;
        self.missed = 0;
        if (self.position - self.anchor).0.abs() > setup.plan.standstill.0 {
            self.anchor = self.position;
            self.still_for = Duration::ZERO;
        } else if self.age == 0 {
            self.still_for += setup.period * sampled_cycles;
        }
        self.idle_cycles = match self.state() {
            State::OperationEnabled | State::Undefined => 0,
            _ => self.idle_cycles.saturating_add(1),
        };
    }

    pub fn state(&self) -> State {
        self.state
    }

    pub fn recent_emergency(&self) -> Option<Emergency> {
        self.emergency.filter(|_| self.emergency_age <= NEWS_TIME)
    }

    pub fn is_fresh(&self) -> bool {
        self.missed == 0
    }

    pub fn has_ceased(&self) -> bool {
        self.missed >= PERSISTENCE
    }

    pub fn is_still(&self) -> bool {
        self.is_fresh() && self.still_for >= STILL_TIME
    }

    /// Whether the drive is known not to follow its reference.
    pub fn is_idle(&self) -> bool {
        self.is_fresh() && self.idle_cycles >= PERSISTENCE
    }
}
