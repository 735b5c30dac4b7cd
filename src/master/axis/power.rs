//! The power of an axis: its way through the states of CiA 402, and the control word of each.

use std::time::Duration;

use super::feedback::Feedback;
use super::setup::{Setup, Timer};
use crate::canopen::SetupError;
use crate::drive::Dialect;
use crate::ds402::{ControlWord, State};
use crate::master::event::{EventKind, FaultCause};
use crate::master::service::Task;
use crate::motion::Counts;

const ENABLE_TIME: Duration = Duration::from_secs(5);
const ENABLE_CYCLES: u32 = 1000;
const DISABLE_TIME: Duration = Duration::from_secs(1);
/// For how long a drive that stays enabled is asked to close its brake, beyond the brake's time.
const HEED_TIME: Duration = Duration::from_millis(500);
/// For a drive to show its mode once it is enabled, at the least.
const SHOW_TIME: Duration = Duration::from_secs(1);
const RESET_TIME: Duration = Duration::from_secs(3);
/// Bit 7 is low, then high, for this many cycles each.
const RESET_PULSE: u32 = 8;
/// The drive's own ramps are unknown; after this long the power is cut all the same.
const QUICK_STOP_TIME: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    /// The node is being configured, or cannot be reached.
    #[default]
    Offline,
    Disabled,
    Resetting,
    /// On the way to "switched on" and standstill, the reference following the shaft.
    SwitchingOn,
    /// The reference is frozen, and on its way through the drive.
    Aligning,
    /// Waiting for "operation enabled".
    Starting,
    Enabled,
    /// The search for zero gives the control word.
    Homing,
    QuickStopping,
    /// The shaft stands, and the drive has yet to show that its power is off.
    SwitchingOff,
}

/// The drive's mode of operation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Following,
    /// The change is under way, or has failed.
    ToHoming,
    Homing,
    ToFollowing,
}

/// How far the drive has confirmed the frozen reference.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Confirmation {
    #[default]
    Due,
    UnderWay,
    Given,
}

/// The state in which the drive is given its reference before it follows.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum AlignIn {
    #[default]
    SwitchedOn,
    /// After homing, where the mode keeps the drive from following meanwhile.
    OperationEnabled,
}

/// What the power has to know of the reference.
#[derive(Clone, Copy)]
pub struct Lead {
    /// The reference less the position.
    pub offset: Counts,
    pub is_moving: bool,
}

#[derive(Default)]
pub struct Power {
    pub phase: Phase,
    pub mode: Mode,
    timer: Timer,
    enabling: Timer,
    align_in: AlignIn,
    confirmation: Confirmation,
    /// Of the mode, once the drive is enabled.
    mode_check: Confirmation,
    /// For how long the drive has been enabled in [`Phase::Starting`], and then in its mode.
    running: Timer,
    opening: Timer,
    /// The part of this phase in which a drive with a brake has not heeded its control word.
    unheeded: Duration,
    /// The drive has refused a change of mode under torque.
    pub mode_needs_idle: bool,
    changes_mode: bool,
}

impl Power {
    pub fn enter(&mut self, phase: Phase) {
        self.phase = phase;
        self.timer = Timer::default();
        self.mode_check = Confirmation::Due;
        (self.running, self.opening, self.unheeded) = Default::default();
    }

    pub fn switch_on(&mut self, align_in: AlignIn) {
        self.align_in = if self.mode_needs_idle {
            AlignIn::SwitchedOn
        } else {
            align_in
        };
        self.enabling = Timer::default();
        self.enter(Phase::SwitchingOn);
    }

    pub fn is_switching_on(&self) -> bool {
        matches!(
            self.phase,
            Phase::SwitchingOn | Phase::Aligning | Phase::Starting
        )
    }

