//! Keeping up with a target that moves before the axes can get onto a line towards it.
//!
//! Each axis makes straight for its own target, with a share of its limits in proportion to its
//! part in the motion. So the axes arrive at about the same time, and keep to a line that the
//! target keeps to.

use super::profile::{Bounds, Profile, Ramp};
use super::route::Leg;

/// Keeps the bounds of an axis that has no part in the motion above zero.
const LEAST_SHARE: f64 = 1e-6;

pub struct Chase {
    /// The largest distance and velocity of any leg, each over that leg's top speed.
    farthest: f64,
    fastest: f64,
    /// For a leg of weight 1.
    bounds: Bounds,
    speed: f64,
}

impl Chase {
    /// Nothing if a leg could leave its travel this way.
    pub fn plan(legs: &[Leg], feed: f64) -> Option<Self> {
        if !legs.iter().all(|leg| leg.can_stop(leg.own)) {
            return None;
        }
        let largest = |part: fn(&Leg) -> f64| {
            let parts = legs.iter().map(|leg| part(leg).abs() / leg.own.velocity);
            parts.fold(f64::MIN_POSITIVE, f64::max)
        };
        let mut chase = Self {
            farthest: largest(Leg::distance),
            fastest: largest(|leg| leg.start.velocity),
            bounds: legs.first()?.own,
            speed: 0.0,
        };
        chase.bounds = Bounds::of_line(legs.iter().map(|leg| (leg.own, chase.weight(leg))));
        let asked = Leg::speed_along(legs, |leg| chase.weight(leg));
        chase.speed = feed * chase.bounds.velocity.min(asked);
        Some(chase)
    }

    /// The leg's part in the motion, in counts a second.
    fn weight(&self, leg: &Leg) -> f64 {
        (leg.distance().abs() / self.farthest)
            .max(leg.start.velocity.abs() / self.fastest)
            .max(LEAST_SHARE * leg.own.velocity)
    }

    /// The leg's way to its target, or nothing if the feed holds it, and the bounds that it keeps.
    pub fn profile(&self, leg: &Leg) -> (Option<Profile>, Bounds) {
        let weight = self.weight(leg);
        let share = self.bounds.scaled(weight);
        let excess = leg.start.acceleration.abs() / share.acceleration;
        let share = share.scaled(excess.max(1.0)).within(leg.own);
        let is_enough = Ramp::stop(leg.start, share).duration() <= leg.own.longest_stop()
            && leg.start.settled_velocity(share.jerk).abs() <= leg.own.velocity;
        let bounds = match is_enough && leg.can_stop(share) {
            true => share,
            false => leg.own,
        };
        let speed = self.speed * weight;
        let profile = Profile::reaching(leg.start, leg.target, speed, bounds);
        (profile, bounds)
    }
}
