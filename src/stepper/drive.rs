//! The seam between an axis and one make of drive.

use std::time::Duration;

use serde_json::Value as Json;

use super::command::Brake;
use super::config::HomingPlan;
use super::failure::{Attempt, Failure};
use super::function::Call;
use super::link::Link;
use super::parameter::{Parameter, Value};
use crate::base::Cause;

/// One look at a drive. A counter is final once two samples in a row have shown it at rest.
#[derive(Clone, Debug, Default)]
pub(super) struct Sample {
    pub counter: i64,
    pub moving: bool,
    /// The drive answers nothing for now, so the counter is that of an earlier sample.
    pub stale: bool,
    /// In steps/s and without sign, from a drive that reports it.
    pub speed: Option<f64>,
    pub at_negative_limit: bool,
    pub at_positive_limit: bool,
    pub alarm: Option<(Cause, String)>,
    pub warning: Option<&'static str>,
}

impl Sample {
    /// Whether a limit switch bars the way. Only the sign of `direction` counts.
    pub fn blocked(&self, direction: i64) -> bool {
        (direction > 0 && self.at_positive_limit) || (direction < 0 && self.at_negative_limit)
    }
}

/// A move of `distance` steps from the counter value `from`, at `speed` steps/s.
#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    pub from: i64,
    pub distance: i64,
    pub speed: f64,
}

impl Move {
    pub fn target(&self) -> i64 {
        self.from + self.distance
    }
}

/// What a drive can change without stopping first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OnTheFly {
    Nothing,
    /// A new move at the same speed replaces the running one, from wherever it has got to.
    Renewal,
    /// The speed, and a target that lies further on.
    SpeedAndTarget,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Power {
    Off,
    On,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Search {
    GoesOn,
    AtHome,
}

/// No method waits for motion, and only those that say so start any.
///
/// From `prepare` on, the drive holds a witness: a value that a restart would change. Every sample
/// and every start of motion looks at it, and fails once with `Restarted` if it is gone.
pub(super) trait Drive: Send {
    /// Makes sure of what is at the other end, and changes nothing there.
    fn identify(&mut self, link: &mut Link) -> Attempt;
    /// Identifies the drive, and tells it to stop if it is running.
    fn attach(&mut self, link: &mut Link) -> Attempt;
    /// At standstill: clears old alarms, sets the ramps and the witness, and arms the watchdog.
    fn prepare(&mut self, link: &mut Link) -> Attempt;
    /// Before closing: disarms the watchdog, and puts back what was borrowed.
    fn release(&mut self, link: &mut Link) -> Attempt;
    fn sample(&mut self, link: &mut Link) -> Attempt<Sample>;
    fn set_power(&mut self, link: &mut Link, power: Power) -> Attempt;
    /// Starts the move, or as much of it as the drive takes at once. Gives the distance begun.
    fn start_move(&mut self, link: &mut Link, wanted: Move) -> Attempt<i64>;
    /// Starts motion without end, which only a drive with a watchdog is asked for.
    fn start_run(&mut self, _link: &mut Link, _velocity: f64) -> Attempt {
        Err(Failure::input(
            "a drive without a watchdog cannot run without end",
        ))
    }
    fn stop(&mut self, link: &mut Link, brake: Brake) -> Attempt;
    /// Starts the first stage of homing.
    fn start_homing(&mut self, link: &mut Link, plan: &HomingPlan) -> Attempt;
    /// At rest after a stage of homing: starts the next, if there is one.
    fn continue_homing(&mut self, link: &mut Link, plan: &HomingPlan) -> Attempt<Search>;
    /// Sets the counter, as far as the drive allows. The axis keeps whatever offset remains.
    fn preset(&mut self, link: &mut Link, counter: i64) -> Attempt;
    fn read(&mut self, link: &mut Link, parameter: &Parameter) -> Attempt<Value>;
    fn write(&mut self, link: &mut Link, parameter: &Parameter, value: f64) -> Attempt;
    /// Gives the time that the drive goes on writing after its answer.
    fn store(&mut self, link: &mut Link) -> Attempt<Duration>;
    /// Puts back what `store` had to keep out of the flash.
    fn finish_storing(&mut self, _link: &mut Link) -> Attempt {
        Ok(())
    }
    /// Carries out one of the make's own functions, which may start motion.
    fn call(&mut self, link: &mut Link, call: &Call) -> Attempt<Json>;
    /// The lowest speed as the drive is set now, in steps/s.
    fn least_speed(&self) -> f64;
    /// What the user should know of how the drive is set now.
    fn caution(&self) -> Option<String> {
        None
    }
    fn on_the_fly(&self) -> OnTheFly {
        OnTheFly::Nothing
    }
    /// How far from its target a counter fed by an encoder may come to rest, in steps.
    fn tolerance(&self) -> i64 {
        0
    }
}
