//! The homing handshake of CiA 402, and the master's own search for a zero mark.

use std::time::Duration;

use super::axis::{Axis, Context, SETTLE_TIME};
use super::{Cause, EventKind, Home, Phase, Refusal, Source};
use crate::drive::{Search, Step};
use crate::ds402::{ControlWord, State};
use crate::motion::{AxisSet, Counts, Planner};

/// "Homing attained" that never falls is believed after this long: some methods end at once.
const INSTANT_HOMING: Duration = Duration::from_millis(200);

/// The drive's mode of operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Interpolation,
    Homing,
    /// A change is under way, or has failed.
    Unknown,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Stage {
    /// Bit 4 is low, and the drive changes its mode.
    #[default]
    Entering,
    Searching,
    Halting,
    /// Going to "switched on" with bit 4 still high, so that the reference stays ignored.
    Leaving,
    /// Done, and still in "operation enabled".
    Resuming,
    Jogging,
    Stopping,
}

#[derive(Default)]
pub(super) struct Homing {
    stage: Stage,
    abandoned: bool,
    attained_was_low: bool,
    searched: Duration,
    /// The first zero mark since the search began, in the drive's coordinates.
    pub mark: Option<Counts>,
}

impl Homing {
    pub fn abandon(&mut self) {
        self.abandoned = true;
    }

    pub fn is_by_master(&self) -> bool {
        matches!(self.stage, Stage::Jogging | Stage::Stopping)
    }

    pub fn kept_power(&self) -> bool {
        self.stage == Stage::Resuming
    }

    pub fn control_word(&self, running: ControlWord, paused: bool) -> ControlWord {
        let searching = ControlWord::ENABLE_OPERATION | ControlWord::START;
        match self.stage {
            Stage::Entering | Stage::Resuming => ControlWord::ENABLE_OPERATION,
            Stage::Searching if !paused => searching,
            Stage::Searching | Stage::Halting => searching | ControlWord::HALT,
            Stage::Leaving => ControlWord::SWITCH_ON | ControlWord::START | ControlWord::HALT,
            Stage::Jogging | Stage::Stopping => running,
        }
    }
}

impl Axis {
    fn search(&self) -> Option<&Search> {
        self.profile.homing.as_ref().map(|plan| &plan.search)
    }

    pub fn start_homing(&mut self, planner: &mut Planner) -> Result<(), Refusal> {
        self.homing = Homing::default();
        if let Some(&Search::ByMaster {
            turns_per_second, ..
        }) = self.search()
        {
            // Travel limits mean nothing until the origin is found.
            planner.set_travel(self.index, None)?;
            let started = planner.jog(self.index, turns_per_second);
            started.inspect_err(|_| self.restore_travel(planner))?;
            self.homing.stage = Stage::Jogging;
        }
        if self.home == Home::Found {
            self.home = Home::Void;
        }
        self.begin_motion();
        self.enter(Phase::Homing);
        Ok(())
    }

    pub fn restore_travel(&self, planner: &mut Planner) {
        // Only a moving axis is refused, and this one is at rest wherever this is called.
        let _ = planner.set_travel(self.index, self.plan.limits.travel);
    }

    /// While the drive moves by itself the reference keeps up with the shaft.
    pub fn drive_is_searching(&self) -> bool {
        let moving = matches!(self.homing.stage, Stage::Searching | Stage::Halting);
        let started =
            self.homing.stage != Stage::Searching || self.phase_cycles > self.round_trip();
        self.phase == Phase::Homing && moving && started && self.feedback.is_fresh()
    }

    /// The mode that the drive should be put into now, if it is in another.
    pub fn mode_change(&self) -> Option<Mode> {
        let wanted = match self.phase {
            // Bit 4 has to be low in the drive before the mode gives it a new meaning.
            Phase::Homing if self.homing.stage == Stage::Entering => {
                (self.phase_cycles > self.round_trip()).then_some(Mode::Homing)?
            }
            Phase::Aligning if self.phase_cycles > self.round_trip() => Mode::Interpolation,
            _ => return None,
        };
        (wanted != self.mode).then_some(wanted)
    }

