//! What callers ask of an axis, and the checks that come before anything is sent.

use std::time::Duration;

use serde_json::Value as Json;

use super::state::{Axis, Contact, Goal, Phase};
use crate::base::Cause;
use crate::motion::Zero;
use crate::stepper::command::{Brake, Command, Target};
use crate::stepper::drive::Power;
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::function::{Call, Needs};
use crate::stepper::link::Link;
use crate::stepper::parameter::{Parameter, Value};

fn deny<T>(cause: Cause, words: impl Into<String>) -> Attempt<T> {
    Err(Failure::Denied(cause, words.into()))
}

/// A setting or a function that the drive turns down is no fault of the machine.
fn harmless<T>(result: Attempt<T>) -> Attempt<T> {
    result.map_err(|failure| match failure {
        Failure::Refused(words) => Failure::input(words),
        other => other,
    })
}

impl Axis {
    /// The stop that a command is, or begins with, has been taken up already.
    pub fn command(&mut self, link: &mut Link, command: Command) -> Attempt {
        match command {
            Command::Enable => return self.enable(link),
            Command::Disable => {
                self.status.enabled = false;
                self.power_off_at_rest = true;
                self.confirm_stop(link)?;
                return self.pursue_goal(link);
            }
            _ if command.brake().is_some() => return self.confirm_stop(link),
            _ => {}
        }
        // `Steppers` carries out a reset, because it has to wait for standstill.
        let Some(goal) = self.checked_goal(command)? else {
            return Ok(());
        };
        self.begin_command();
        self.goal = Some(goal);
        if goal == Goal::Home {
            self.status.zero.void();
        }
        // A start takes several exchanges, and a stop must see by then that the axis is busy.
        self.publish();
        if self.is_idle() {
            // Even a move of no length is done only once a later sample has shown it.
            self.seen.times_at_rest = 0;
        }
        match self.pursue_goal(link) {
            // The goal stands, and the polls take it up unless the stop is for this axis.
            Err(Failure::Interrupted) => Ok(()),
            pursued => pursued,
        }
    }

    /// The same command, if it would be taken now, with the end of a move made final.
    pub fn vet(&self, command: Command) -> Attempt<Command> {
        Ok(match (self.checked_goal(command)?, command) {
            (Some(Goal::Move { target, .. }), Command::Move { speed, .. }) => Command::Move {
                target: Target::Vetted(target),
                speed,
            },
            _ => command,
        })
    }

    /// Nothing for a command that moves nothing.
    fn checked_goal(&self, command: Command) -> Attempt<Option<Goal>> {
        let goal = match command {
            _ if !command.moves() => return Ok(None),
            Command::Move { target, speed } => self.checked_move(target, speed)?,
            Command::Jog(velocity) => Goal::Jog(self.checked_speed("jog", velocity)?),
            _ if self.config.homing().is_none() => {
                let words = "it has no homing; add `homing = {}` to its table in the machine file";
                return deny(Cause::BadInput, words);
            }
            _ => Goal::Home,
        };
        self.require_leave_to_move()?;
        self.require_way_free(goal)?;
        Ok(Some(goal))
    }

    fn enable(&mut self, link: &mut Link) -> Attempt {
        self.require_no_fault()?;
        if self.status.enabled {
            return Ok(());
        }
        // An axis that is still ramping down after `Disable` has its current yet.
        if !self.is_busy() {
            self.make_ready(link)?;
            // If this is interrupted, the current does not stay on unasked.
            self.power_off_at_rest = true;
            self.drive.set_power(link, Power::On)?;
            self.look(link)?;
            self.arrived_at = None;
        }
        self.power_off_at_rest = false;
        self.status.enabled = true;
        self.pass_on_caution();
        Ok(())
    }

    fn confirm_stop(&mut self, link: &mut Link) -> Attempt {
        if let Err(Failure::Interrupted) = self.attempt(link, Self::send_stop_in_contact) {
            return Err(Failure::Interrupted);
        }
        self.require_no_doubt(link)
    }

    fn checked_move(&self, target: Target, speed: Option<f64>) -> Attempt<Goal> {
        let is_vetted = matches!(target, Target::Vetted(_));
        let target = match (target, self.goal) {
            (Target::At(_), _) if self.status.zero == Zero::Lost => {
                self.require_no_fault()?;
                let words = "it may have lost its count since it was homed; home it before a move to a position";
                return deny(Cause::HomeLost, words);
            }
            (Target::At(target) | Target::Vetted(target), _) => target,
            (Target::By(distance), Some(Goal::Move { target, .. })) => {
                target.saturating_add(distance)
            }
            (Target::By(distance), _) => {
                let from = self.arrived_at.unwrap_or(self.status.position);
                from.saturating_add(distance)
            }
        };
        let position = self.status.position;
        // From beyond the travel, the way back is open.
        if let Some((low, high)) = self.config.travel.filter(|_| !is_vetted)
            && !(low.min(position)..=high.max(position)).contains(&target)
        {
            let words =
                format!("the target {target} is outside its travel of {low} to {high} steps");
            return deny(Cause::BeyondTravel, words);
        }
        let (kind, limit) = (self.config.kind, self.config.kind.model().counter_limit());
        if target.abs_diff(position) > 2 * limit as u64 {
            let words = format!("the target {target} is too far: {kind} counts to ±{limit} steps");
            return deny(Cause::BeyondTravel, words);
        }
        let most = self.config.max_velocity;
        let speed = speed.map_or(Ok(most), |speed| {
            self.checked_speed("move", speed.clamp(0.0, most))
        })?;
        Ok(Goal::Move { target, speed })
    }

