//! Gears and cams, held to the machine file.

use std::path::Path;
use std::sync::Arc;

use super::description::{AxisDescription, Description, Role};
use crate::base::{Cause, Error, Result};
use crate::motion::{
    AxisIndex, Cam, CamAxes, Counts, Coupling, Fraction, Law, Leader, Limits, Lock, PathAxis,
};

/// A ratio lies between this and its inverse.
const LARGEST_RATIO: f64 = 1e6;
/// A follower's limits may keep it off its place by this share of its position window, and by
/// this many of its leader's counts.
const WINDOW_SHARE: f64 = 0.1;
const LEADER_COUNTS: f64 = 2.0;
/// Where a leader's speed is not known, a cam has to fit at this share of an axis's limit, or at
/// these turns a second of an encoder. One that does not has a step in it.
const LEAST_SHARE: f64 = 0.05;
const LEAST_TURNS: f64 = 0.05;

/// Which positions of a gear's axes go together, in their units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Meeting {
    pub follower: f64,
    /// Nothing for that of its next capture.
    pub leader: Option<f64>,
}

impl Description {
    pub fn axis_of_leader(&self, leader: Leader) -> &AxisDescription {
        match leader {
            Leader::Axis(servo) => self.axis_of_servo(servo),
            Leader::Encoder(encoder) => self.axis_of_encoder(encoder),
        }
    }

    /// For what would take a leader's power or its zero.
    pub fn leads(&self, leader: AxisIndex, follower: AxisIndex) -> Error {
        let name = &self.axis_of_servo(follower).name;
        let words = format!("leads axis {name}; `stop {name}` first");
        (self.axis_of_servo(leader).error(words)).with_cause(Cause::Busy)
    }

    fn pair(&self, follower: &str, leader: &str) -> Result<(AxisIndex, Leader)> {
        let interpolating = |name| {
            let servo = self.servo(name)?;
            self.axis_of_servo(servo).check_takes_commands()?;
            self.check_interpolates(servo).map(|()| servo)
        };
        let follower = interpolating(follower)?;
        match self.axis(leader)?.role {
            Role::Encoder(encoder) => Ok((follower, Leader::Encoder(encoder))),
            _ => match interpolating(leader)? {
                leader if leader == follower => {
                    Err(self.axis_of_servo(leader).error("cannot follow itself"))
                }
                leader => Ok((follower, Leader::Axis(leader))),
            },
        }
    }

    /// `slope` is the most that the follower counts for one count of the leader.
    fn coupling(&self, (follower, leader): (AxisIndex, Leader), law: Law, slope: f64) -> Coupling {
        let plan = &self.plan.axes[follower];
        Coupling {
            follower,
            leader,
            law,
            tolerance: (WINDOW_SHARE * plan.position_window.0 as f64).max(2.0)
                + LEADER_COUNTS * slope,
            delay_cycles: plan.delay_cycles as u32,
        }
    }

    /// The follower goes `ratio.0` of its units for each `ratio.1` of the leader's.
    pub fn gear(
        &self,
        (follower, leader): (&str, &str),
        ratio: (i64, i64),
        meeting: Option<Meeting>,
    ) -> Result<Coupling> {
        let pair = self.pair(follower, leader)?;
        let (follower, leader) = (self.axis_of_servo(pair.0), self.axis_of_leader(pair.1));
        let refuse = |cause| Error::input(format!("the ratio {}/{} {cause}", ratio.0, ratio.1));
        let in_units = match Fraction::new(ratio.0.into(), ratio.1.into()) {
            _ if ratio.1 == 0 => return Err(refuse("divides by zero")),
            _ if ratio.0 == 0 => return Err(refuse("moves nothing; `stop` lets a follower go")),
            exact => exact
                .filter(|it| (LARGEST_RATIO.recip()..=LARGEST_RATIO).contains(&it.value().abs())),
        };
        let in_counts = in_units.and_then(|in_units| {
            let counts = in_units.times(follower.scale.counts_per_unit()?)?;
            counts.over(leader.scale.counts_per_unit()?)
        });
        let in_counts =
            in_counts.ok_or_else(|| refuse("is out of range; give a millionth to a million"))?;
        let lock = match meeting {
            None => Lock::Anywhere,
            Some(meeting) => {
                // The follower may be beyond its travel there, as one that waits for a mark is.
                let follower = follower.distance(meeting.follower)?;
                match meeting.leader.map(|at| leader.distance(at)).transpose()? {
                    Some(leader) => Lock::Through { follower, leader },
                    None => self
                        .check_captures(pair.1)
                        .map(|()| Lock::AtCapture { follower })?,
                }
            }
        };
        Ok(self.coupling(pair, Law::Gear(in_counts, lock), in_counts.value().abs()))
    }

    fn check_captures(&self, leader: Leader) -> Result<()> {
        let captures = match leader {
            Leader::Axis(servo) => self.servos[servo].captures,
            Leader::Encoder(encoder) => self.plan.io.encoders[encoder].probe.is_some(),
        };
        let axis = self.axis_of_leader(leader);
        let cause = format!(
            "captures no position; give an [[input]] role = \"probe\" and axis = \"{}\"",
            axis.name
        );
        captures.then_some(()).ok_or_else(|| axis.error(cause))
    }

    /// Reads the file, and holds its curve to the follower's limits.
    pub fn cam(&self, (follower, leader): (&str, &str), file: &Path) -> Result<Coupling> {
        let pair = self.pair(follower, leader)?;
        let limits = self.plan.axes[pair.0].limits;
        let column = |axis: &AxisDescription, limits: Limits| PathAxis {
            name: axis.name.clone(),
            unit: axis.unit.clone(),
            scale: axis.scale,
            limits,
        };
        let follower = self.axis_of_servo(pair.0);
        let axes = CamAxes {
            // A leader's limits are not looked at.
            leader: column(self.axis_of_leader(pair.1), limits),
            follower: column(follower, limits),
            modulo: follower.modulo,
            speed: self.speed_to_fit(pair.1),
        };
        let cam = Cam::read(file, &axes)?;
        let slope = cam.steepest();
        Ok(self.coupling(pair, Law::Cam(Arc::new(cam), Counts(0)), slope))
    }

    fn speed_to_fit(&self, leader: Leader) -> (f64, String) {
        let axis = self.axis_of_leader(leader);
        let Leader::Encoder(encoder) = leader else {
            let words = format!("{}% of its max_velocity", 100.0 * LEAST_SHARE);
            return (LEAST_SHARE * axis.max_velocity, words);
        };
        let encoder = &self.encoders[encoder];
        let is_simulated = self.buses[self.io.devices[encoder.device].bus].is_simulated();
        let (turns, words) = match encoder.sim.velocity.abs() {
            _ if axis.max_velocity.is_finite() => {
                return (axis.max_velocity, "its max_velocity".into());
            }
            turns if is_simulated && turns > LEAST_TURNS => (turns, "its simulated velocity"),
            _ => (LEAST_TURNS, "a crawl"),
        };
        (axis.scale.units_of_turns(turns), words.into())
    }
}