    /// Has the drive stop on its own ramp, then cuts the power.
    pub fn quick_stop(&mut self) {
        match self.phase {
            Phase::Starting | Phase::Enabled | Phase::Homing => self.enter(Phase::QuickStopping),
            // A quick stop would give an OPEN DRIVE the power that it does not have yet.
            Phase::SwitchingOn | Phase::Aligning => self.enter(Phase::SwitchingOff),
            Phase::Resetting => self.enter(Phase::Disabled),
            Phase::Offline | Phase::Disabled | Phase::QuickStopping | Phase::SwitchingOff => {}
        }
    }

    /// Whether it is on, and [`step`](Self::step) has nothing to do.
    pub fn is_steady(&self, feedback: &Feedback) -> bool {
        self.phase == Phase::Enabled && feedback.state() == State::OperationEnabled
    }

    /// One cycle. Gives the event of a state that has been reached.
    pub fn step(
        &mut self,
        setup: &Setup,
        feedback: &mut Feedback,
        lead: Lead,
    ) -> Result<Option<EventKind>, FaultCause> {
        self.timer.tick();
        let status = feedback.status;
        let (least_for_brake, most_for_brake) = setup.profile.manners.brake.bounds();
        let heard = self.timer.is_past_round_trip(setup) && feedback.is_fresh();
        if self.phase == Phase::SwitchingOff && !least_for_brake.is_zero() {
            self.wait_for_heed(setup, status.state(), least_for_brake);
        }
        match self.phase {
            Phase::Enabled if status.state() != State::OperationEnabled => {
                return Err(FaultCause::LeftOperation(status));
            }
            Phase::Offline | Phase::Enabled | Phase::Homing => {}
            Phase::SwitchingOff
                if heard
                    && !is_powered(setup, feedback)
                    && self.closing_time(setup) >= least_for_brake =>
            {
                self.enter(Phase::Disabled);
                return Ok(Some(EventKind::Disabled));
            }
            Phase::Disabled | Phase::SwitchingOff => {
                let is_off = !is_powered(setup, feedback);
                if self.phase == Phase::Disabled && is_off {
                    self.timer = Timer::default();
                } else if self.closing_time(setup) > DISABLE_TIME + most_for_brake
                    && feedback.is_fresh()
                {
                    self.phase = Phase::Disabled;
                    return Err(FaultCause::StaysPowered(status));
                }
            }
            Phase::Resetting if !status.state().is_fault() => {
                feedback.emergency = None;
                self.enter(Phase::Disabled);
            }
            Phase::Resetting if self.timer.time(setup) > RESET_TIME => {
                return Err(FaultCause::AlarmStays(feedback.emergency));
            }
            Phase::Resetting => {}
            Phase::SwitchingOn | Phase::Aligning | Phase::Starting => {
                return self.step_towards_enabled(setup, feedback, lead);
            }
            Phase::QuickStopping if heard && feedback.is_still() && !lead.is_moving => {
                self.enter(Phase::SwitchingOff);
            }
            Phase::QuickStopping => {
                if self.timer.time(setup) > QUICK_STOP_TIME + setup.plan.limits.stop_time() {
                    self.enter(Phase::SwitchingOff);
                    return Err(FaultCause::DoesNotStop);
                }
            }
        }
        Ok(None)
    }

