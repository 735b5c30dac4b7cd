//! Motion that the drive plans itself: the set-point handshake of profile position mode.

use std::time::Duration;

use super::feedback::Feedback;
use super::setup::{SETTLE_TIME, Setup, Timer};
use crate::ds402::ControlWord;
use crate::master::event::FaultCause;
use crate::motion::Counts;

/// For status bit 12 to fall, and to rise. The shaft judges a drive that does neither.
const HANDSHAKE_TIME: Duration = Duration::from_millis(250);
/// A shaft that stands for this long will go no further, whatever status bit 10 says.
const STANDING_TIME: Duration = Duration::from_secs(1);
/// How far ahead a jog puts its target. Twice this would overflow a drive's distance.
const HORIZON: i64 = 1 << 30;

/// What the drive is to do, in the axis's coordinates.
#[derive(Clone, Copy, PartialEq)]
pub struct Leg {
    /// For a jog, the end of the travel or of the drive's count.
    pub end: Counts,
    /// In turns a second, at full feed.
    pub speed: f64,
    /// For a jog: how much longer.
    pub lasting: Option<Duration>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The target and the speed have yet to be written.
    Due,
    Writing,
    Written,
    /// Control bit 4 is high.
    Offering,
    Running,
    /// The feed is zero.
    Paused,
    Halting,
}

/// How a leg has ended. The shaft stands.
pub enum End {
    At(Counts),
    Halted,
}

pub struct Trip {
    /// Nothing at rest.
    leg: Option<(Leg, Stage)>,
    timer: Timer,
    /// The target and the speed that the drive has or is about to get.
    set_point: (Counts, f64),
    /// The shaft has no business outside these two.
    span: (Counts, Counts),
    is_taken: bool,
    /// The drive has heard the halt bit of a pause, and stands.
    has_paused: bool,
    /// A drive goes on to its old target when the halt bit falls, so that waits for a new one.
    is_halted: bool,
}

impl Trip {
    pub fn new() -> Self {
        Self {
            leg: None,
            timer: Timer::default(),
            set_point: (Counts(0), 0.0),
            span: (Counts(0), Counts(0)),
            is_taken: false,
            has_paused: false,
            is_halted: true,
        }
    }

    fn stage(&self) -> Option<Stage> {
        self.leg.map(|(_, stage)| stage)
    }

    fn begin(&mut self, stage: Stage) {
        self.leg = self.leg.map(|(leg, _)| (leg, stage));
        self.timer = Timer::default();
        self.has_paused = false;
        self.is_halted = match stage {
            Stage::Paused | Stage::Halting => true,
            Stage::Offering => false,
            _ => self.is_halted,
        };
    }

    pub fn is_under_way(&self) -> bool {
        self.leg.is_some()
    }

    /// Whether the drive may be moving, or about to.
    pub fn is_going(&self) -> bool {
        self.stage().is_some() && !self.has_paused
    }

    /// Nothing once it has been told to stop.
    pub fn leg(&self) -> Option<Leg> {
        let going = self.leg.filter(|&(_, stage)| stage != Stage::Halting);
        going.map(|(leg, _)| leg)
    }

    /// Replaces the leg before.
    pub fn start(&mut self, leg: Leg, position: Counts) {
        let is_same = |old: Leg| (old.end, old.speed) == (leg.end, leg.speed);
        match self.stage() {
            Some(stage) if self.leg().is_some_and(is_same) => self.leg = Some((leg, stage)),
            stage => {
                if stage.is_none() {
                    self.span = (position, position);
                    self.set_point.0 = position;
                }
                self.leg = Some((leg, Stage::Due));
                self.begin(Stage::Due);
            }
        }
    }

    pub fn halt(&mut self) {
        if self.leg().is_some() {
            self.begin(Stage::Halting);
        }
    }

    /// For a drive that no longer operates in this mode.
    pub fn forget(&mut self) {
        self.leg = None;
        self.is_halted = true;
    }

    /// Only once the set-point has been in the process image.
    pub fn wants_writing(&self) -> bool {
        self.stage() == Some(Stage::Due) && self.timer.cycles() > 1
    }

    pub fn begin_writing(&mut self) {
        self.begin(Stage::Writing);
    }

    /// It counts only if the set-point is still the one that was asked for.
    pub fn end_writing(&mut self) {
        if self.stage() == Some(Stage::Writing) {
            self.begin(Stage::Written);
        }
    }

    pub fn set_point(&self) -> Option<(Counts, f64)> {
        self.leg.map(|_| self.set_point)
    }

