//! The seam between an axis and one make of drive.

use serde_json::Value as Json;

use super::config::HomingPlan;
use super::failure::{Attempt, Failure};
use super::function::Call;
use super::link::Link;
use super::parameter::{Parameter, Value};

/// One look at a drive. `moving` is read before `counter`, so a counter at rest is final.
#[derive(Clone, Debug, Default)]
pub(super) struct Sample {
    pub counter: i64,
    pub moving: bool,
    /// In steps/s and without sign, from a drive that reports it.
    pub speed: Option<f64>,
    pub at_negative_limit: bool,
    pub at_positive_limit: bool,
    pub alarm: Option<String>,
}

impl Sample {
    pub fn blocked(&self, positive: bool) -> bool {
        if positive {
            self.at_positive_limit
        } else {
            self.at_negative_limit
        }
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

/// No method waits for motion, and only those that say so start any.
pub(super) trait Drive: Send {
    /// Makes sure of what is at the other end, and tells it to stop if it is running.
    fn attach(&mut self, link: &mut Link) -> Attempt;
    /// At standstill: clears old alarms, sets the ramps and arms the watchdog.
    fn prepare(&mut self, link: &mut Link) -> Attempt;
    /// Before closing: disarms the watchdog.
    fn release(&mut self, _link: &mut Link) -> Attempt {
        Ok(())
    }
    fn sample(&mut self, link: &mut Link) -> Attempt<Sample>;
    fn set_power(&mut self, link: &mut Link, on: bool) -> Attempt;
    /// Starts the move, or as much of it as the drive takes at once. Gives the distance begun.
    fn start_move(&mut self, link: &mut Link, wanted: Move) -> Attempt<i64>;
    /// Starts motion without end, which only a drive with a watchdog is asked for.
    fn start_run(&mut self, _link: &mut Link, _velocity: f64) -> Attempt {
        Err(Failure::Input(
            "a drive without a watchdog cannot run without end".into(),
        ))
    }
    fn stop(&mut self, link: &mut Link, quick: bool) -> Attempt;
    /// Starts the next stage of homing, the first if `begin`. Gives true when none is left.
    fn home(&mut self, link: &mut Link, plan: &HomingPlan, begin: bool) -> Attempt<bool>;
    /// Sets the counter, as far as the drive allows. The axis keeps whatever offset remains.
    fn preset(&mut self, link: &mut Link, counter: i64) -> Attempt;
    fn read(&mut self, link: &mut Link, parameter: &Parameter) -> Attempt<Value>;
    fn write(&mut self, link: &mut Link, parameter: &Parameter, value: f64) -> Attempt;
    fn store(&mut self, link: &mut Link) -> Attempt;
    /// Carries out one of the make's own functions, which may start motion.
    fn call(&mut self, link: &mut Link, call: &Call) -> Attempt<Json>;
    /// The lowest speed as the drive is set now, in steps/s.
    fn least_speed(&self) -> f64;
    fn on_the_fly(&self) -> OnTheFly {
        OnTheFly::Nothing
    }
    /// How far from its target a counter fed by an encoder may come to rest, in steps.
    fn tolerance(&self) -> i64 {
        0
    }
}
