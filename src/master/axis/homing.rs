//! One search for zero: the handshake of CiA 402, or the master's own search for a zero mark.

use std::time::Duration;

use super::feedback::Feedback;
use super::home_count::HomeCount;
use super::power::{AlignIn, Mode, Power};
use super::setup::{SETTLE_TIME, Setup, Timer};
use crate::drive::{CountAtHome, Dialect, HomingPlan, Search};
use crate::ds402::{ControlWord, State};
use crate::master::event::FaultCause;
use crate::motion::Counts;

/// "Homing attained" that never falls is believed after this long: some methods end at once.
const INSTANT_HOMING: Duration = Duration::from_millis(200);

/// A drive that has attained home and stands for this long is there, though bit 10 stays low.
const STANDING_TIME: Duration = Duration::from_millis(500);
/// For a drive to come out of "switched on" again.
const RESUME_TIME: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    /// Bit 4 is low, and the drive changes its mode.
    Entering,
    /// The same in "switched on", for a drive that refuses it under torque.
    Parking,
    /// Back to "operation enabled".
    Resuming,
    Searching,
    Halting,
    /// Going to "switched on" with bit 4 still high, so that the reference stays ignored.
    Leaving,
    /// The axis is on its way back to following its reference.
    Returning,
    Jogging,
    Stopping,
}

/// What "homing attained" has been seen to do.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Attained {
    /// It may be left over from the last search.
    Unproven,
    Low,
    Risen {
        at_home: bool,
    },
}

/// What a search needs of its axis.
pub enum Need {
    /// Ramp the reference to rest.
    Stop,
    /// Report this, and keep the power: the search ends in good order.
    Report(FaultCause),
    /// The drive has set its count, or keeps it and has its zero here.
    ZeroByDrive(Option<Counts>),
    Realign(AlignIn),
    /// The way back leads through an enable, and none may follow a stop.
    SwitchOff,
    /// The master's search is over, with zero here if it was found.
    End(Option<Counts>),
}

/// What a search has to know of its axis.
#[derive(Clone, Copy)]
pub struct Situation {
    pub mode: Mode,
    pub is_paused: bool,
    pub is_settled: bool,
    pub mode_needs_idle: bool,
}

pub struct Homing {
    stage: Stage,
    timer: Timer,
    searched: Timer,
    attained: Attained,
    attained_for: Timer,
    abandoned: bool,
    /// The first zero mark since the search began, in the drive's coordinates.
    pub mark: Option<Counts>,
}

impl Homing {
    pub fn new(search: &Search) -> Self {
        Self {
            stage: match search {
                Search::ByDrive { .. } => Stage::Entering,
                Search::ByMaster => Stage::Jogging,
            },
            timer: Timer::default(),
            searched: Timer::default(),
            attained: Attained::Unproven,
            attained_for: Timer::default(),
            abandoned: false,
            mark: None,
        }
    }

    pub fn abandon(&mut self) {
        self.abandoned = true;
    }

    pub fn seeks_mark(&self) -> bool {
        self.stage == Stage::Jogging && !self.abandoned && self.mark.is_none()
    }

    pub fn is_by_master(&self) -> bool {
        matches!(self.stage, Stage::Jogging | Stage::Stopping)
    }

    /// Whether the drive has been told to move by itself, and has had the time to hear it.
    pub fn drive_moves(&self, setup: &Setup) -> bool {
        self.stage == Stage::Halting
            || (self.stage == Stage::Searching && self.timer.is_past_round_trip(setup))
    }

    /// Bit 4 has to be low in the drive before the mode gives it a new meaning.
    pub fn wants_homing_mode(&self, setup: &Setup, feedback: &Feedback, power: &Power) -> bool {
        self.timer.is_past_round_trip(setup)
            && match self.stage {
                Stage::Entering => !power.mode_needs_idle,
                Stage::Parking => feedback.state() == State::SwitchedOn,
                _ => false,
            }
    }

    /// Nothing where it is that of an axis that follows its reference.
    pub fn control_word(&self, is_paused: bool) -> Option<ControlWord> {
        let searching = ControlWord::ENABLE_OPERATION | ControlWord::START;
        Some(match self.stage {
            Stage::Entering | Stage::Resuming => ControlWord::ENABLE_OPERATION,
            Stage::Parking => ControlWord::SWITCH_ON,
            Stage::Searching if !is_paused && !self.abandoned => searching,
            Stage::Searching | Stage::Halting => searching | ControlWord::HALT,
            Stage::Leaving => ControlWord::SWITCH_ON | ControlWord::START | ControlWord::HALT,
            Stage::Returning | Stage::Jogging | Stage::Stopping => return None,
        })
    }

    fn begin(&mut self, stage: Stage) {
        self.stage = stage;
        self.timer = Timer::default();
    }