    fn checked_speed(&self, verb: &str, velocity: f64) -> Attempt<f64> {
        let (least, most) = (self.drive.least_speed(), self.config.max_velocity);
        if (least..=most).contains(&velocity.abs()) {
            return Ok(velocity);
        }
        let cause = match velocity.abs() > most {
            true => Cause::TooFast {
                fitting_share: Some(most / velocity.abs()),
            },
            false => Cause::BadInput,
        };
        let words =
            format!("it cannot {verb} at {velocity} steps/s; choose a speed of {least} to {most}");
        deny(cause, words)
    }

    fn require_way_free(&self, goal: Goal) -> Attempt {
        let direction = match goal {
            Goal::Move { target, .. } => target - self.status.position,
            Goal::Jog(velocity) => velocity.signum() as i64,
            Goal::Home => 0,
        };
        if self.seen.sample.blocked(direction) {
            let side = if direction > 0 {
                "positive"
            } else {
                "negative"
            };
            let words = format!("it is on the {side} limit switch; move the other way");
            return deny(Cause::OnLimitSwitch, words);
        }
        Ok(())
    }

    fn require_no_fault(&self) -> Attempt {
        self.status.fault.as_ref().map_or(Ok(()), |fault| {
            let words = self.config.without_name(fault);
            let words = format!("it has a fault, which needs a reset: {words}");
            deny(fault.cause(), words)
        })
    }

    fn require_leave_to_move(&self) -> Attempt {
        self.require_no_fault()?;
        if let Some(fault) = self.shared.first_fault() {
            let words = format!("another axis has a fault, which needs a reset: {fault}");
            return deny(fault.cause(), words);
        }
        if !self.status.enabled || self.contact != Contact::Ready {
            return deny(Cause::NotEnabled, "it is not enabled; enable it first");
        }
        let (least, most) = (self.drive.least_speed(), self.config.max_velocity);
        if least > most {
            return Err(Failure::input(format!(
                "its min_speed of {least} steps/s is above max_velocity; lower it to {most} or less"
            )));
        }
        Ok(())
    }

    fn require_standstill(&self) -> Attempt {
        if self.status.doubt.is_some() {
            self.require_no_fault()?;
        }
        if self.is_busy() {
            return deny(Cause::Busy, "it is moving; stop it or wait for it first");
        }
        Ok(())
    }

    pub fn read(&mut self, link: &mut Link, parameter: &Parameter) -> Attempt<Value> {
        harmless(self.drive.read(link, parameter))
    }

    pub fn write(&mut self, link: &mut Link, parameter: &Parameter, value: f64) -> Attempt {
        self.require_standstill()?;
        self.look_at_rest(link)?;
        harmless(self.drive.write(link, parameter, value))?;
        self.config.set(parameter.name, value);
        if parameter.changes_count {
            // The counter may be cleared, though the axis stays where it is.
            self.seen.counter_set = true;
            self.status.zero.void();
        }
        self.pass_on_caution();
        self.look_at_rest(link)
    }

    pub fn store(&mut self, link: &mut Link) -> Attempt<Duration> {
        self.require_standstill()?;
        self.look_at_rest(link)?;
        self.drive.store(link)
    }

    pub fn finish_storing(&mut self, link: &mut Link) -> Attempt {
        if self.require_standstill().is_err() {
            return Ok(());
        }
        self.drive.finish_storing(link)?;
        self.look_at_rest(link)
    }

    pub fn call(&mut self, link: &mut Link, call: &Call) -> Attempt<Json> {
        if call.function.needs != Needs::Nothing {
            self.require_standstill()?;
            self.look_at_rest(link)?;
        }
        if call.function.name == "preset" {
            self.set_position(link, call.numbers[0])?;
            return Ok(Json::Null);
        }
        if !call.function.moves() {
            return harmless(self.drive.call(link, call));
        }
        self.require_leave_to_move()?;
        self.phase = Phase::Function(self.start(link));
        match self.drive.call(link, call) {
            Err(denial @ Failure::Denied(..)) => {
                self.phase = Phase::Idle;
                Err(denial)
            }
            Err(Failure::Interrupted) => {
                self.owe_stop(link, Brake::Ramp);
                Err(Failure::stopped())
            }
            answer => {
                self.begin_command();
                self.phase = Phase::Function(self.start(link));
                answer
            }
        }
    }
}
