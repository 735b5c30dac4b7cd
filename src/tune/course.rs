//! Where the test moves go, and how fast.

use super::subject::Subject;
use super::sweep::LONGEST_WAY;
use crate::base::Result;
use crate::motion::{Counts, Limits};

/// In turns. In less, friction and the encoder's steps drown what is to be measured.
const SHORTEST_WINDOW: f64 = 0.25;
/// In turns: what is kept free at each end of the window, if that is at most a quarter of it.
const CLEARANCE: f64 = 2.0;
/// In turns a second.
const GENTLE_SPEED: f64 = 2.0;
/// In seconds. Ringing is judged at constant speed, where friction is constant too.
const GENTLE_CRUISE: f64 = 2.0;
const GENTLE_RAMP: f64 = 0.25;
const FAST_CRUISE: f64 = 0.3;
/// The stroke has room to reach the top speed with this share of the acceleration.
const ROOM_FOR_SHARE: f64 = 0.25;

/// The stretch that the axis may use, in its own unit.
#[derive(Clone, Copy, Debug)]
pub enum Window {
    Travel,
    Between(f64, f64),
    /// This far to either side of where it stands.
    Around(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    WhereItStands,
    AfterHoming,
}

#[derive(Clone, Copy, Debug)]
pub struct Course {
    pub window: (Counts, Counts),
    /// The reference stays between `low` and `high`, once it has come to `low`.
    pub low: Counts,
    pub high: Counts,
    /// The following-error limit during the tests: half of what is kept free at each end.
    pub guard: Counts,
    /// In turns a second.
    pub gentle_speed: f64,
    pub start: Start,
}

/// A move can reach its top speed before its acceleration is at the limit.
pub(super) fn peak_acceleration(limits: &Limits) -> f64 {
    limits
        .acceleration
        .min((limits.velocity * limits.jerk).sqrt())
}

/// The way that a move needs to reach its top speed and hold it for `cruise` seconds.
pub(super) fn stroke(limits: &Limits, cruise: f64) -> Counts {
    let &Limits { velocity, jerk, .. } = limits;
    let peak = peak_acceleration(limits);
    Counts((velocity * (velocity / peak + peak / jerk + cruise) * limits.counts_per_turn) as i64)
}

pub(super) fn fast_stroke(limits: &Limits) -> Counts {
    stroke(limits, FAST_CRUISE)
}

/// `limits` with this share of their acceleration and jerk.
pub(super) fn softened(limits: Limits, share: f64) -> Limits {
    Limits {
        acceleration: limits.acceleration * share,
        jerk: limits.jerk * share,
        ..limits
    }
}

impl Window {
    /// Says all that is wrong with the window before a drive is asked where it stands.
    pub fn check(self, subject: &Subject, start: Start) -> Result<()> {
        let axis = &subject.axis;
        if subject.is_in_gantry {
            return Err(axis.error(
                "is a motor of a gantry, and would pull against the other while its gain is changed; \
                 uncouple it, tune it without `gantry`, and give both motors that gain. \
                 --from-recording then finds the limit of each",
            ));
        }
        let homes_first = start == Start::AfterHoming;
        if homes_first {
            axis.check_homing()?;
        }
        match self {
            Self::Around(_) => Ok(()),
            _ if axis.has_homing && !homes_first && !subject.is_simulated => Err(axis.error(
                "has `homing`, so a window means nothing until it is homed; give --home, \
                 or --around DISTANCE to stay near where it stands",
            )),
            _ => self.ends(subject, Counts(0)).map(drop),
        }
    }

