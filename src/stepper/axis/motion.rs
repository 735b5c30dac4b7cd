//! Turns the goal of an axis into the moves that its drive can make.

use std::time::Instant;

use super::state::{Axis, Course, Goal, Leg, Phase, Start};
use crate::stepper::drive::{Move, OnTheFly};
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::Link;

pub(super) fn fault<T>(cause: impl Into<String>) -> Attempt<T> {
    Err(Failure::Drive(cause.into()))
}

pub(super) fn limit_switch<T>(up: bool, position: i64) -> Attempt<T> {
    let side = if up { "positive" } else { "negative" };
    fault(format!(
        "it is on the {side} limit switch at {position} steps; reset, then move the other way"
    ))
}

impl Axis {
    /// Starts homing, or its next stage if it has an `origin` already.
    pub(super) fn home(&mut self, link: &mut Link, origin: Option<i64>) -> Attempt {
        let Some(plan) = self.config.homing() else {
            return Ok(());
        };
        self.status.homed = false;
        let stage = self.start();
        self.phase = Phase::Homing {
            origin: origin.unwrap_or(stage.position),
            stage,
        };
        if !plan.moves() || self.drive.home(link, &plan, origin.is_none())? {
            self.set_position(link, plan.position)?;
            self.phase = Phase::Idle;
            self.status.homed = true;
            self.arrive(Some(plan.position));
        }
        Ok(())
    }

    /// Notes that motion starts now.
    pub(super) fn start(&mut self) -> Start {
        self.samples_at_rest = 0;
        self.arrived_at = None;
        Start {
            position: self.status.position,
            time: Instant::now(),
        }
    }

    /// Tells the drive to stop. The goal is left as it is, to be pursued from rest.
    pub(super) fn halt(&mut self, link: &mut Link, quick: bool) -> Attempt {
        let quick = quick || matches!(self.phase, Phase::Stopping { quick: true, .. });
        // Without a ramp the motor may slip, which only an encoder would notice.
        if quick && self.sample.moving && self.drive.tolerance() == 0 {
            self.status.homed = false;
        }
        self.start();
        self.phase = Phase::stopping(quick);
        self.drive.stop(link, quick)
    }

    /// Does whatever brings the drive nearer to the goal now.
    pub(super) fn pursue_goal(&mut self, link: &mut Link) -> Attempt {
        match (self.phase, self.course()) {
            (Phase::Idle, _) if self.power_off_at_rest => {
                self.drive.set_power(link, false)?;
                self.power_off_at_rest = false;
                Ok(())
            }
            (Phase::Idle, _) if self.goal == Some(Goal::Home) => self.home(link, None),
            (Phase::Idle, Some(course)) => self.begin(link, course),
            (Phase::Moving(leg), Some(course)) if course == leg.course => Ok(()),
            (Phase::Moving(leg), Some(course)) if self.can_change_to(leg, course) => {
                self.begin(link, course)
            }
            (Phase::Moving(_), _) => self.halt(link, false),
            (Phase::Homing { .. }, _) if self.goal != Some(Goal::Home) => self.halt(link, false),
            (Phase::Function(_), _) if self.goal.is_some() => self.halt(link, false),
            _ => Ok(()),
        }
    }

    /// None if there is no move or jog, or while the feed is 0.
    pub(super) fn course(&self) -> Option<Course> {
        let (end, speed, jogs_up) = match self.goal? {
            Goal::Move(target) => (Some(target), self.config.max_velocity, None),
            Goal::Jog(velocity) => {
                let up = velocity > 0.0;
                (
                    self.config
                        .travel
                        .map(|(low, high)| if up { high } else { low }),
                    velocity.abs(),
                    Some(up),
                )
            }
            Goal::Home => return None,
        };
        let feed = self.shared.feed();
        let cap = self
            .settings
            .iter()
            .find(|(parameter, _)| parameter.name == "max_speed");
        let speed = cap.map_or(speed, |&(_, cap)| speed.min(cap));
        (feed > 0.0).then(|| Course {
            end,
            speed: (speed * feed).max(self.drive.least_speed()),
            jogs_up,
        })
    }

    fn can_change_to(&self, leg: Leg, course: Course) -> bool {
        self.drive.on_the_fly() == OnTheFly::SpeedAndTarget
            && match (leg.end, course.end) {
                (Some(old), Some(new)) => {
                    (old == new || (new > old) == leg.up)
                        && self.fits_counter(new - self.status.position)
                }
                (old, new) => old == new,
            }
    }

    fn fits_counter(&self, distance: i64) -> bool {
        (self.sample.counter + distance).abs() <= self.config.kind.model().counter_limit()
    }

    fn begin(&mut self, link: &mut Link, course: Course) -> Attempt {
        let (position, speed) = (self.status.position, course.speed);
        let model = self.config.kind.model();
        let mut distance = course.end.map(|end| end - position);
        let up = course.jogs_up.unwrap_or(distance > Some(0));
        if distance.is_some_and(|distance| distance == 0 || (distance > 0) != up) {
            // There already, or jogging outwards from beyond the travel.
            if let Phase::Idle = self.phase {
                self.arrive(Some(position));
            } else {
                self.halt(link, false)?;
            }
            return Ok(());
        }
        if self.sample.blocked(up) {
            return limit_switch(up, position);
        }
        if course.jogs_up.is_some() && !model.has_watchdog {
            let length = self
                .jog_bound(speed)
                .min(distance.map_or(i64::MAX, i64::abs));
            distance = Some(if up { length } else { -length });
        }
        let start = self.start();
        // From here on the drive may be moving, whatever becomes of its answer.
        let leg = Leg {
            course,
            up,
            end: None,
            renewed_to: None,
            start,
        };
        self.phase = Phase::Moving(leg);
        let Some(distance) = distance else {
            return self.drive.start_run(link, if up { speed } else { -speed });
        };
        let distance = distance.clamp(-model.counter_limit(), model.counter_limit());
        if !self.fits_counter(distance) {
            self.set_counter(link, 0)?;
        }
        let begun = self.drive.start_move(
            link,
            Move {
                from: self.sample.counter,
                distance,
                speed,
            },
        )?;
        self.phase = Phase::Moving(Leg {
            end: Some(position + begun),
            ..leg
        });
        Ok(())
    }

    /// Sets the drive's counter, and leaves the position of the axis as it is.
    fn set_counter(&mut self, link: &mut Link, counter: i64) -> Attempt {
        self.drive.preset(link, counter)?;
        self.sample = self.drive.sample(link)?;
        Ok(())
    }

    pub(super) fn set_position(&mut self, link: &mut Link, position: i64) -> Attempt {
        self.set_counter(link, position)?;
        let counter = self.sample.counter;
        self.status.position = if (counter - position).abs() <= self.drive.tolerance() {
            counter
        } else {
            position
        };
        self.arrived_at = Some(position);
        Ok(())
    }

    /// The highest speed that the drive has been asked for, in steps/s.
    pub(super) fn top_speed(&self) -> f64 {
        match self.phase {
            Phase::Moving(leg) => leg.course.speed,
            _ => self.config.max_velocity,
        }
    }

    pub(super) fn braking_distance(&self, speed: f64) -> i64 {
        (speed * speed / self.config.max_velocity * self.config.ramp_time().as_secs_f64() / 2.0)
            .ceil() as i64
    }

    /// The longest move that stands in for a jog on a drive without a watchdog.
    pub(super) fn jog_bound(&self, speed: f64) -> i64 {
        (speed * self.config.watchdog().as_secs_f64()).ceil() as i64 + self.braking_distance(speed)
    }
}
