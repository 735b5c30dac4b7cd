//! Enabling, homing and jogging, and the start of any motion, for servos and steppers alike.

use std::sync::Arc;
use std::time::Duration;

use super::event::EventKind;
use super::handle::{Machine, servos};
use crate::base::{Cause, ErrorKind, Result};
use crate::config::{AxisDescription, Role, Version};
use crate::master::Command;
use crate::motion::{AxisSet, Zero};
use crate::stepper;

impl Machine {
    /// Switches the power on. The axes stay where they are.
    ///
    /// # Errors
    ///
    /// If a drive does not enable, or its settings differ from the machine file. A stop meanwhile
    /// leaves the axes disabled.
    pub fn enable(&mut self, axes: &[&str]) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let mut off = shared.description.select(axes)?;
        self.check_health()?;
        self.verify_keypads()?;
        off.retain(|axis| !self.is_enabled(axis));
        self.command(Command::Enable(servos(&off)))?;
        self.untold |= servos(&off);
        let ordered = self.order_steppers(&off, |_| stepper::Command::Enable);
        let (off_servos, off_steppers): (Vec<_>, Vec<_>) =
            off.iter().partition(|axis| axis.role.servo().is_some());
        let enabled = ordered.and_then(|()| self.complete(&off_servos));
        match &enabled {
            Ok(()) => self.report_steppers(&off, EventKind::Enabled, "enabled"),
            Err(error) if error.kind() == ErrorKind::Stopped => {
                self.order_steppers(&off_steppers, |_| stepper::Command::Disable)?;
            }
            Err(_) => {}
        }
        enabled
    }

    /// Finds the zero of each axis, all at once. No names means all that have `homing`.
    ///
    /// # Errors
    ///
    /// Unless every axis has found its zero: see [`start_homing`](Self::start_homing), and
    /// [`HomingFailed`](crate::Cause::HomingFailed).
    pub fn home(&mut self, axes: &[&str]) -> Result<()> {
        self.start_homing(axes)?;
        let shared = Arc::clone(&self.shared);
        let axes = shared.description.select_homing(axes)?;
        self.complete(&axes)
    }

    /// Begins what [`home`](Self::home) does.
    ///
    /// # Errors
    ///
    /// If an axis has no `homing`, is not enabled, is moving, or stands on a limit switch.
    pub fn start_homing(&mut self, axes: &[&str]) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let axes = shared.description.select_homing(axes)?;
        self.set_going(&axes, Command::Home(servos(&axes)), |_| {
            stepper::Command::Home
        })
    }

    /// Runs an axis at a velocity until its next command, or the end of its travel. It returns at once.
    ///
    /// # Errors
    ///
    /// If the axis is not enabled, the velocity is beyond its limit, or it leads further out of
    /// the travel or into a limit switch.
    pub fn jog(&mut self, axis: &str, velocity: f64) -> Result<()> {
        self.jog_for(axis, velocity, Duration::MAX)
    }

    /// A jog that a servo ends by itself after `lasting`. Ending a stepper's is the caller's job.
    #[doc(hidden)]
    pub fn jog_for(&mut self, axis: &str, velocity: f64, lasting: Duration) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let axis = shared.description.axis(axis)?;
        axis.check_takes_commands()?;
        axis.check_velocity(velocity)?;
        let command = match axis.role {
            Role::Servo(servo) => Command::Jog {
                axis: servo,
                turns_per_second: axis.scale.turns(velocity),
                lasting,
            },
            Role::Stepper(_) | Role::Encoder(_) => Command::Stop(AxisSet::EMPTY),
        };
        self.set_going(&[axis], command, |_| {
            stepper::Command::Jog(axis.counts_per_second(velocity))
        })
    }

    /// Starts all of the axes or, as far as can be, none. `order` takes a place in `axes`.
    pub(super) fn set_going(
        &mut self,
        axes: &[&AxisDescription],
        command: Command,
        order: impl Fn(usize) -> stepper::Command,
    ) -> Result<()> {
        self.check_enabled(axes)?;
        let vet = |(place, axis): (usize, &&AxisDescription)| match axis.role {
            Role::Stepper(stepper) if axes.len() > 1 => {
                (self.shared.steppers).with(|steppers| steppers.vet(stepper, order(place)))
            }
            _ => Ok(order(place)),
        };
        let orders: Result<Vec<_>> = axes.iter().enumerate().map(vet).collect();
        self.check_health()?;
        let orders = orders?;
        if !servos(axes).is_empty() {
            self.command(command)?;
            self.untold |= servos(axes);
        }
        let ordered = self.order_steppers(axes, |place| orders[place]);
        self.check_health()?;
        if ordered.is_err() && axes.len() > 1 {
            let names: Vec<&str> = axes.iter().map(|axis| axis.name.as_str()).collect();
            self.stop(&names)?;
        }
        ordered
    }

    pub(super) fn check_enabled(&mut self, axes: &[&AxisDescription]) -> Result<()> {
        // In this order, for a fault explains why an axis is not enabled.
        let off = axes.iter().find(|axis| !self.is_enabled(axis));
        self.check_health()?;
        off.map_or(Ok(()), |axis| Err(axis.not_enabled()))
    }

    /// Before axes go to a position. An axis that has `homing` needs it first; version 1 of the
    /// machine file only warns.
    pub(super) fn check_homed(&mut self, axes: &[&AxisDescription]) -> Result<()> {
        self.check_enabled(axes)?;
        for axis in axes.iter().filter(|axis| axis.has_homing) {
            let is_unknown = match axis.role {
                Role::Servo(servo) => self.view(servo).zero == Zero::Unknown,
                Role::Encoder(_) => false,
                Role::Stepper(stepper) => match self.shared.steppers.status(stepper).zero {
                    // Before any other axis of the move has started.
                    Zero::Lost => {
                        let words = "may have lost its count since it was homed; home it before a move to a position";
                        return Err(axis.error(words).with_cause(Cause::HomeLost));
                    }
                    zero => zero == Zero::Unknown,
                },
            };
            if !is_unknown || self.excused_from_homing.contains(&axis.name) {
                continue;
            }
            if self.shared.description.version != Version::One {
                return Err(axis.not_homed());
            }
            let words = format!(
                "axis {} goes to a position and is not homed, so its zero is wherever the drive \
                 put it; with `version = 2` in the machine file this is refused",
                axis.name
            );
            self.shared.report(EventKind::Warning, Some(axis), words);
            self.excuse_from_homing(&axis.name);
        }
        Ok(())
    }

    pub(super) fn order_steppers(
        &mut self,
        axes: &[&AxisDescription],
        order: impl Fn(usize) -> stepper::Command,
    ) -> Result<()> {
        for (place, axis) in axes.iter().enumerate() {
            if let Role::Stepper(stepper) = axis.role {
                let order = order(place);
                if order.moves() {
                    // The stepper before may have taken a while.
                    self.check_health()?;
                }
                self.shared
                    .steppers
                    .with(|steppers| steppers.command(stepper, order))?;
                self.jogging_steppers[stepper] =
                    matches!(order, stepper::Command::Jog(speed) if speed != 0.0);
            }
        }
        Ok(())
    }

    /// A servo's events come from the loop.
    pub(super) fn report_steppers(&self, axes: &[&AxisDescription], kind: EventKind, words: &str) {
        for axis in axes.iter().filter(|axis| axis.role.servo().is_none()) {
            self.shared
                .report(kind, Some(axis), format!("axis {}: {words}", axis.name));
        }
    }
}