    pub fn steps_into(&self, mode: Mode) -> &[Step] {
        match (self.search(), mode) {
            (Some(Search::ByDrive { enter, .. }), Mode::Homing) => enter,
            (Some(Search::ByDrive { leave, .. }), _) => leave,
            _ => &[],
        }
    }

    fn begin(&mut self, stage: Stage) {
        self.homing.stage = stage;
        self.enter(Phase::Homing);
    }

    pub fn walk_homing(&mut self, context: &mut Context<'_>) -> Result<(), Cause> {
        let (stage, status) = (self.homing.stage, self.feedback.status);
        if status.state() != State::OperationEnabled && stage != Stage::Leaving {
            return Err(Cause::LeftOperation(status));
        }
        if matches!(stage, Stage::Searching | Stage::Jogging) && !context.paused {
            self.homing.searched += self.period;
            if self
                .profile
                .homing
                .as_ref()
                .is_some_and(|plan| self.homing.searched > plan.time_limit)
            {
                context
                    .journal
                    .fault(Source::Axis(self.index), Cause::HomingTimedOut);
                self.homing.abandon();
            }
        }
        let abandoned = self.homing.abandoned;
        let heard = self.phase_cycles > self.round_trip() && self.feedback.is_fresh();
        match stage {
            Stage::Entering if abandoned => self.resume(),
            Stage::Entering if self.mode == Mode::Homing => self.begin(Stage::Searching),
            Stage::Searching if abandoned => self.begin(Stage::Halting),
            Stage::Searching if heard => self.watch_search(context)?,
            Stage::Halting if heard && self.feedback.is_still() => self.leave(),
            Stage::Halting if self.in_phase() > SETTLE_TIME + self.halt_time() => {
                return Err(Cause::DoesNotStop);
            }
            Stage::Leaving if heard && self.feedback.is_idle() => self.switch_on(),
            Stage::Leaving if self.in_phase() > SETTLE_TIME => {
                return Err(Cause::StaysPowered(status));
            }
            Stage::Jogging if abandoned || self.homing.mark.is_some() => {
                context.planner.stop(AxisSet::one(self.index));
                self.begin(Stage::Stopping);
            }
            Stage::Stopping => {
                self.watch_settling(context.planner)?;
                if self.settled {
                    self.end_own_search(context);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// A bound on the homing ramp, whose speed is below the axis's top speed.
    fn halt_time(&self) -> Duration {
        self.plan.limits.stop_time()
    }

    fn watch_search(&mut self, context: &mut Context<'_>) -> Result<(), Cause> {
        let status = self.feedback.status;
        self.homing.attained_was_low |= !status.homing_attained();
        let overdue = self.in_phase() > INSTANT_HOMING;
        if status.homing_error() && overdue {
            return Err(Cause::HomingFailed(status));
        }
        let trusted = (self.homing.attained_was_low || overdue) && !context.paused;
        if trusted
            && status.homing_attained()
            && status.target_reached()
            && self.feedback.is_still()
        {
            self.restart_count();
            self.seed(context.planner, self.position());
            self.found_home(context);
            self.leave();
        }
        Ok(())
    }

    fn found_home(&mut self, context: &mut Context<'_>) {
        self.home = Home::Found;
        self.note(context.journal, EventKind::Homed);
    }

    fn leave(&mut self) {
        match self.search() {
            Some(Search::ByDrive {
                leave_switched_on: true,
                ..
            }) => self.begin(Stage::Leaving),
            _ => self.resume(),
        }
    }

    fn resume(&mut self) {
        self.homing.stage = Stage::Resuming;
        self.switch_on();
    }

    /// Moves the origin, and the reference with it, so that nothing changes on the wire.
    fn end_own_search(&mut self, context: &mut Context<'_>) {
        let mark = self.homing.mark.filter(|_| !self.homing.abandoned);
        if let (Some(mark), Some(&Search::ByMaster { offset, .. })) = (mark, self.search()) {
            let on_the_wire = context.planner.reference(self.index).position + self.origin;
            self.origin = mark + offset;
            self.seed(context.planner, on_the_wire - self.origin);
            self.found_home(context);
        }
        self.restore_travel(context.planner);
        self.enter(Phase::Enabled);
    }
}