    /// The bits of the control word that belong to the mode.
    pub fn control_bits(&self) -> ControlWord {
        match self.stage() {
            Some(Stage::Offering) => ControlWord::START | ControlWord::CHANGE_AT_ONCE,
            _ if self.is_halted => ControlWord::HALT,
            _ => ControlWord::default(),
        }
    }

    pub fn step(
        &mut self,
        (position, feed): (Counts, f64),
        feedback: &Feedback,
        setup: &Setup,
    ) -> Result<Option<End>, FaultCause> {
        let Some((leg, _)) = &mut self.leg else {
            return Ok(None);
        };
        leg.lasting = leg.lasting.map(|left| left.saturating_sub(setup.period));
        let leg = *leg;
        self.steer(leg, position, feed);
        self.timer.tick();
        let outside = position - position.clamp(self.span.0, self.span.1);
        if outside.0.abs() > setup.plan.max_following_error.0 {
            return Err(FaultCause::OffCourse(outside));
        }
        let heard = self.timer.is_past_round_trip(setup) && feedback.is_fresh();
        let is_overdue = self.timer.time(setup) > HANDSHAKE_TIME;
        let acknowledges = feedback.status.set_point_acknowledge();
        match self.stage() {
            Some(Stage::Written) if heard && (!acknowledges || is_overdue) => {
                self.begin(Stage::Offering);
            }
            Some(Stage::Offering) if heard && (acknowledges || is_overdue) => {
                self.is_taken = acknowledges;
                self.begin(Stage::Running);
            }
            Some(Stage::Running) if heard => return self.watch_run(position, feedback, setup),
            Some(Stage::Halting) if heard && feedback.is_still() && feedback.age == 0 => {
                self.leg = None;
                return Ok(Some(End::Halted));
            }
            Some(Stage::Paused) if feedback.is_still() && heard => {
                self.has_paused = true;
                self.timer = Timer::default();
            }
            Some(Stage::Halting | Stage::Paused)
                if self.timer.time(setup) > SETTLE_TIME + setup.plan.limits.stop_time() =>
            {
                return Err(FaultCause::DoesNotStop);
            }
            _ => {}
        }
        Ok(None)
    }

    /// Gives the drive a new set-point whenever the one that it has will not do.
    fn steer(&mut self, leg: Leg, position: Counts, feed: f64) {
        let (target, speed) = self.set_point;
        let ahead = match leg.lasting {
            Some(_) => position + Counts((leg.end - position).0.clamp(-HORIZON, HORIZON)),
            None => leg.end,
        };
        let runs_out = target != leg.end && (target - position).0.abs() < HORIZON / 2;
        let is_stale = speed != leg.speed * feed || runs_out;
        match self.stage() {
            None | Some(Stage::Halting) => {}
            _ if leg.lasting == Some(Duration::ZERO) => self.begin(Stage::Halting),
            Some(Stage::Paused) if feed == 0.0 => {}
            _ if feed == 0.0 => self.begin(Stage::Paused),
            Some(Stage::Paused) => self.begin(Stage::Due),
            Some(Stage::Running) if is_stale => self.begin(Stage::Due),
            _ => {}
        }
        if self.stage() == Some(Stage::Due) && self.timer.cycles() == 0 {
            self.set_point = (ahead, leg.speed * feed);
            self.span = (self.span.0.min(ahead), self.span.1.max(ahead));
        }
    }

    fn watch_run(
        &mut self,
        position: Counts,
        feedback: &Feedback,
        setup: &Setup,
    ) -> Result<Option<End>, FaultCause> {
        let (target, speed) = self.set_point;
        let (plan, distance) = (&setup.plan, target - position);
        // A slow shaft takes long to leave the distance within which it counts as standing.
        let creep = 4.0 * plan.standstill.0 as f64 / (speed * plan.limits.counts_per_turn);
        let stood = feedback.still_for.min(self.timer.time(setup));
        let stays = stood.as_secs_f64() > STANDING_TIME.as_secs_f64() + creep;
        let window = match self.is_taken {
            true => plan.position_window,
            false => plan.standstill,
        };
        let says_so = feedback.status.target_reached() && feedback.is_still() && feedback.age == 0;
        match distance.0.abs() <= window.0 {
            true if says_so || stays => {
                self.leg = None;
                Ok(Some(End::At(target)))
            }
            false if stays && !self.is_taken => Err(FaultCause::SetPointIgnored(feedback.status)),
            false if stays => Err(FaultCause::OffTarget(distance)),
            _ => Ok(None),
        }
    }
}