    pub fn step(
        &mut self,
        (plan, setup): (&HomingPlan, &Setup),
        feedback: &Feedback,
        count: &mut HomeCount,
        situation: Situation,
    ) -> Result<Option<Need>, FaultCause> {
        self.timer.tick();
        let (stage, status) = (self.stage, feedback.status);
        let may_idle = matches!(
            stage,
            Stage::Parking | Stage::Resuming | Stage::Leaving | Stage::Returning
        );
        if may_idle && self.abandoned && situation.mode_needs_idle {
            return Ok(Some(Need::SwitchOff));
        }
        if status.state() != State::OperationEnabled && !may_idle {
            return Err(FaultCause::LeftOperation(status));
        }
        if matches!(stage, Stage::Searching | Stage::Jogging) && !situation.is_paused {
            self.searched.tick();
            if self.searched.time(setup) > plan.settings.time_limit && !self.abandoned {
                self.abandon();
                return Ok(Some(Need::Report(FaultCause::HomingTimedOut)));
            }
        }
        let heard = self.timer.is_past_round_trip(setup) && feedback.is_fresh();
        let in_stage = self.timer.time(setup);
        let (least_for_brake, most_for_brake) = setup.profile.manners.brake.bounds();
        let operates = status.state() == State::OperationEnabled;
        match stage {
            Stage::Entering if self.abandoned => return Ok(self.realign(AlignIn::OperationEnabled)),
            Stage::Entering if situation.mode == Mode::Homing => self.begin(Stage::Searching),
            Stage::Entering if situation.mode_needs_idle => self.begin(Stage::Parking),
            Stage::Parking if situation.mode == Mode::Homing && in_stage >= least_for_brake => {
                self.begin(Stage::Resuming);
            }
            Stage::Parking
                if status.state() != State::SwitchedOn
                    && in_stage > SETTLE_TIME + most_for_brake =>
            {
                return Err(FaultCause::StaysPowered(status));
            }
            Stage::Resuming if operates && heard && in_stage >= least_for_brake => {
                self.begin(Stage::Searching);
            }
            Stage::Resuming if !operates && in_stage > RESUME_TIME => {
                return Err(FaultCause::LeftOperation(status));
            }
            Stage::Searching if self.abandoned => self.begin(Stage::Halting),
            Stage::Searching if feedback.is_fresh() => {
                let at_home = count.observe(feedback, &plan.settings, setup);
                if heard {
                    return self.watch_search((plan, setup), feedback, *count, at_home);
                }
            }
            Stage::Halting if heard && feedback.is_still() => return Ok(self.leave(plan)),
            // The homing ramp is at most as long, for its speed is below the axis's top speed.
            Stage::Halting if in_stage > SETTLE_TIME + setup.plan.limits.stop_time() => {
                return Err(FaultCause::DoesNotStop);
            }
            Stage::Leaving if heard && feedback.is_idle() => {
                return Ok(self.realign(AlignIn::SwitchedOn));
            }
            Stage::Leaving if in_stage > SETTLE_TIME => {
                return Err(FaultCause::StaysPowered(status));
            }
            Stage::Jogging if self.abandoned || self.mark.is_some() => {
                self.begin(Stage::Stopping);
                return Ok(Some(Need::Stop));
            }
            Stage::Stopping if situation.is_settled => {
                let mark = self.mark.filter(|_| !self.abandoned);
                return Ok(Some(Need::End(
                    mark.map(|mark| mark + plan.settings.offset),
                )));
            }
            _ => {}
        }
        Ok(None)
    }

    fn watch_search(
        &mut self,
        (plan, setup): (&HomingPlan, &Setup),
        feedback: &Feedback,
        count: HomeCount,
        at_home: bool,
    ) -> Result<Option<Need>, FaultCause> {
        let (status, settings) = (feedback.status, &plan.settings);
        let overdue = self.timer.time(setup) > INSTANT_HOMING;
        if status.homing_error() && overdue {
            return Err(FaultCause::HomingFailed(status));
        }
        self.attained = match self.attained {
            _ if !status.homing_attained() => Attained::Low,
            Attained::Low => Attained::Risen { at_home },
            Attained::Unproven if overdue && at_home => Attained::Risen { at_home },
            attained => attained,
        };
        let Attained::Risen { at_home } = self.attained else {
            return Ok(None);
        };
        self.attained_for.tick();
        let stood = feedback.still_for.min(self.attained_for.time(setup));
        let is_there = status.target_reached()
            || (stood >= STANDING_TIME && setup.dialect == Dialect::Standard);
        if !(is_there && feedback.is_still()) {
            return Ok(None);
        }
        // The drive stands, and leaves its search as after a halt.
        self.begin(Stage::Halting);
        let here = Counts(feedback.position.wire().into());
        Ok(Some(match settings.count {
            CountAtHome::Kept => Need::ZeroByDrive(Some(here + settings.offset)),
            CountAtHome::Unknown if !(at_home || count.is_set_by_drive) => {
                Need::Report(FaultCause::CountKept(here))
            }
            CountAtHome::Unknown | CountAtHome::Set => Need::ZeroByDrive(None),
        }))
    }

    fn leave(&mut self, plan: &HomingPlan) -> Option<Need> {
        match plan.search {
            Search::ByDrive {
                leave_switched_on: true,
                ..
            } => {
                self.begin(Stage::Leaving);
                None
            }
            _ => self.realign(AlignIn::OperationEnabled),
        }
    }

    fn realign(&mut self, state: AlignIn) -> Option<Need> {
        self.begin(Stage::Returning);
        Some(Need::Realign(state))
    }
}
