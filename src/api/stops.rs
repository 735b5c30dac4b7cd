//! Slowing, pausing and stopping. These work under a fault too.

use std::sync::Arc;
use std::time::Duration;

use super::event::EventKind;
use super::handle::{Machine, servos, steppers};
use crate::base::Result;
use crate::config::{AxisDescription, Role};
use crate::master::{Command, FaultCause};
use crate::motion::{AxisSet, Outcome};
use crate::runtime::Pauser;
use crate::stepper::{self, Brake};

/// A pause may take this many of the longest stop on a line, and this long to settle.
const PAUSE_STOPS: u32 = 6;
const PAUSE_SETTLING: Duration = Duration::from_secs(3);

impl Machine {
    /// Ramps to rest, confirms standstill, and switches the power off.
    ///
    /// # Errors
    ///
    /// As [`stop`](Self::stop), and if a drive keeps its power.
    pub fn disable(&mut self, axes: &[&str]) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let mut on = shared.description.select_motors(axes)?;
        on.retain(|axis| self.is_enabled(axis));
        self.bring_to_rest(axes, Command::Disable, stepper::Command::Disable)?;
        self.report_steppers(&on, EventKind::Disabled, "disabled");
        Ok(())
    }

    /// Ramps to rest within the limits, with any axes that share a move or a path with these.
    /// They keep to their line or their path.
    ///
    /// # Errors
    ///
    /// Unless every shaft has been seen to stand; or for a fault or a stop that no call has
    /// returned yet.
    pub fn stop(&mut self, axes: &[&str]) -> Result<()> {
        self.bring_to_rest(axes, Command::Stop, stepper::Command::Stop(Brake::Ramp))
    }

    /// As [`stop`](Self::stop), and then sets the halt bit until the next motion command.
    ///
    /// # Errors
    ///
    /// As [`stop`](Self::stop).
    pub fn halt(&mut self, axes: &[&str]) -> Result<()> {
        self.bring_to_rest(axes, Command::Halt, stepper::Command::Stop(Brake::Ramp))
    }

    /// Has the drives brake on their own ramps. A servo is then disabled.
    ///
    /// # Errors
    ///
    /// As [`disable`](Self::disable).
    pub fn quick_stop(&mut self, axes: &[&str]) -> Result<()> {
        self.bring_to_rest(
            axes,
            Command::QuickStop,
            stepper::Command::Stop(Brake::Quick),
        )
    }

    /// Scales the speed of all motion, the running one too, by 0 to 1. At 0 it waits.
    ///
    /// # Errors
    ///
    /// If `feed` is outside that range.
    pub fn set_feed(&mut self, feed: f64) -> Result<()> {
        self.remote().set_feed(feed)
    }

    /// Brings all motion to rest on its line or its path, and holds it until
    /// [`resume`](Self::resume). A stop that leaves nothing to resume ends the pause too, and so
    /// does the reset after a fault.
    ///
    /// # Errors
    ///
    /// As [`stop`](Self::stop).
    pub fn pause(&mut self) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        shared.change_feed(|levels| levels.pause(Pauser::Commander));
        self.catch_up()?;
        shared.steppers.tell(stepper::Steppers::refresh);
        let description = &shared.description;
        let stop_times = description.plan.axes.iter().map(|a| a.limits.stop_time());
        let patience = stop_times.max().unwrap_or_default() * PAUSE_STOPS + PAUSE_SETTLING;
        let deadline = self.elapsed() + patience;
        while let Some(axis) = description.axes.iter().find(|axis| !self.stands(axis)) {
            if let Some(servo) = axis.role.servo().filter(|_| self.elapsed() > deadline) {
                self.quick_stop(&[&axis.name])?;
                return Err(description.axis_error(servo, FaultCause::DoesNotStop));
            }
            self.pass_cycle()?;
            self.check_for_new_trouble()?;
        }
        self.check_for_new_trouble()
    }

    /// Ends a pause. The motion goes on at the feed that is set, and the call returns at once.
    pub fn resume(&mut self) {
        self.remote().resume();
    }

    /// Whether this handle has paused the machine, so that it must not wait for a motion.
    #[doc(hidden)]
    pub fn is_paused(&self) -> bool {
        self.shared.levels.is_paused(Pauser::Commander)
    }

    pub(super) fn end_own_pause(&self) {
        if self.is_paused() {
            (self.shared).change_feed(|levels| levels.end_pause(Pauser::Commander));
        }
    }

    fn stands(&self, axis: &AxisDescription) -> bool {
        !self.is_busy(axis)
            || match axis.role {
                Role::Servo(servo) => self.view(servo).stands,
                Role::Stepper(stepper) => self.shared.steppers.status(stepper).stands,
                Role::Encoder(_) => true,
            }
    }

    /// One stepper that cannot be reached spares no other.
    fn bring_to_rest(
        &mut self,
        axes: &[&str],
        command: fn(AxisSet) -> Command,
        order: stepper::Command,
    ) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let description = &shared.description;
        let axes = description.select_motors(axes)?;
        let brake = order.brake().unwrap_or(Brake::Ramp);
        // All are on their way before any is waited for.
        (shared.steppers).tell(|all| all.stop(steppers(&axes), brake));
        let mut outcome = self.command(command(servos(&axes)));
        let motors = description.plan.with_partners(servos(&axes));
        self.untold = self.untold - motors;
        for axis in &axes {
            outcome = outcome.and(self.order_steppers(&[axis], |_| order));
        }
        while axes.iter().any(|axis| self.is_busy(axis)) {
            self.pass_cycle()?;
        }
        for servo in motors.iter() {
            if let Some(Outcome::Failed(cause)) = self.view(servo).outcome {
                outcome = outcome.and(Err(description.stop_error(servo, cause)));
            }
        }
        if !self.has_motion_to_resume() {
            self.end_own_pause();
        }
        let outcome = self.check_for_new_trouble().and(outcome);
        let doubt = |stepper| shared.steppers.status(stepper).doubt;
        steppers(&axes)
            .into_iter()
            .find_map(doubt)
            .map_or(outcome, Err)
    }

    fn has_motion_to_resume(&self) -> bool {
        self.shared
            .description
            .axes
            .iter()
            .any(|axis| match axis.role {
                Role::Servo(servo) => self.view(servo).under_way,
                Role::Stepper(_) | Role::Encoder(_) => self.is_busy(axis),
            })
    }
}
