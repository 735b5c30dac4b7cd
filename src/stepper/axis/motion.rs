//! Turns a move or a jog into the legs that the drive can make.

use std::time::Duration;

use super::state::{Axis, Course, Goal, Leg, Phase};
use crate::base::{Cause, Time};
use crate::stepper::command::Brake;
use crate::stepper::drive::{Move, OnTheFly};
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::Link;

/// What a leg is allowed beyond twice its time and four ramps.
const LEEWAY: Duration = Duration::from_secs(3);

pub(super) fn on_limit_switch(direction: i64, position: i64) -> Failure {
    let side = if direction > 0 {
        "positive"
    } else {
        "negative"
    };
    let words = format!(
        "it is on the {side} limit switch at {position} steps; reset, then move the other way"
    );
    Failure::Drive(Cause::LimitSwitch, words)
}

impl Axis {
    /// Nothing if there is no move or jog, or while the feed is 0.
    pub(super) fn course(&self) -> Option<Course> {
        let (end, speed, jogs) = match self.goal? {
            Goal::Move { target, speed } => (Some(target), speed, None),
            Goal::Jog(velocity) => {
                let end = |(low, high)| if velocity > 0.0 { high } else { low };
                let direction = velocity.signum() as i64;
                (self.config.travel.map(end), velocity.abs(), Some(direction))
            }
            Goal::Home => return None,
        };
        let (feed, speed) = (self.shared.feed(), speed.min(self.config.top_speed()));
        (feed > 0.0).then(|| Course {
            end,
            speed: (speed * feed).max(self.drive.least_speed()),
            jogs,
        })
    }

    pub(super) fn can_change_to(&self, leg: Leg, course: Course) -> bool {
        self.drive.on_the_fly() == OnTheFly::SpeedAndTarget
            && match (leg.end, course.end) {
                (Some(old), Some(new)) => {
                    (new - old) * leg.direction >= 0
                        && self.fits_counter(new - self.status.position)
                }
                (None, None) => course.jogs == Some(leg.direction),
                _ => false,
            }
    }

    fn fits_counter(&self, distance: i64) -> bool {
        (self.seen.sample.counter + distance).abs() <= self.config.kind.model().counter_limit()
    }

    pub(super) fn begin(&mut self, link: &mut Link, course: Course) -> Attempt {
        let (position, speed) = (self.status.position, course.speed);
        let model = self.config.kind.model();
        let mut distance = course.end.map(|end| end - position);
        let direction = course.jogs.or(distance.map(i64::signum)).unwrap_or(0);
        if distance.is_some_and(|distance| distance * direction <= 0) {
            // There already, or jogging outwards from beyond the travel.
            if !self.is_idle() {
                return self.halt(link, Brake::Ramp);
            }
            if self.seen.times_at_rest > 0 {
                self.arrive(Some(position));
            }
            return Ok(());
        }
        if self.seen.sample.blocked(direction) {
            return Err(on_limit_switch(direction, position));
        }
        if course.jogs.is_some() && !model.has_watchdog {
            let most = distance.map_or(i64::MAX, i64::abs);
            distance = Some(direction * self.jog_bound(speed).min(most));
        }
        let limit = model.counter_limit();
        let distance = distance.map(|distance| distance.clamp(-limit, limit));
        if distance.is_some_and(|distance| !self.fits_counter(distance)) {
            self.set_counter(link, 0)?;
        }
        let mut leg = Leg {
            course,
            direction,
            end: None,
            renewed_to: None,
            start: self.start(link),
            furthest: position,
            deadline: Time::NEVER,
        };
        // From here on the drive may be moving, whatever becomes of its answer.
        self.phase = Phase::Moving(leg);
        if let Some(distance) = distance {
            let begun = self.start_move(link, distance, speed)?;
            leg.end = Some(position + begun);
            leg.deadline = self.deadline(link, begun, speed);
        } else {
            let run = self.drive.start_run(link, speed * direction as f64);
            self.started(link, run)?;
        }
        leg.start = self.start(link);
        self.phase = Phase::Moving(leg);
        Ok(())
    }

    /// Lengthens a bounded jog before it begins to slow down.
    pub(super) fn renew(&mut self, link: &mut Link, leg: Leg) -> Attempt {
        let is_jog = leg.course.jogs.is_some() && self.course() == Some(leg.course);
        let is_renewable = is_jog && self.drive.on_the_fly() == OnTheFly::Renewal;
        let Some(end) = leg.renewed_to.or(leg.end).filter(|_| is_renewable) else {
            return Ok(());
        };
        let (position, speed) = (self.status.position, leg.course.speed);
        let (bound, braking) = (self.jog_bound(speed), self.config.braking_distance(speed));
        let is_due = (end - position).abs() < (bound + braking) / 2;
        // A renewal ends at no exact place, so the last stretch of the travel is a move of its own.
        let has_room = |limit: i64| (limit - position).abs() > 2 * bound;
        if is_due && leg.course.end.is_none_or(has_room) {
            let distance = self.start_move(link, leg.direction * bound, speed)?;
            self.phase = Phase::Moving(Leg {
                end: Some(end),
                renewed_to: Some(position + distance),
                deadline: self.deadline(link, distance, speed),
                ..leg
            });
        }
        Ok(())
    }

    fn start_move(&mut self, link: &mut Link, distance: i64, speed: f64) -> Attempt<i64> {
        let wanted = Move {
            from: self.seen.sample.counter,
            distance,
            speed,
        };
        let begun = self.drive.start_move(link, wanted);
        self.started(link, begun)
    }

    fn deadline(&self, link: &Link, distance: i64, speed: f64) -> Time {
        let cruise = Duration::from_secs_f64(distance.abs() as f64 / speed);
        link.now() + 2 * cruise + 4 * self.config.ramp_time() + LEEWAY
    }

    /// The longest move that stands in for a jog on a drive without a watchdog.
    fn jog_bound(&self, speed: f64) -> i64 {
        let cruise = speed * self.config.watchdog().as_secs_f64();
        cruise.ceil() as i64 + self.config.braking_distance(speed)
    }
}
