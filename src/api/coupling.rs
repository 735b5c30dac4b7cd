//! Gears and cams: axes that follow an encoder or another axis.

use std::path::Path;
use std::sync::Arc;

use super::handle::Machine;
use crate::base::{Cause, Error, Result};
use crate::config::{Description, Meeting};
use crate::master::Command;
use crate::motion::{Coupling, Law, Leader, Lock, Outrun, Violation};

/// A gear, for [`Machine::gear`] and [`Machine::start_gear`].
///
/// ```
/// # fn example(machine: &mut syncaxis::Machine) -> syncaxis::Result<()> {
/// machine.gear(&syncaxis::Gear::new("x", "belt").ratio(3, 2))
/// # }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Gear<'a> {
    axes: (&'a str, &'a str),
    ratio: (i64, i64),
    meeting: Option<Meeting>,
}

impl<'a> Gear<'a> {
    /// One to one, from wherever the two axes are when their speeds come to match.
    pub fn new(follower: &'a str, leader: &'a str) -> Self {
        Self {
            axes: (follower, leader),
            ratio: (1, 1),
            meeting: None,
        }
    }

    /// The follower goes `follower` of its units for each `leader` of the leader's, exactly.
    pub fn ratio(self, follower: i64, leader: i64) -> Self {
        Self {
            ratio: (follower, leader),
            ..self
        }
    }

    /// These two positions go together. The follower waits for a place that is still to come,
    /// and catches up with one that has passed.
    pub fn at(self, follower: f64, leader: f64) -> Self {
        let leader = Some(leader);
        Self {
            meeting: Some(Meeting { follower, leader }),
            ..self
        }
    }

    /// As [`at`](Self::at), with the position of the leader's next capture.
    pub fn at_capture(self, follower: f64) -> Self {
        let leader = None;
        Self {
            meeting: Some(Meeting { follower, leader }),
            ..self
        }
    }

    fn coupling(&self, machine: &Machine) -> Result<Coupling> {
        (machine.description()).gear(self.axes, self.ratio, self.meeting)
    }
}

impl Machine {
    /// Gears an axis to a leader, and waits until it has caught up, within its own limits.
    ///
    /// It then follows until it is stopped or given another motion. A leader that asks for more
    /// than its limits allow is a fault, [`CannotFollow`](Cause::CannotFollow).
    ///
    /// # Errors
    ///
    /// As [`start_gear`](Self::start_gear), and unless the axis has caught up.
    pub fn gear(&mut self, gear: &Gear<'_>) -> Result<()> {
        self.couple(&gear.coupling(self)?)
    }

    /// Begins what [`gear`](Self::gear) does. [`wait`](Self::wait) waits until it has caught up.
    ///
    /// # Errors
    ///
    /// If a term of the ratio is 0, or the axes would follow each other in a circle; if one that
    /// is driven is not enabled or does not interpolate; or if positions are given, and a zero is
    /// not known.
    pub fn start_gear(&mut self, gear: &Gear<'_>) -> Result<()> {
        self.start_coupling(&gear.coupling(self)?)
    }

    /// As [`gear`](Self::gear), along the cyclic curve of a CSV file with a column for each axis.
    ///
    /// # Errors
    ///
    /// As [`start_cam`](Self::start_cam), and unless the axis has come onto the curve.
    pub fn cam(&mut self, follower: &str, leader: &str, file: impl AsRef<Path>) -> Result<()> {
        self.couple(&self.description().cam((follower, leader), file.as_ref())?)
    }

    /// Begins what [`cam`](Self::cam) does.
    ///
    /// # Errors
    ///
    /// As [`start_gear`](Self::start_gear), and if the file is no cam, is not cyclic, leaves the
    /// travel, or is too steep ([`TooFast`](Cause::TooFast)).
    pub fn start_cam(
        &mut self,
        follower: &str,
        leader: &str,
        file: impl AsRef<Path>,
    ) -> Result<()> {
        self.start_coupling(&self.description().cam((follower, leader), file.as_ref())?)
    }
}

#[doc(hidden)]
impl Machine {
    pub fn couple(&mut self, coupling: &Coupling) -> Result<()> {
        self.start_coupling(coupling)?;
        let shared = Arc::clone(&self.shared);
        self.wait(&[&shared.description.axis_of_servo(coupling.follower).name])?;
        let follows = self.view(coupling.follower).under_way;
        self.check_health()?;
        follows.then_some(()).ok_or_else(super::words::stopped)
    }

    pub fn start_coupling(&mut self, coupling: &Coupling) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let mut axes = vec![shared.description.axis_of_servo(coupling.follower)];
        if let Leader::Axis(leader) = coupling.leader {
            axes.push(shared.description.axis_of_servo(leader));
        }
        if coupling.is_absolute() {
            self.check_homed(&axes)?;
        }
        if let Law::Cam(cam, _) = &coupling.law {
            self.cams
                .retain(|it| Arc::strong_count(it) > 1 && !Arc::ptr_eq(it, cam));
            self.cams.push(Arc::clone(cam));
        }
        self.check_enabled(&axes)?;
        self.command(Command::Couple(self.in_these_rounds(coupling)))?;
        self.untold.insert(coupling.follower);
        Ok(())
    }
}

impl Machine {
    /// A position that a gear or a cam gives for a rotary axis is that of the nearest round.
    fn in_these_rounds(&self, coupling: &Coupling) -> Coupling {
        let mut coupling = coupling.clone();
        let (own, leading) = (coupling.follower, coupling.leader);
        if let Law::Gear(_, Lock::Through { follower, .. } | Lock::AtCapture { follower }) =
            &mut coupling.law
        {
            *follower = *follower + self.rounds_to(own, *follower);
        }
        if let Law::Cam(cam, shift) = &mut coupling.law {
            *shift = self.rounds_to(own, cam.start());
        }
        if let Law::Gear(_, Lock::Through { leader, .. }) = &mut coupling.law {
            let axis = self.description().axis_of_leader(leading);
            let place = self.description().view_of(axis.role).unwrap_or_default();
            let now = (self.shared).look(|snapshot, _| snapshot.axes[place].position);
            *leader = *leader + axis.rounds_between(*leader, now);
        }
        coupling
    }
}

impl Description {
    pub(super) fn outrun_error(&self, Outrun { leader, limit }: Outrun) -> Error {
        let name = &self.axis_of_leader(leader).name;
        let slower = format!("slow {name} down, or raise the limit");
        let (need, mend) = match limit {
            Some(Violation::Velocity) => ("more than its max_velocity", slower),
            Some(Violation::Acceleration) => ("more than its max_acceleration", slower),
            Some(Violation::Jerk) if matches!(leader, Leader::Encoder(_)) => (
                "more than its max_jerk",
                format!("raise that, or the `filter` of {name}"),
            ),
            Some(Violation::Jerk) => ("more than its max_jerk", slower),
            Some(Violation::Travel | Violation::LimitSwitch) => {
                ("it beyond its travel", "let it go earlier".to_owned())
            }
            None => (
                "all that its limits give, with none left to catch up",
                slower,
            ),
        };
        let words = format!("following {name} would take {need}, so it was braked instead; {mend}");
        Error::new(Cause::CannotFollow, words)
    }
}