    fn step_towards_enabled(
        &mut self,
        setup: &Setup,
        feedback: &Feedback,
        lead: Lead,
    ) -> Result<Option<EventKind>, FaultCause> {
        let running = feedback.state() == State::OperationEnabled;
        // A brake and a change of mode have limits of their own.
        let is_starting = self.phase == Phase::Starting && running;
        if is_starting {
            self.running.tick();
        } else if !self.changes_mode {
            self.enabling.tick();
        }
        if is_starting && self.has_mode(setup) {
            self.opening.tick();
        }
        let powered = running || feedback.state() == State::SwitchedOn;
        let strayed = !running && lead.offset.0.abs() > 2 * setup.plan.standstill.0;
        let heard = self.timer.is_past_round_trip(setup);
        match self.phase {
            Phase::SwitchingOn if powered && feedback.is_still() && !strayed => {
                // A control word that comes with the reference proves that the reference has come
                // too. A change of mode under power, which goes by SDO, does not.
                let apart = setup.profile.control_is_apart || running;
                self.confirmation = match apart {
                    true => Confirmation::Due,
                    false => Confirmation::Given,
                };
                self.enter(Phase::Aligning);
            }
            Phase::SwitchingOn => {}
            _ if strayed || !powered => self.enter(Phase::SwitchingOn),
            Phase::Aligning
                if heard
                    && self.mode == Mode::Following
                    && self.confirmation == Confirmation::Given =>
            {
                self.enter(Phase::Starting);
            }
            Phase::Starting if running && heard && self.follows(setup, feedback) => {
                self.enter(Phase::Enabled);
                return Ok(Some(EventKind::Enabled));
            }
            _ => {}
        }
        if self.enabling.cycles() > ENABLE_CYCLES && self.enabling.time(setup) > ENABLE_TIME {
            return Err(FaultCause::EnableTimedOut {
                control: self.control_word(setup, feedback),
                status: feedback.status,
                still: feedback.is_still(),
                emergency: feedback.emergency,
            });
        }
        Ok(None)
    }

    fn has_mode(&self, setup: &Setup) -> bool {
        self.mode_check == Confirmation::Given || setup.profile.manners.confirm_mode.is_empty()
    }

    /// Whether the brake has had its time to open. A drive that never says so is not held up for good.
    fn follows(&self, setup: &Setup, feedback: &Feedback) -> bool {
        let manners = &setup.profile.manners;
        let ((least, most), open_for) = (manners.brake.bounds(), self.opening.time(setup));
        let is_overdue = open_for >= most && self.opening.is_past_round_trip(setup);
        self.has_mode(setup)
            && (open_for >= least || self.align_in == AlignIn::OperationEnabled)
            && (!manners.shows_following || feedback.status.follows() || is_overdue)
    }

    /// The drive has its reference before it has the mode that makes it follow.
    #[inline]
    pub fn wanted_task(&self, setup: &Setup, feedback: &Feedback) -> Option<Task> {
        let running = feedback.state() == State::OperationEnabled;
        match (self.phase, self.confirmation) {
            (Phase::Aligning, Confirmation::Due) => Some(Task::ConfirmReference),
            (Phase::Aligning, Confirmation::Given)
                if self.mode != Mode::Following
                    && self.timer.is_past_round_trip(setup)
                    && !(running && self.mode_needs_idle) =>
            {
                Some(Task::LeaveHoming)
            }
            (Phase::Starting, _) if running && !self.has_mode(setup) => Some(Task::ConfirmMode),
            _ => None,
        }
    }

    pub fn begin_task(&mut self, task: Task) {
        self.changes_mode = task == Task::LeaveHoming;
        match task {
            Task::EnterHoming => self.mode = Mode::ToHoming,
            Task::LeaveHoming => self.mode = Mode::ToFollowing,
            Task::ConfirmReference => self.confirmation = Confirmation::UnderWay,
            Task::ConfirmMode => self.mode_check = Confirmation::UnderWay,
            Task::SetPoint => {}
        }
    }