    fn ends(self, subject: &Subject, position: Counts) -> Result<(Counts, Counts)> {
        let axis = &subject.axis;
        let (low, high) = match self {
            Self::Travel => axis.travel.ok_or_else(|| {
                axis.error(
                    "has no `travel`, so there is no window to stay in; give --window LOW HIGH \
                     or --around DISTANCE, or add `travel` to the machine file",
                )
            })?,
            Self::Between(one, other) => {
                (axis.target(one.min(other))?, axis.target(one.max(other))?)
            }
            Self::Around(distance) => {
                let distance = axis.distance(distance.abs())?;
                let (low, high) = axis.travel.unwrap_or((Counts(i64::MIN), Counts(i64::MAX)));
                (
                    (position - distance).max(low),
                    (position + distance).min(high),
                )
            }
        };
        if high - low < subject.counts(SHORTEST_WINDOW) {
            return Err(axis.error(format_args!(
                "has a window of {}, too short to measure in; give it at least {} within its travel",
                subject.length((high - low).0.max(0) as f64),
                subject.length(subject.counts(SHORTEST_WINDOW).0 as f64),
            )));
        }
        Ok((low, high))
    }
}

impl Course {
    /// Lays the moves out as near as can be to `position`.
    pub fn new(subject: &Subject, window: Window, position: Counts, start: Start) -> Result<Self> {
        window.check(subject, start)?;
        let homes_first = start == Start::AfterHoming;
        let axis = &subject.axis;
        let position = if homes_first { Counts(0) } else { position };
        let (first, last) = window.ends(subject, position)?;
        let slack = subject.plan.standstill;
        if !homes_first && !(first - slack..=last + slack).contains(&position) {
            return Err(axis.error(format_args!(
                "stands at {}, outside the window from {} to {} {}; move it there first, or give another window",
                axis.rounded(position),
                axis.rounded(first),
                axis.rounded(last),
                axis.unit
            )));
        }
        let clearance = subject.counts(CLEARANCE).min(Counts((last - first).0 / 4));
        let room = last - first - clearance - clearance;
        let limits = subject.plan.limits;
        let gentle_speed = [
            limits.velocity / 4.0,
            limits.acceleration * GENTLE_RAMP,
            limits.jerk * GENTLE_RAMP * GENTLE_RAMP,
            subject.turns(room) / (GENTLE_CRUISE + 2.0 * GENTLE_RAMP),
        ]
        .into_iter()
        .fold(GENTLE_SPEED, f64::min);
        let length = fast_stroke(&softened(limits, ROOM_FOR_SHARE))
            .max(subject.counts(gentle_speed * LONGEST_WAY))
            .min(room);
        let low = position.clamp(first + clearance, last - clearance - length);
        let guard = Counts(clearance.0 / 2);
        Ok(Self {
            window: (first, last),
            low,
            high: low + length,
            guard: subject.own_limit().map_or(guard, |own| own.min(guard)),
            gentle_speed,
            start,
        })
    }

    pub(super) fn gentle_limits(&self, subject: &Subject) -> Limits {
        Limits {
            velocity: self.gentle_speed,
            ..subject.plan.limits
        }
    }

    pub(super) fn gentle_stroke(&self, subject: &Subject) -> Counts {
        stroke(&self.gentle_limits(subject), GENTLE_CRUISE)
    }

    /// What is about to happen, for the person who has to allow it.
    pub fn statement(&self, subject: &Subject) -> Vec<String> {
        let axis = &subject.axis;
        let unit = &axis.unit;
        let span = |low, high| {
            let shown = |end| (axis.scale.units(end) * 1000.0).round() / 1000.0 + 0.0;
            format!("{} and {} {unit}", shown(low), shown(high))
        };
        let changed = match subject.opendrive() {
            Some(_) if subject.has_torque_feed_forward() => "P38, P180, P181 and P184",
            Some(_) => "P38, P180 and P181",
            None => "Its following-error limit",
        };
        let homing = "  First it homes, which may take it outside the window.".to_owned();
        let mut lines = vec![format!(
            "Axis {} will be enabled, and will move to and fro between {} (its window is between {}).",
            axis.name,
            span(self.low, self.high),
            span(self.window.0, self.window.1)
        )];
        lines.extend((self.start == Start::AfterHoming).then_some(homing));
        lines.extend([
            format!(
                "  It starts at {}, with a small wobble that may hum. It ends at up to {} {unit}/s and {} {unit}/s^2, with sudden reversals.",
                subject.speed(self.gentle_speed),
                axis.max_velocity,
                axis.max_acceleration
            ),
            format!(
                "  {changed} will change. A following error of {} stops the test, and so does Ctrl-C.",
                subject.length(self.guard.0 as f64)
            ),
        ]);
        lines
    }
}
