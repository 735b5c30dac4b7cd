//! Enabling, homing, moving and stopping, for servos and steppers alike.

use std::sync::Arc;
use std::time::Duration;

use super::{EventKind, Machine};
use crate::base::Result;
use crate::config::{AxisDescription, Role};
use crate::master::{Command, Goal, Phase};
use crate::motion::{AxisSet, Counts};
use crate::stepper;

fn servos(axes: &[&AxisDescription]) -> AxisSet {
    axes.iter().filter_map(|axis| axis.role.servo()).collect()
}

impl Machine {
    /// Switches the power on. The axes stay where they are.
    pub fn enable(&mut self, axes: &[&str]) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let axes = shared.description.select(axes)?;
        self.check_health()?;
        self.verify_keypads()?;
        let off: Vec<_> = axes
            .iter()
            .copied()
            .filter(|axis| !self.is_enabled(axis))
            .collect();
        self.command(Command::Enable(servos(&off)))?;
        self.order_steppers(&off, |_| stepper::Command::Enable)?;
        self.wait_for(&off, Self::is_enabled)?;
        self.report_steppers(&off, EventKind::Enabled, "enabled");
        Ok(())
    }

    /// Ramps to rest, confirms standstill, and switches the power off.
    pub fn disable(&mut self, axes: &[&str]) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let on: Vec<_> = shared
            .description
            .select(axes)?
            .into_iter()
            .filter(|axis| self.is_enabled(axis))
            .collect();
        self.bring_to_rest(axes, Command::Disable, stepper::Command::Disable)?;
        self.report_steppers(&on, EventKind::Disabled, "disabled");
        Ok(())
    }

    /// Ramps to rest within the limits, with any axes that share a move with these.
    pub fn stop(&mut self, axes: &[&str]) -> Result<()> {
        self.bring_to_rest(axes, Command::Stop, stepper::Command::Stop)
    }

    /// As [`stop`](Self::stop), and then sets the halt bit until the next motion command.
    pub fn halt(&mut self, axes: &[&str]) -> Result<()> {
        self.bring_to_rest(axes, Command::Halt, stepper::Command::Stop)
    }

    /// Has the drives brake on their own ramps. A servo is then disabled.
    pub fn quick_stop(&mut self, axes: &[&str]) -> Result<()> {
        self.bring_to_rest(axes, Command::QuickStop, stepper::Command::QuickStop)
    }

    /// Finds the zero of each axis, all at once. No names means all that have `homing`.
    pub fn home(&mut self, axes: &[&str]) -> Result<()> {
        self.start_homing(axes)?;
        let shared = Arc::clone(&self.shared);
        let axes = shared.description.select_homing(axes)?;
        self.wait_for(&axes, Self::has_arrived)?;
        self.report_steppers(&axes, EventKind::Homed, "homed");
        Ok(())
    }

    /// Begins what [`home`](Self::home) does.
    pub fn start_homing(&mut self, axes: &[&str]) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let axes = shared.description.select_homing(axes)?;
        self.set_going(&axes, Command::Home(servos(&axes)), |_| {
            stepper::Command::Home
        })
    }

    /// Moves to positions and waits until the axes have settled there.
    ///
    /// Servos start and arrive together, along a straight line. An axis may be moving already.
    pub fn move_to(&mut self, targets: &[(&str, f64)]) -> Result<()> {
        self.start_move_to(targets)?;
        self.wait(&names(targets))
    }

    /// As [`move_to`](Self::move_to), by distances from the end of the last move.
    pub fn move_by(&mut self, distances: &[(&str, f64)]) -> Result<()> {
        self.start_move_by(distances)?;
        self.wait(&names(distances))
    }

    /// Begins what [`move_to`](Self::move_to) does. A later call gives the axes a new target.
    pub fn start_move_to(&mut self, targets: &[(&str, f64)]) -> Result<()> {
        self.start_move(targets, false, false)
    }

    /// Begins what [`move_by`](Self::move_by) does.
    pub fn start_move_by(&mut self, distances: &[(&str, f64)]) -> Result<()> {
        self.start_move(distances, true, false)
    }

    /// Moves towards `target`, and stops after the first edge of the axis's capture input.
    ///
    /// It gives the position at that edge, or nothing if the axis reached `target` without one.
    pub fn probe(&mut self, axis: &str, target: f64) -> Result<Option<f64>> {
        let servo = self.shared.description.capturing_servo(axis)?;
        self.start_move(&[(axis, target)], false, true)?;
        self.wait(&[axis])?;
        let axis = self.shared.description.axis_of_servo(servo);
        Ok(self
            .view(servo)
            .captured
            .map(|position| axis.rounded(position)))
    }

    /// Runs an axis at a velocity until its next command, or the end of its travel. It returns at once.
    pub fn jog(&mut self, axis: &str, velocity: f64) -> Result<()> {
        self.jog_for(axis, velocity, Duration::MAX)
    }

    /// A jog that a servo ends by itself after `lasting`. Ending a stepper's is the caller's job.
    #[doc(hidden)]
    pub fn jog_for(&mut self, axis: &str, velocity: f64, lasting: Duration) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let axis = shared.description.axis(axis)?;
        axis.check_velocity(velocity)?;
        let command = match axis.role {
            Role::Servo(servo) => Command::Jog {
                axis: servo,
                turns_per_second: axis.scale.turns(velocity),
                lasting,
            },
            Role::Stepper(_) => Command::Stop(AxisSet::EMPTY),
        };
        self.set_going(&[axis], command, |_| {
            stepper::Command::Jog(axis.counts_per_second(velocity))
        })
    }

    /// Waits until the axes have finished their moves and their homing. It waits for no jog.
    pub fn wait(&mut self, axes: &[&str]) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        self.wait_for(&shared.description.select(axes)?, Self::has_arrived)
    }

    /// Scales the speed of moves and jogs, the running ones too, by 0 to 1. At 0 they wait.
    pub fn set_feed(&mut self, feed: f64) -> Result<()> {
        self.remote().set_feed(feed)
    }

    fn start_move(&mut self, values: &[(&str, f64)], relative: bool, probe: bool) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let (axes, counts): (Vec<_>, Vec<Counts>) = shared
            .description
            .goal(values, relative)?
            .into_iter()
            .unzip();
        let targets = axes
            .iter()
            .zip(&counts)
            .filter_map(|(axis, &to)| Some((axis.role.servo()?, to)));
        let goal = Goal {
            targets: targets.collect(),
            relative,
            probe,
        };
        let order = if relative {
            stepper::Command::MoveBy
        } else {
            stepper::Command::MoveTo
        };
        self.set_going(&axes, Command::Move(goal), |place| order(counts[place].0))
    }

    /// Starts all of the axes or, as far as can be, none. `order` takes a place in `axes`.
    fn set_going(
        &mut self,
        axes: &[&AxisDescription],
        command: Command,
        order: impl Fn(usize) -> stepper::Command,
    ) -> Result<()> {
        self.check_health()?;
        let idle_stepper =
            |axis: &&&AxisDescription| axis.role.servo().is_none() && !self.is_enabled(axis);
        if let Some(axis) = axes.iter().find(idle_stepper) {
            return Err(axis.not_enabled());
        }
        if !servos(axes).is_empty() {
            self.command(command)?;
        }
        let ordered = self.order_steppers(axes, order);
        self.check_health()?;
        if ordered.is_err() && axes.len() > 1 {
            self.stop(
                &axes
                    .iter()
                    .map(|axis| axis.name.as_str())
                    .collect::<Vec<_>>(),
            )?;
        }
        ordered
    }

    fn order_steppers(
        &mut self,
        axes: &[&AxisDescription],
        order: impl Fn(usize) -> stepper::Command,
    ) -> Result<()> {
        for (place, axis) in axes.iter().enumerate() {
            if let Role::Stepper(stepper) = axis.role {
                let order = order(place);
                self.shared
                    .steppers
                    .with(|steppers| steppers.command(stepper, order))?;
                self.jogging_steppers[stepper] =
                    matches!(order, stepper::Command::Jog(speed) if speed != 0.0);
            }
        }
        Ok(())
    }

    /// Works under a fault too, and one stepper that cannot be reached spares no other.
    fn bring_to_rest(
        &mut self,
        axes: &[&str],
        command: fn(AxisSet) -> Command,
        order: stepper::Command,
    ) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let axes = shared.description.select(axes)?;
        let mut outcome = self.command(command(servos(&axes)));
        for axis in &axes {
            outcome = outcome.and(self.order_steppers(&[axis], |_| order));
        }
        while axes.iter().any(|axis| self.is_busy(axis)) {
            self.pause()?;
        }
        self.tell_news().and(outcome)
    }

    fn is_enabled(&self, axis: &AxisDescription) -> bool {
        match axis.role {
            Role::Servo(servo) => matches!(self.view(servo).phase, Phase::Enabled | Phase::Homing),
            Role::Stepper(stepper) => self.shared.steppers.status(stepper).enabled,
        }
    }

    pub(super) fn has_arrived(&self, axis: &AxisDescription) -> bool {
        match axis.role {
            Role::Servo(servo) => {
                let view = self.view(servo);
                !view.busy || view.jogging
            }
            Role::Stepper(stepper) => self.jogging_steppers[stepper] || !self.is_busy(axis),
        }
    }

    /// A servo's events come from the loop.
    fn report_steppers(&self, axes: &[&AxisDescription], kind: EventKind, words: &str) {
        for axis in axes.iter().filter(|axis| axis.role.servo().is_none()) {
            self.shared
                .report(kind, Some(axis), format!("axis {}: {words}", axis.name));
        }
    }
}

fn names<'a>(values: &[(&'a str, f64)]) -> Vec<&'a str> {
    values.iter().map(|&(name, _)| name).collect()
}
