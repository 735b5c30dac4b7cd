//! Moves from point to point.

use std::sync::Arc;

use super::handle::Machine;
use crate::base::Result;
use crate::config::AxisDescription;
use crate::master::{Command, MoveKind};
use crate::motion::{Counts, Target};
use crate::stepper;

/// A move with its options, for [`Machine::perform`] and [`Machine::start_move`].
///
/// ```
/// # fn example(machine: &mut syncaxis::Machine) -> syncaxis::Result<()> {
/// machine.perform(&syncaxis::Move::to(&[("x", 10.0), ("y", 5.0)]).speed(50.0))
/// # }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Move<'a> {
    values: &'a [(&'a str, f64)],
    kind: MoveKind,
    speed: Option<f64>,
}

impl<'a> Move<'a> {
    /// A move to positions.
    pub fn to(targets: &'a [(&'a str, f64)]) -> Self {
        Self {
            values: targets,
            kind: MoveKind::Absolute,
            speed: None,
        }
    }

    /// A move by distances from the end of the last move.
    pub fn by(distances: &'a [(&'a str, f64)]) -> Self {
        Self {
            kind: MoveKind::Relative,
            ..Self::to(distances)
        }
    }

    /// The most that it may go along its line, in the axes' units a second. The feed scales it,
    /// and the axes' own limits hold all the same.
    pub fn speed(self, speed: f64) -> Self {
        Self {
            speed: Some(speed),
            ..self
        }
    }
}

impl Machine {
    /// Moves to positions and waits until the axes have settled there.
    ///
    /// Servos start and arrive together, along a straight line. An axis may be moving already.
    ///
    /// # Errors
    ///
    /// As [`perform`](Self::perform).
    pub fn move_to(&mut self, targets: &[(&str, f64)]) -> Result<()> {
        self.perform(&Move::to(targets))
    }

    /// As [`move_to`](Self::move_to), by distances from the end of the last move.
    ///
    /// # Errors
    ///
    /// As [`perform`](Self::perform).
    pub fn move_by(&mut self, distances: &[(&str, f64)]) -> Result<()> {
        self.perform(&Move::by(distances))
    }

    /// Begins what [`move_to`](Self::move_to) does. A later call gives the axes a new target.
    ///
    /// # Errors
    ///
    /// As [`start_move`](Self::start_move).
    pub fn start_move_to(&mut self, targets: &[(&str, f64)]) -> Result<()> {
        self.start_move(&Move::to(targets))
    }

    /// Begins what [`move_by`](Self::move_by) does.
    ///
    /// # Errors
    ///
    /// As [`start_move`](Self::start_move).
    pub fn start_move_by(&mut self, distances: &[(&str, f64)]) -> Result<()> {
        self.start_move(&Move::by(distances))
    }

    /// Makes a move, and waits until the axes have settled at its end.
    ///
    /// # Errors
    ///
    /// As [`start_move`](Self::start_move), and unless every shaft has come within its
    /// `position_window` of the target.
    pub fn perform(&mut self, motion: &Move<'_>) -> Result<()> {
        self.start_move(motion)?;
        let names: Vec<&str> = motion.values.iter().map(|&(name, _)| name).collect();
        let shared = Arc::clone(&self.shared);
        self.complete(&shared.description.select(&names)?)
    }

    /// Begins what [`perform`](Self::perform) does.
    ///
    /// # Errors
    ///
    /// If an axis is not enabled, is homing or on a path, or would leave its travel or go further
    /// into a limit switch; or if it goes to a position and its zero is not known. A refused move
    /// leaves the running one as it is.
    pub fn start_move(&mut self, motion: &Move<'_>) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let is_relative = motion.kind == MoveKind::Relative;
        let goal = shared.description.goal(motion.values, is_relative)?;
        let (axes, mut counts): (Vec<&AxisDescription>, Vec<Counts>) = goal.into_iter().unzip();
        if let Some(speed) = motion.speed {
            axes.iter().try_for_each(|axis| axis.check_speed(speed))?;
        }
        if !is_relative {
            self.check_homed(&axes)?;
        }
        let mut aims = Vec::new();
        for (place, axis) in axes.iter().enumerate() {
            if let Some((servo, count, aim)) =
                self.aim(axis, motion.values[place].1, motion.kind)?
            {
                counts[place] = count;
                aims.push((servo, aim));
            }
        }
        let targets = axes.iter().zip(&counts).filter_map(|(axis, &position)| {
            Some(Target {
                axis: axis.role.servo()?,
                position,
                speed: axis.counts_per_second(motion.speed.unwrap_or(f64::INFINITY)),
            })
        });
        let order = |place: usize| stepper::Command::Move {
            target: match is_relative {
                true => stepper::Target::By(counts[place].0),
                false => stepper::Target::At(counts[place].0),
            },
            speed: (motion.speed).map(|speed| axes[place].counts_per_second(speed)),
        };
        let command = Command::Move(targets.collect(), motion.kind);
        self.set_going(&axes, command, order)?;
        self.aims.extend(aims);
        Ok(())
    }

    /// Moves towards `target`, and stops after the first edge of the axis's capture input.
    ///
    /// It gives the position at that edge, or nothing if the axis reached `target` without one.
    ///
    /// # Errors
    ///
    /// As [`perform`](Self::perform), and if the axis has no `capture`.
    pub fn probe(&mut self, axis: &str, target: f64) -> Result<Option<f64>> {
        let servo = self.shared.description.capturing_servo(axis)?;
        self.check_probe_is_free(servo)?;
        self.perform(&Move {
            kind: MoveKind::Probe,
            ..Move::to(&[(axis, target)])
        })?;
        let axis = self.shared.description.axis_of_servo(servo);
        let captured = self.view(servo).captured;
        Ok(captured.map(|position| axis.shown_briefly(position)))
    }
}
