//! The control word and the status word.

use super::addresses::*;
use super::state::{State, XPlus};
use crate::sim::stepper::plant::Trouble;

/// For how many ms the status word does not show a new control word.
const STATUS_LAG: u64 = 12;

impl XPlus {
    pub(super) fn status_word(&self) -> u16 {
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

    pub(super) fn command(&mut self, word: i64) {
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
}
