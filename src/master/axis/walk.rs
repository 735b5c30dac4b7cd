//! An axis's way through its phases, and the control word of each.

use std::time::Duration;

use super::{Axis, Confirmation, Context, Phase};
use crate::ds402::{ControlWord, State};
use crate::master::event::Journal;
use crate::master::homing::Mode;
use crate::master::{Cause, EventKind};

const ENABLE_TIME: Duration = Duration::from_secs(5);
const ENABLE_CYCLES: u32 = 1000;
pub(super) const DISABLE_TIME: Duration = Duration::from_secs(1);
const RESET_TIME: Duration = Duration::from_secs(3);
/// Bit 7 is low, then high, for this many cycles each.
const RESET_PULSE: u32 = 8;
/// The drive's own ramps are unknown; after this long the power is cut all the same.
const QUICK_STOP_TIME: Duration = Duration::from_secs(10);

impl Axis {
    pub(super) fn walk(&mut self, context: &mut Context<'_>) -> Result<(), Cause> {
        let (state, status) = (self.feedback.state(), self.feedback.status);
        match self.phase {
            Phase::Offline => {}
            Phase::Disabled => {
                self.wants_disable = false;
                if self.awaits_power_off() && self.in_phase() > DISABLE_TIME {
                    return Err(Cause::StaysPowered(status));
                }
            }
            Phase::Resetting if !state.is_fault() => {
                self.emergency = None;
                self.enter(Phase::Disabled);
            }
            Phase::Resetting if self.in_phase() > RESET_TIME => {
                return Err(Cause::AlarmStays(self.emergency));
            }
            Phase::Resetting => {}
            Phase::SwitchingOn | Phase::Aligning | Phase::Starting => {
                return self.walk_to_enabled(context);
            }
            Phase::Enabled if state != State::OperationEnabled => {
                return Err(Cause::LeftOperation(status));
            }
            Phase::Enabled => {
                self.watch_settling(context.planner)?;
                if self.wants_disable && self.settled {
                    self.switch_off(context.journal);
                }
            }
            Phase::Homing => return self.walk_homing(context),
            Phase::QuickStopping => {
                let told = self.phase_cycles > self.round_trip();
                let at_rest = self.feedback.is_still() && !context.planner.is_moving(self.index);
                if (told && at_rest)
                    || self.in_phase() > QUICK_STOP_TIME + self.plan.limits.stop_time()
                {
                    self.switch_off(context.journal);
                }
            }
        }
        Ok(())
    }

    /// Counts only if the reference has stayed frozen since the confirmation was asked for.
    pub fn confirm(&mut self) {
        if self.confirmation == Confirmation::UnderWay {
            self.confirmation = Confirmation::Given;
        }
    }

    fn switch_off(&mut self, journal: &mut Journal) {
        self.enter(Phase::Disabled);
        self.note(journal, EventKind::Disabled);
    }

    pub fn awaits_power_off(&self) -> bool {
        self.profile.running.is_some() && self.feedback.state().is_powered()
    }

    fn walk_to_enabled(&mut self, context: &mut Context<'_>) -> Result<(), Cause> {
        self.enable_cycles += 1;
        let state = self.feedback.state();
        let running = state == State::OperationEnabled;
        let powered = running || state == State::SwitchedOn;
        let offset = context.planner.reference(self.index).position - self.position();
        let strayed = !running && offset.0.abs() > 2 * self.plan.standstill.0;
        match self.phase {
            _ if self.wants_disable => self.enter(Phase::Disabled),
            Phase::SwitchingOn if powered && self.feedback.is_still() && !strayed => {
                self.confirmation = match self.profile.control_is_apart {
                    false => Confirmation::Given,
                    true => Confirmation::Due,
                };
                self.enter(Phase::Aligning)
            }
            Phase::SwitchingOn => {}
            _ if strayed || !powered => self.enter(Phase::SwitchingOn),
            Phase::Aligning
                if self.phase_cycles > self.round_trip()
                    && self.mode == Mode::Interpolation
                    && self.confirmation == Confirmation::Given =>
            {
                self.enter(Phase::Starting);
            }
            Phase::Starting if running && self.phase_cycles > self.round_trip() => {
                self.enter(Phase::Enabled);
                (self.halted, self.settled) = (false, true);
                self.restore_travel(context.planner);
                self.note(context.journal, EventKind::Enabled);
                return Ok(());
            }
            _ => {}
        }
        if self.enable_cycles > ENABLE_CYCLES && self.period * self.enable_cycles > ENABLE_TIME {
            return Err(Cause::EnableTimedOut {
                control: self.control,
                status: self.feedback.status,
                still: self.feedback.is_still(),
                emergency: self.emergency,
            });
        }
        Ok(())
    }

    pub(super) fn control_word(&self, context: &Context<'_>) -> ControlWord {
        let Some(running) = self.profile.running else {
            return ControlWord::DISABLE_VOLTAGE;
        };
        let state = self.feedback.state();
        match self.phase {
            Phase::Resetting if self.phase_cycles / RESET_PULSE % 2 == 1 => {
                ControlWord::FAULT_RESET
            }
            Phase::Offline | Phase::Disabled | Phase::Resetting => ControlWord::DISABLE_VOLTAGE,
            Phase::SwitchingOn | Phase::Aligning => match state {
                State::OperationEnabled if self.homing.kept_power() => {
                    ControlWord::ENABLE_OPERATION
                }
                State::SwitchedOn | State::OperationEnabled => ControlWord::SWITCH_ON,
                _ => state.step_towards_enabled(),
            },
            Phase::Starting if state == State::OperationEnabled => running,
            Phase::Starting => ControlWord::ENABLE_OPERATION,
            // Only at rest: a drive that braked by itself would part from its reference.
            Phase::Enabled if self.halted && self.settled => running | ControlWord::HALT,
            Phase::Enabled => running,
            Phase::Homing => self.homing.control_word(running, context.paused),
            Phase::QuickStopping => ControlWord::QUICK_STOP,
        }
    }
}