    pub fn end_task(
        &mut self,
        task: Task,
        outcome: Result<(), SetupError>,
        setup: &Setup,
        feedback: &Feedback,
    ) -> Result<(), SetupError> {
        self.changes_mode = false;
        let under_torque =
            setup.dialect == Dialect::Standard && feedback.state() == State::OperationEnabled;
        match (task, outcome) {
            // A drive may refuse SDO writes to an object that a running PDO holds.
            (Task::ConfirmReference, Err(error)) if !error.is_abort() => return outcome,
            // It counts only if the reference has stayed frozen since it was asked for.
            (Task::ConfirmReference, _) if self.confirmation == Confirmation::UnderWay => {
                self.confirmation = Confirmation::Given;
            }
            (Task::ConfirmReference, _) | (Task::SetPoint, Ok(())) => {}
            (Task::ConfirmMode, _) if self.mode_check != Confirmation::UnderWay => {}
            (Task::ConfirmMode, Ok(())) => self.mode_check = Confirmation::Given,
            // No mode does nothing, but another one may do anything.
            (Task::ConfirmMode, Err(SetupError::Mismatch { found, .. }))
                if self.running.time(setup)
                    <= match found {
                        0 => setup.profile.manners.mode_time.max(SHOW_TIME),
                        _ => Duration::ZERO,
                    } => {}
            (Task::EnterHoming | Task::LeaveHoming, Err(error))
                if error.is_refusal_for_now() && under_torque && !self.mode_needs_idle =>
            {
                self.mode_needs_idle = true;
                self.align_in = AlignIn::SwitchedOn;
            }
            (_, Err(_)) => return outcome,
            (Task::EnterHoming, Ok(())) => self.mode = Mode::Homing,
            (Task::LeaveHoming, Ok(())) => self.mode = Mode::Following,
        }
        Ok(())
    }

    /// A drive that has missed the command, or is still stopping, has not begun to close its brake.
    fn wait_for_heed(&mut self, setup: &Setup, state: State, brake_time: Duration) {
        let time = self.timer.time(setup);
        if matches!(state, State::OperationEnabled | State::QuickStopActive)
            && (brake_time..brake_time + HEED_TIME).contains(&time)
        {
            self.unheeded = time;
        }
    }

    /// The time that the brake has had to close.
    fn closing_time(&self, setup: &Setup) -> Duration {
        self.timer.time(setup).saturating_sub(self.unheeded)
    }

    /// A drive closes its brake in the state that it is in, and drops its load if that is cut short.
    #[cold]
    fn switching_off_word(&self, setup: &Setup, state: State) -> ControlWord {
        let ((least, most), time) = (
            setup.profile.manners.brake.bounds(),
            self.closing_time(setup),
        );
        match state {
            State::OperationEnabled if time < most => ControlWord::SWITCH_ON,
            State::SwitchedOn if time < least => ControlWord::SWITCH_ON,
            State::QuickStopActive if time < most => ControlWord::QUICK_STOP,
            _ => ControlWord::DISABLE_VOLTAGE,
        }
    }

    #[inline]
    pub fn control_word(&self, setup: &Setup, feedback: &Feedback) -> ControlWord {
        let Some(running) = setup.profile.running else {
            return ControlWord::DISABLE_VOLTAGE;
        };
        let state = feedback.state();
        match self.phase {
            Phase::Enabled | Phase::Homing => running,
            Phase::Resetting if self.timer.cycles() / RESET_PULSE % 2 == 1 => {
                ControlWord::FAULT_RESET
            }
            Phase::Offline | Phase::Disabled | Phase::Resetting => ControlWord::DISABLE_VOLTAGE,
            Phase::SwitchingOff => self.switching_off_word(setup, state),
            Phase::SwitchingOn | Phase::Aligning => match state {
                State::OperationEnabled if self.align_in == AlignIn::OperationEnabled => {
                    ControlWord::ENABLE_OPERATION
                }
                State::SwitchedOn | State::OperationEnabled => ControlWord::SWITCH_ON,
                _ => state.step_towards_enabled(),
            },
            Phase::Starting if state == State::OperationEnabled && self.has_mode(setup) => running,
            Phase::Starting => ControlWord::ENABLE_OPERATION,
            Phase::QuickStopping => ControlWord::QUICK_STOP,
        }
    }
}

/// Whether the drive has power that the master could switch off.
pub fn is_powered(setup: &Setup, feedback: &Feedback) -> bool {
    setup.profile.running.is_some() && feedback.state().is_powered()
}
