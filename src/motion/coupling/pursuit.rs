//! One period of a follower: to where it is wanted, or as near as its limits let it.

use crate::motion::guard::{Direction, Violation};
use crate::motion::limits::Limits;
use crate::motion::profile::{Bounds, Ramp, State};
use crate::motion::track::Pose;

/// A leader that is held to the follower's own limits reaches them with this much rounding.
const ROUNDING: f64 = 1e-6;
/// In counts.
const NOISE: f64 = 1e-3;
/// A position this far beyond the travel still rounds to its end.
const TRAVEL_PLAY: f64 = 0.02;

pub struct Step {
    pub pose: Pose,
    /// What has kept it from where it was wanted.
    pub limit: Option<Violation>,
    /// The end of the travel for which it has braked.
    pub end: Option<Direction>,
}

/// How far `pose` is ahead of `target`.
pub fn slip(pose: Pose, target: Pose) -> State {
    State {
        position: pose.origin.beyond(target.origin) + pose.state.position - target.state.position,
        velocity: pose.state.velocity - target.state.velocity,
        acceleration: pose.state.acceleration - target.state.acceleration,
    }
}

/// From any pose that it gives, a stop keeps the limits and the travel.
pub fn step_towards(from: Pose, wanted: Pose, limits: &Limits, period: f64) -> Step {
    let (bounds, origin) = (limits.bounds(), wanted.origin);
    let from = State {
        position: from.origin.beyond(origin) + from.state.position,
        ..from.state
    };
    let mut limit = broken(from, wanted.state, bounds, period);
    let mut state = match limit {
        None => wanted.state,
        Some(_) => nearest(from, wanted.state, bounds, period),
    };
    let mut end = None;
    if limits.travel.is_some() {
        let travel = limits.travel_from(origin);
        // The way to the new state counts too, for an axis that has left may only come back.
        let outside = |position: f64| (travel.low - position).max(position - travel.high);
        let leaves = outside(state.position) > outside(from.position).max(TRAVEL_PLAY);
        let overrun = Ramp::stop(state, bounds).overrun(travel, TRAVEL_PLAY);
        if let Some(position) = leaves.then_some(state.position).or(overrun) {
            state = Ramp::stop(from, bounds).state_at(period);
            limit = Some(Violation::Travel);
            end = Some(match position > travel.high {
                true => Direction::Positive,
                false => Direction::Negative,
            });
        }
    }
    let pose = Pose { origin, state };
    Step { pose, limit, end }
}

/// The limit that forbids going from one state to the other in a period.
///
/// Each difference of the references is a sum of one part from each period that it spans. Every
/// motion within the limits keeps each part within its share, so the parts are held to that.
fn broken(from: State, to: State, bounds: Bounds, period: f64) -> Option<Violation> {
    let bounds = bounds.scaled(1.0 + ROUNDING);
    let (most, step) = (bounds.per_cycle(period), to.position - from.position);
    let [v0, v1] = [from, to].map(|state| state.velocity * period);
    let [a0, a1] = [from, to].map(|state| state.acceleration * period * period);
    let (early, late) = (step - v0 - a0 / 2.0, step - v1 + a1 / 2.0);
    let exceeds = |part: f64, share: f64| part.abs() > share + NOISE;
    if to.velocity.abs() > bounds.velocity || exceeds(step, most.velocity) {
        Some(Violation::Velocity)
    } else if to.acceleration.abs() > bounds.acceleration {
        Some(Violation::Acceleration)
    } else if to.settled_velocity(bounds.jerk).abs() > bounds.velocity {
        Some(Violation::Velocity)
    } else if exceeds(early, most.jerk / 6.0)
        || exceeds(late, most.jerk / 6.0)
        || exceeds(a1 - a0 - early - late, most.jerk * 2.0 / 3.0)
    {
        Some(Violation::Jerk)
    } else {
        let is_too_sharp = |part| exceeds(part, most.acceleration / 2.0);
        (is_too_sharp(step - v0) || is_too_sharp(v1 - step)).then_some(Violation::Acceleration)
    }
}

/// Takes as much of the wanted acceleration as the bounds allow.
fn nearest(from: State, wanted: State, bounds: Bounds, period: f64) -> State {
    let acceleration = (wanted.acceleration).clamp(-bounds.acceleration, bounds.acceleration);
    let jerk = ((acceleration - from.acceleration) / period).clamp(-bounds.jerk, bounds.jerk);
    let state = from.after(jerk, period);
    let settled = state.settled_velocity(bounds.jerk);
    let fastest = if settled.abs() > state.velocity.abs() {
        settled
    } else {
        state.velocity
    };
    match fastest.abs() > bounds.velocity {
        true => Ramp::new(from, bounds.velocity.copysign(fastest), bounds).state_at(period),
        false => state,
    }
}
