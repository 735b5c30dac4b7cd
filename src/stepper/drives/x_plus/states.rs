//! The walk between the states of CiA 402, at the pace that the manual asks for.

use std::time::Duration;

use super::registers::XPlus;
use crate::base::Cause;
use crate::ds402::{ControlWord, State, StatusWord};
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::{Link, Repeat};
use crate::stepper::tables::x_plus::*;

/// Current on, and no motion in any mode.
pub const HOLD: ControlWord = ControlWord(ControlWord::ENABLE_OPERATION.0 | ControlWord::HALT.0);
pub const SAFE_TORQUE_OFF: &str = "Safe Torque Off is active; close the safety circuit, then reset";

/// The status word shows a control word after 12 ms and one cycle of the drive.
const STATUS_DELAY: Duration = Duration::from_millis(13);
/// The rotor swings for up to this long after it gets current, and a move then would lose steps.
const SETTLING: Duration = Duration::from_millis(200);
/// Enough for the longest delays that can be set for a brake.
const MOST_LOOKS: u32 = 250;

impl XPlus {
    pub(super) fn status(&mut self, link: &mut Link) -> Attempt<StatusWord> {
        let status = StatusWord(self.read_word(link, STATUS)?);
        self.state = status.state();
        Ok(status)
    }

    /// Returns once the status word can be trusted again.
    pub(super) fn control(
        &mut self,
        link: &mut Link,
        repeat: Repeat,
        word: ControlWord,
    ) -> Attempt {
        if word == HOLD && self.state == State::QuickStopActive {
            self.state = State::OperationEnabled;
        }
        let written = self.modbus.write(link, repeat, CONTROL, &[word.0]);
        link.sleep(STATUS_DELAY);
        written
    }

    pub(super) fn await_status(
        &mut self,
        link: &mut Link,
        task: &str,
        is_done: impl Fn(StatusWord) -> bool,
    ) -> Attempt {
        for _ in 0..MOST_LOOKS {
            if is_done(self.status(link)?) {
                return Ok(());
            }
            link.sleep(STATUS_DELAY);
        }
        Err(Failure::drive(format!(
            "it did not {task}, and is {}; reset it",
            self.state
        )))
    }

    pub(super) fn switch_on(&mut self, link: &mut Link) -> Attempt {
        if self.shows_safe_torque_off && self.read_long(link, INPUTS)? & input::SAFE_TORQUE_OFF != 0
        {
            return Err(Failure::Drive(Cause::EnableFailed, SAFE_TORQUE_OFF.into()));
        }
        self.write_long(link, TARGET_VELOCITY, 0)?;
        for _ in 0..MOST_LOOKS {
            let word = match self.status(link)?.state() {
                State::OperationEnabled => return self.settle(link),
                state if state.is_fault() => {
                    let code = self.read_word(link, ERROR_CODE)?;
                    return Err(Failure::Drive(
                        Cause::Alarm { code: Some(code) },
                        alarm_in_words(code),
                    ));
                }
                State::QuickStopActive => HOLD,
                state => state.step_towards_enabled() | ControlWord::HALT,
            };
            self.control(link, Repeat::Once, word)?;
        }
        Err(Failure::Drive(
            Cause::EnableFailed,
            format!(
                "it stays {} when enabled; check the motor's supply",
                self.state
            ),
        ))
    }

    fn settle(&mut self, link: &mut Link) -> Attempt {
        let ready_delay =
            Duration::from_millis(self.read_word(link, READY_DELAY)?.min(1000).into());
        let start = link.now();
        while link.now().since(start) < SETTLING.max(ready_delay) {
            link.sleep(STATUS_DELAY);
            // This feeds the watchdog.
            self.status(link)?;
        }
        Ok(())
    }

    pub(super) fn clear_faults(&mut self, link: &mut Link) -> Attempt {
        let status = self.status(link)?;
        if status.state().is_fault() {
            for word in [
                ControlWord::DISABLE_VOLTAGE,
                ControlWord::FAULT_RESET,
                ControlWord::DISABLE_VOLTAGE,
            ] {
                self.control(link, Repeat::Once, word)?;
            }
        } else if status.0 & FOLLOWING_ERROR != 0 {
            // The reset works in "operation enabled" only, and must be taken back.
            if status.state() == State::QuickStopActive {
                self.control(link, Repeat::Once, HOLD)?;
            }
            self.write_word(link, POSITION_ERROR_RESET, 1)?;
            link.sleep(STATUS_DELAY);
            self.write_word(link, POSITION_ERROR_RESET, 0)?;
        }
        Ok(())
    }
}
