//! What an X-PLUS remembers, and its states and alarms.

use std::collections::{BTreeMap, VecDeque};

use super::addresses::*;
use crate::sim::stepper::plant::{Plant, Trouble};

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum State {
    #[default]
    SwitchOnDisabled = 0x60,
    ReadyToSwitchOn = 0x21,
    SwitchedOn = 0x23,
    OperationEnabled = 0x27,
    QuickStopActive = 0x07,
    Fault = 0x08,
}

#[derive(Default)]
pub struct XPlus {
    pub(super) plant: Plant,
    pub(super) values: BTreeMap<u16, i64>,
    pub(super) flash: BTreeMap<u16, i64>,
    /// The first word of a 32-bit value, which counts only when the second is written.
    pub(super) half_written: Option<(u16, u16)>,
    pub(super) state: State,
    /// The ms since power-up, and at which the motor got current and the control word changed.
    pub(super) now: u64,
    pub(super) powered_at: u64,
    pub(super) commanded_at: u64,
    pub(super) old_status: u16,
    /// Where the shaft is when the position is 0.
    pub(super) origin: i64,
    /// The step at which the running move began, and its target.
    pub(super) course: Option<(i64, i64)>,
    pub(super) target_reached: bool,
    pub(super) following_error: bool,
    pub(super) homed: bool,
    /// The encoder has been set anew under current, so the position clears as that goes.
    pub(super) clears_count: bool,
    pub(super) search: Option<Search>,
    pub(super) probe: Probe,
    pub(super) error_code: u16,
    /// The second and the code of each alarm, the newest first.
    pub(super) log: VecDeque<[u16; 2]>,
}

/// What homing is looking for.
#[derive(Clone, Copy, PartialEq)]
pub enum Search {
    Switch,
    OffSwitch,
    OnSwitch,
    Index,
}

#[derive(Default)]
pub struct Probe {
    pub level: bool,
    pub rising: Option<i64>,
    pub falling: Option<i64>,
}

impl XPlus {
    pub fn new(has_encoder: bool, plant: Plant) -> Self {
        let mut values = factory_values();
        values.insert(
            ERROR_REACTION,
            if has_encoder { 0 } else { WITHOUT_ENCODER },
        );
        Self {
            plant,
            flash: values.clone(),
            values,
            ..Self::default()
        }
    }

    pub(super) fn has_encoder(&self) -> bool {
        self.values[&ERROR_REACTION] != WITHOUT_ENCODER
    }

    pub(super) fn control_bit(&self, bit: u32) -> bool {
        self.values[&CONTROL_WORD] >> bit & 1 == 1
    }

    pub(super) fn enter(&mut self, state: State) {
        self.state = state;
        if !matches!(state, State::OperationEnabled | State::QuickStopActive) {
            self.plant.cut_current();
            if std::mem::take(&mut self.clears_count) {
                self.origin = self.plant.position();
            }
            (self.course, self.search, self.following_error) = (None, None, false);
        } else if !self.plant.powered {
            (self.plant.powered, self.powered_at, self.target_reached) = (true, self.now, true);
        }
    }

    pub(super) fn cause_of_fault(&self) -> Option<u16> {
        match self.plant.trouble? {
            Trouble::Overheating => Some(0x4310),
            Trouble::OverCurrent => Some(0x2130),
            Trouble::LowSupply => Some(0x5100),
            Trouble::Warm | Trouble::Stall => None,
        }
    }

    pub(super) fn fail(&mut self, code: u16) {
        if self.state != State::Fault {
            self.enter(State::Fault);
            self.error_code = code;
            self.log.push_front([(self.now / 1000) as u16, code]);
            self.log.truncate(10);
        }
    }
}
