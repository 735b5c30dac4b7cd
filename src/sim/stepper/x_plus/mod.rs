//! R.T.A. X-PLUS MT S4: its states, alarms and status word.

mod motion;
mod registers;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use motion::{Probe, Search};
use registers::*;

use super::line::Device;
use super::{Plant, Trouble, modbus};

/// For how many ms the status word does not show a new control word.
const STATUS_LAG: u64 = 12;

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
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
    plant: Plant,
    values: BTreeMap<u16, i64>,
    flash: BTreeMap<u16, i64>,
    /// The first word of a 32-bit value, which counts only when the second is written.
    half_written: Option<(u16, u16)>,
    state: State,
    /// The ms since power-up, and at which the motor got current and the control word changed.
    now: u64,
    powered_at: u64,
    commanded_at: u64,
    old_status: u16,
    /// Where the shaft is when the position is 0.
    origin: i64,
    /// The step at which the running move began, and its target.
    course: Option<(i64, i64)>,
    target_reached: bool,
    following_error: bool,
    homed: bool,
    search: Option<Search>,
    probe: Probe,
    error_code: u16,
    /// The second and the code of each alarm, the newest first.
    log: VecDeque<[u16; 2]>,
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

    fn has_encoder(&self) -> bool {
        self.values[&ERROR_REACTION] != WITHOUT_ENCODER
    }

    fn control_bit(&self, bit: u32) -> bool {
        self.values[&CONTROL_WORD] >> bit & 1 == 1
    }

    fn status_word(&self) -> u16 {
        if self.now < self.commanded_at + STATUS_LAG && self.commanded_at > 0 {
            return self.old_status;
        }
        let (moving, speed) = (self.plant.is_moving(), self.plant.velocity().abs() as i64);
        let stopped_short =
            !moving && (self.control_bit(8) || self.state == State::QuickStopActive);
        let (reached, twelfth) = match self.values[&MODE] {
            3 => (
                speed > self.values[&VELOCITY_WINDOW],
                speed < self.values[&VELOCITY_THRESHOLD],
            ),
            6 => (self.target_reached, self.homed),
            _ => (self.target_reached, self.control_bit(4)),
        };
        let bits = [
            (4, self.plant.trouble != Some(Trouble::LowSupply)),
            (9, true),
            (10, self.plant.powered && (reached || stopped_short)),
            (
                11,
                self.values[&MODE] == 1 && (self.is_limited(-1) || self.is_limited(1)),
            ),
            (12, twelfth),
            (13, self.following_error),
        ];
        bits.into_iter().fold(self.state as u16, |word, (bit, on)| {
            word | u16::from(on) << bit
        })
    }

    fn command(&mut self, word: i64) {
        use State::*;
        (self.old_status, self.commanded_at) = (self.status_word(), self.now.max(1));
        let before = self.values.insert(CONTROL_WORD, word).unwrap_or(0);
        let has_supply = self.plant.trouble != Some(Trouble::LowSupply);
        let state = match (self.state, word & 0xF) {
            (Fault, _) if word & !before & 0x80 != 0 && self.cause_of_fault().is_none() => {
                self.error_code = 0;
                SwitchOnDisabled
            }
            (Fault, _) => Fault,
            (_, bits) if bits & 2 == 0 => SwitchOnDisabled,
            (OperationEnabled | QuickStopActive, bits) if bits & 4 == 0 => QuickStopActive,
            (_, bits) if bits & 4 == 0 => SwitchOnDisabled,
            (QuickStopActive, 15) => OperationEnabled,
            (QuickStopActive, _) => QuickStopActive,
            (_, 6 | 14) => ReadyToSwitchOn,
            (SwitchOnDisabled, _) => SwitchOnDisabled,
            (ReadyToSwitchOn, _) if !has_supply => ReadyToSwitchOn,
            (_, 15) if !self.plant.safe_torque_off => OperationEnabled,
            _ => SwitchedOn,
        };
        self.enter(state);
        self.obey(before);
    }

    fn enter(&mut self, state: State) {
        self.state = state;
        if !matches!(state, State::OperationEnabled | State::QuickStopActive) {
            self.plant.cut_current();
            (self.course, self.search, self.following_error) = (None, None, false);
        } else if !self.plant.powered {
            (self.plant.powered, self.powered_at, self.target_reached) = (true, self.now, true);
        }
    }

    fn cause_of_fault(&self) -> Option<u16> {
        match self.plant.trouble? {
            Trouble::Overheating => Some(0x4310),
            Trouble::OverCurrent => Some(0x2130),
            Trouble::LowSupply => Some(0x5100),
            Trouble::Stall => None,
        }
    }

    fn fail(&mut self, code: u16) {
        if self.state != State::Fault {
            self.enter(State::Fault);
            self.error_code = code;
            self.log.push_front([(self.now / 1000) as u16, code]);
            self.log.truncate(10);
        }
    }

    fn lose_synchronism(&mut self) {
        self.following_error = true;
        match self.values[&ERROR_REACTION] {
            0 => self.halt(),
            2 => self.fail(0x8611),
            _ => {}
        }
    }
}

impl Device for XPlus {
    fn plant(&mut self) -> &mut Plant {
        &mut self.plant
    }

    fn tick(&mut self) -> Vec<u8> {
        self.now += 1;
        let watchdog = Duration::from_millis(self.values[&WATCHDOG] as u64);
        let is_forsaken = !watchdog.is_zero() && self.plant.unheard > watchdog;
        // The manual gives the watchdog no code.
        if let Some(code) = self.cause_of_fault().or(is_forsaken.then_some(0)) {
            self.fail(code);
        }
        if self.plant.safe_torque_off && self.plant.powered {
            self.enter(State::SwitchOnDisabled);
        }
        self.turn_motor();
        Vec::new()
    }

    fn hear(&mut self, burst: &[u8], refuse: bool) -> Vec<u8> {
        let answer = modbus::answer_tcp(self, burst, refuse);
        if !answer.is_empty() {
            self.plant.unheard = Duration::ZERO;
        }
        answer
    }

    fn power_cycle(&mut self) {
        self.plant.cut_current();
        let (flash, plant) = (self.flash.clone(), std::mem::take(&mut self.plant));
        *self = Self {
            values: flash.clone(),
            flash,
            origin: plant.position(),
            plant,
            ..Self::default()
        };
    }
}
