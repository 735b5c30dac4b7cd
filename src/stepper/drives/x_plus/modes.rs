//! The modes of operation, and what the status word says of them.

use super::registers::{Motion, XPlus};
use super::states;
use crate::base::Cause;
use crate::ds402::{ControlWord, State, StatusWord};
use crate::stepper::failure::Attempt;
use crate::stepper::link::{Link, Repeat};
use crate::stepper::tables::x_plus::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Position = 1,
    Velocity = 3,
    Homing = 6,
}

impl XPlus {
    pub(super) fn has_torque(&self) -> bool {
        matches!(self.state, State::OperationEnabled | State::QuickStopActive)
    }

    pub(super) fn arm_watchdog(&mut self, link: &mut Link) -> Attempt {
        self.write_word(link, WATCHDOG, self.config.watchdog().as_millis() as u16)
    }

    /// Changes the mode under a halt, with no velocity left over to start the motor.
    pub(super) fn select(&mut self, link: &mut Link, mode: Mode) -> Attempt {
        self.write_long(link, TARGET_VELOCITY, 0)?;
        self.control(link, Repeat::Once, states::HOLD)?;
        self.write_word(link, MODE, mode as u16)
    }

    /// The rising edge of bit 4 starts a move or homing.
    pub(super) fn trigger(&mut self, link: &mut Link, run: ControlWord) -> Attempt {
        self.control(link, Repeat::Once, run)?;
        self.motion = Motion::ToTarget;
        self.control(link, Repeat::Never, run | ControlWord::START)
    }

    pub(super) fn trigger_homing(
        &mut self,
        link: &mut Link,
        method: u16,
        position: i64,
    ) -> Attempt {
        self.select(link, Mode::Homing)?;
        self.write_word(link, HOMING_METHOD, method)?;
        self.write_long(link, HOMING_OFFSET, position)?;
        self.trigger(link, ControlWord::ENABLE_OPERATION)
    }

    /// A limit switch opens its input. The manual gives no sense for the bits named after them.
    pub(super) fn at_limit(&self, inputs: u32, direction: i64) -> bool {
        let number = if direction > 0 { 2 } else { 1 };
        self.input_config >> number & 1 == 0 && inputs >> (16 + number) & 1 == 0
    }

    pub(super) fn alarm(
        &self,
        status: StatusWord,
        code: u16,
        inputs: u32,
    ) -> Option<(Cause, String)> {
        let state = status.state();
        let coded = |code: u16| {
            (
                Cause::Alarm {
                    code: (code != 0).then_some(code),
                },
                alarm_in_words(code),
            )
        };
        if self.enabled && self.shows_safe_torque_off && inputs & input::SAFE_TORQUE_OFF != 0 {
            Some((Cause::LeftOperation, states::SAFE_TORQUE_OFF.into()))
        } else if state.is_fault() {
            Some(coded(code))
        } else if status.0 & FOLLOWING_ERROR != 0 {
            Some(coded(0x8611))
        } else if self.enabled && !self.has_torque() {
            let words = format!("it switched its motor off and is {state}; check its supply");
            Some((Cause::LeftOperation, words))
        } else {
            None
        }
    }
}
