//! Compares what a drive does with what it was told.

use std::time::{Duration, Instant};

use super::motion::{fault, limit_switch};
use super::state::{Axis, Contact, Goal, Leg, Phase, Start};
use crate::stepper::drive::{Move, OnTheFly};
use crate::stepper::failure::Attempt;
use crate::stepper::link::Link;

/// How long a drive may seem at rest after accepting a move.
const TIME_TO_START: Duration = Duration::from_millis(250);
/// A stop is repeated, because not every drive acknowledges one.
const STOP_REPEAT: Duration = Duration::from_millis(500);
/// How far ahead, in seconds, motion that only the host can end is compared with the travel.
const REACTION_TIME: f64 = 0.1;

impl Axis {
    /// Samples the drive and follows its counter.
    pub(super) fn look(&mut self, link: &mut Link) -> Attempt {
        let sample = self.drive.sample(link)?;
        let moved = self
            .config
            .kind
            .model()
            .wrap(sample.counter - self.sample.counter);
        let at_rest = !sample.moving && moved.abs() <= self.drive.tolerance();
        self.samples_at_rest = if at_rest {
            self.samples_at_rest.saturating_add(1)
        } else {
            0
        };
        let estimate = moved.abs() as f64 / self.sampled.elapsed().as_secs_f64();
        let speed = sample.speed.unwrap_or(estimate.min(self.top_speed()));
        if !sample.moving {
            self.status.velocity = 0.0;
        } else if moved != 0 {
            self.status.velocity = speed.copysign(moved as f64);
        }
        self.status.position += moved;
        self.sample = sample;
        self.sampled = Instant::now();
        Ok(())
    }

    /// One round of supervision.
    pub(super) fn supervise(&mut self, link: &mut Link) -> Attempt {
        let (before, unwatched) = (self.status.position, self.sampled.elapsed());
        self.look(link)?;
        if self.contact == Contact::Ready && self.status.fault.is_none() {
            if let Some(alarm) = self.sample.alarm.clone() {
                return fault(alarm);
            }
            if matches!(self.goal, Some(Goal::Jog(_))) && unwatched > self.config.watchdog() {
                let millis = unwatched.as_millis();
                return fault(format!(
                    "its jog went unwatched for {millis} ms, longer than watchdog_ms; lighten the load on this PC"
                ));
            }
        }
        match self.phase {
            Phase::Idle => self.watch_rest(link, before)?,
            Phase::Moving(leg) => self.watch_leg(link, leg)?,
            Phase::Homing { origin, stage } => self.watch_homing(link, origin, stage, before)?,
            Phase::Function(start) => self.watch_function(start, before)?,
            Phase::Stopping { .. } if self.samples_at_rest >= 2 => self.phase = Phase::Idle,
            Phase::Stopping { quick, sent }
                if sent.elapsed() > STOP_REPEAT && self.sample.moving =>
            {
                self.halt(link, quick)?
            }
            Phase::Stopping { .. } => {}
        }
        self.pursue_goal(link)
    }

    fn watch_rest(&mut self, link: &mut Link, before: i64) -> Attempt {
        let position = self.status.position;
        if self.sample.moving {
            self.halt(link, false)?;
            return fault(
                "it moved without being told to; check the drive's own start inputs, and that no other master is connected",
            );
        }
        if position != before && self.drive.tolerance() == 0 {
            return fault(format!(
                "its counter went from {before} to {position} steps at rest, as after a loss of power; check the supply, then reset and home"
            ));
        }
        Ok(())
    }

    /// Whether the drive has been at rest long enough for that not to be the moment before it starts.
    fn has_settled(&self, start: Start) -> bool {
        self.samples_at_rest >= 2
            && (self.status.position != start.position || start.time.elapsed() > TIME_TO_START)
    }

    fn watch_leg(&mut self, link: &mut Link, leg: Leg) -> Attempt {
        let position = self.status.position;
        if self.sample.moving {
            return self.renew(link, leg);
        }
        let arrived = leg.end.is_some_and(|end| match leg.renewed_to {
            None => (position - end).abs() <= self.drive.tolerance(),
            Some(_) => position == end || (position > end) == leg.up,
        });
        let blocked = self.sample.blocked(leg.up);
        if arrived && !(blocked && leg.renewed_to.is_some()) {
            self.phase = Phase::Idle;
            if leg.end == leg.course.end
                && self.course().is_some_and(|course| course.end == leg.end)
            {
                self.arrive(leg.end);
            }
            return Ok(());
        }
        if blocked {
            return limit_switch(leg.up, position);
        }
        if !self.has_settled(leg.start) {
            return Ok(());
        }
        let aim = leg.end.map_or("in the middle of a jog".into(), |end| {
            format!("short of {end}")
        });
        fault(format!(
            "it stopped at {position} steps, {aim}; check its limit switches, stop input and supply, then reset"
        ))
    }

    pub(super) fn arrive(&mut self, target: Option<i64>) {
        self.goal = None;
        self.arrived_at = target;
    }

    /// Lengthens a bounded jog before it begins to slow down.
    fn renew(&mut self, link: &mut Link, leg: Leg) -> Attempt {
        let is_jog = leg.course.jogs_up.is_some() && self.course() == Some(leg.course);
        let Some(end) = leg
            .renewed_to
            .or(leg.end)
            .filter(|_| is_jog && self.drive.on_the_fly() == OnTheFly::Renewal)
        else {
            return Ok(());
        };
        let (position, speed) = (self.status.position, leg.course.speed);
        let (bound, braking) = (self.jog_bound(speed), self.braking_distance(speed));
        let is_due = (end - position).abs() < (bound + braking) / 2;
        // A renewal ends at no exact place, so the last stretch of the travel is a move of its own.
        let has_room = leg
            .course
            .end
            .is_none_or(|limit| (limit - position).abs() > 2 * bound);
        if is_due && has_room {
            let distance = if leg.up { bound } else { -bound };
            self.drive.start_move(
                link,
                Move {
                    from: self.sample.counter,
                    distance,
                    speed,
                },
            )?;
            self.phase = Phase::Moving(Leg {
                end: Some(end),
                renewed_to: Some(position + distance),
                ..leg
            });
        }
        Ok(())
    }

    fn watch_homing(&mut self, link: &mut Link, origin: i64, stage: Start, before: i64) -> Attempt {
        let Some(plan) = self.config.homing() else {
            return Ok(());
        };
        // The earlier position counts: a drive may set its counter as homing ends.
        if self.sample.moving && (before - origin).abs() > plan.max_steps {
            return fault(format!(
                "homing found no switch within {} steps; check the switch and homing.method, or raise homing.max_steps",
                plan.max_steps
            ));
        }
        if self.has_settled(stage) {
            self.home(link, Some(origin))
        } else {
            Ok(())
        }
    }

    fn watch_function(&mut self, start: Start, before: i64) -> Attempt {
        let position = self.status.position;
        if self.has_settled(start) {
            self.phase = Phase::Idle;
        } else if let Some((low, high)) = self.config.travel {
            let speed = self.status.velocity.abs();
            let reach = self.braking_distance(speed) + (speed * REACTION_TIME) as i64;
            if (position > before && position + reach >= high)
                || (position < before && position - reach <= low)
            {
                return fault(format!(
                    "it was about to leave its travel at {position} steps; check the switch that it was looking for"
                ));
            }
        }
        Ok(())
    }
}
