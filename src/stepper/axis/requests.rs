//! What callers ask of an axis, and the checks that come before anything is sent.

use serde_json::Value as Json;

use super::state::{Axis, Contact, Goal, Phase};
use crate::stepper::command::Command;
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::function::{Call, Needs};
use crate::stepper::kind::Kind;
use crate::stepper::link::Link;
use crate::stepper::parameter::{Parameter, Value};

fn refuse<T>(cause: impl Into<String>) -> Attempt<T> {
    Err(Failure::Input(cause.into()))
}

/// A setting or a function that the drive turns down is no fault of the machine.
fn harmless<T>(outcome: Attempt<T>) -> Attempt<T> {
    outcome.map_err(|failure| match failure {
        Failure::Refused(cause) => Failure::Input(cause),
        other => other,
    })
}

impl Axis {
    pub fn command(&mut self, link: &mut Link, command: Command) -> Attempt {
        let goal = match command {
            Command::Enable => return self.enable(link),
            Command::Disable => {
                self.status.enabled = false;
                self.power_off_at_rest = true;
                self.stop(link, false)?;
                return self.pursue_goal(link);
            }
            Command::Stop | Command::Jog(0.0) => return self.stop(link, false),
            Command::QuickStop => {
                self.stop(link, true)?;
                if self.config.kind == Kind::Ministep {
                    return refuse("ministep has no immediate stop, so it stops on its ramp");
                }
                return Ok(());
            }
            // `Steppers` carries out a reset, because it has to wait for standstill.
            Command::Reset => return Ok(()),
            Command::MoveTo(target) => self.checked_move(target)?,
            Command::MoveBy(distance) => {
                let from = match self.goal {
                    Some(Goal::Move(target)) => target,
                    _ => self.arrived_at.unwrap_or(self.status.position),
                };
                self.checked_move(from.saturating_add(distance))?
            }
            Command::Jog(velocity) => self.checked_jog(velocity)?,
            Command::Home if self.config.homing().is_none() => {
                return refuse(
                    "it has no homing; add `homing = {}` to its table in the machine file",
                );
            }
            Command::Home => Goal::Home,
        };
        self.require_leave_to_move()?;
        self.goal = Some(goal);
        self.pursue_goal(link)?;
        link.check_no_stop_waits()
    }

    fn enable(&mut self, link: &mut Link) -> Attempt {
        self.require_no_fault()?;
        if !self.status.enabled {
            // An axis that is still ramping down after `Disable` has its current yet.
            if !std::mem::take(&mut self.power_off_at_rest) || !self.is_busy() {
                // A drive that lost its supply while disabled has forgotten its watchdog.
                self.make_ready(link)?;
                self.drive.set_power(link, true)?;
                self.look(link)?;
                self.arrived_at = None;
            }
            self.status.enabled = true;
        }
        Ok(())
    }

    fn stop(&mut self, link: &mut Link, quick: bool) -> Attempt {
        self.goal = None;
        if self.is_lost() {
            self.phase = Phase::stopping(quick);
            return self.regain_contact(link);
        }
        if self.is_busy() {
            self.halt(link, quick)
        } else {
            Ok(())
        }
    }

    fn checked_move(&self, target: i64) -> Attempt<Goal> {
        if let Some((low, high)) = self.config.travel
            && !(low..=high).contains(&target)
        {
            return refuse(format!(
                "the target {target} is outside its travel of {low} to {high} steps"
            ));
        }
        let (kind, limit) = (self.config.kind, self.config.kind.model().counter_limit());
        if target.abs_diff(self.status.position) > 2 * limit as u64 {
            return refuse(format!(
                "the target {target} is too far: {kind} counts to ±{limit} steps"
            ));
        }
        Ok(Goal::Move(target))
    }

    fn checked_jog(&self, velocity: f64) -> Attempt<Goal> {
        let (least, most) = (self.drive.least_speed(), self.config.max_velocity);
        if !(least..=most).contains(&velocity.abs()) {
            return refuse(format!(
                "it cannot jog at {velocity} steps/s; choose {least} to {most}, in either direction"
            ));
        }
        Ok(Goal::Jog(velocity))
    }

    fn require_no_fault(&self) -> Attempt {
        match &self.status.fault {
            Some(fault) => Err(Failure::Drive(format!(
                "it has a fault, which needs a reset: {fault}"
            ))),
            None => Ok(()),
        }
    }

    fn require_leave_to_move(&self) -> Attempt {
        self.require_no_fault()?;
        if let Some((name, fault)) = self.shared.first_fault() {
            return Err(Failure::Held(format!(
                "axis {name} has a fault, which needs a reset: {fault}"
            )));
        }
        if !self.status.enabled || self.contact != Contact::Ready {
            return refuse("it is not enabled; enable it first");
        }
        let (least, most) = (self.drive.least_speed(), self.config.max_velocity);
        if least > most {
            return refuse(format!(
                "its min_speed of {least} steps/s is above max_velocity; lower it to {most} or less"
            ));
        }
        Ok(())
    }

    fn require_standstill(&self) -> Attempt {
        if self.is_lost() {
            self.require_no_fault()?;
        }
        if self.is_busy() {
            refuse("it is moving; stop it or wait for it first")
        } else {
            Ok(())
        }
    }

    pub fn read(&mut self, link: &mut Link, parameter: &Parameter) -> Attempt<Value> {
        harmless(self.drive.read(link, parameter))
    }

    pub fn write(&mut self, link: &mut Link, parameter: &'static Parameter, value: f64) -> Attempt {
        self.require_standstill()?;
        harmless(self.drive.write(link, parameter, value))?;
        self.settings
            .retain(|(known, _)| known.name != parameter.name);
        self.settings.push((parameter, value));
        // Some settings clear the counter, though the axis stays where it is.
        let before = std::mem::replace(&mut self.sample, self.drive.sample(link)?);
        self.status.homed &= (before.counter - self.sample.counter).abs() <= self.drive.tolerance();
        Ok(())
    }

    pub fn store(&mut self, link: &mut Link) -> Attempt {
        self.require_standstill()?;
        self.drive.store(link)
    }

    pub fn call(&mut self, link: &mut Link, call: &Call) -> Attempt<Json> {
        if call.function.needs != Needs::Nothing {
            self.require_standstill()?;
        }
        if call.function.name == "preset" {
            return self
                .set_position(link, call.numbers[0])
                .map(|()| Json::Null);
        }
        if !call.function.moves() {
            return harmless(self.drive.call(link, call));
        }
        self.require_leave_to_move()?;
        self.phase = Phase::Function(self.start());
        let answer = self.drive.call(link, call);
        if let Err(Failure::Input(_)) = answer {
            self.phase = Phase::Idle;
        }
        answer
    }
}
