//! Compares what a drive does with what it was told.

use std::time::Duration;

use super::motion::on_limit_switch;
use super::state::{Axis, Contact, Goal, Leg, Phase, Start};
use crate::base::Cause;
use crate::stepper::command::Brake;
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::Link;

/// The least time ahead at which motion that only the host can end is compared with the travel.
const REACTION_TIME: Duration = Duration::from_millis(100);
/// How long a counter may stand in motion, beyond what the speed and the ramp explain.
const LONGEST_STAND: Duration = Duration::from_millis(1500);
/// The most steps that make one count of an encoder.
const COARSEST_COUNT: i64 = 8;
/// How long after its ramp a drive may be seen to end a stop.
const STOP_SLACK: Duration = Duration::from_millis(500);

/// What the sample before this one showed.
#[derive(Clone, Copy)]
struct Earlier {
    position: i64,
    age: Duration,
}

impl Axis {
    /// One round of supervision.
    pub(super) fn supervise(&mut self, link: &mut Link) -> Attempt {
        self.send_stop(link)?;
        let (position, time) = (self.status.position, self.seen.time);
        let unwatched = link.now().since(time);
        self.look(link)?;
        let age = self.seen.time.since(time);
        let earlier = Earlier { position, age };
        if self.contact == Contact::Ready && self.status.fault.is_none() {
            if let Some((cause, words)) = self.seen.sample.alarm.clone() {
                return Err(Failure::Drive(cause, words));
            }
            if matches!(self.goal, Some(Goal::Jog(_))) && unwatched > self.config.watchdog() {
                let words = format!(
                    "its jog went unwatched for {} ms, longer than watchdog_ms; lighten the load on this PC",
                    unwatched.as_millis()
                );
                return Err(Failure::Drive(Cause::Stalled { gap: unwatched }, words));
            }
        }
        match self.phase {
            Phase::Idle => self.watch_rest(link, position)?,
            Phase::Moving(leg) if self.seen.sample.moving => self.watch_progress(link, leg)?,
            Phase::Moving(leg) => self.watch_arrival(link, leg)?,
            Phase::Homing { origin, stage } => self.watch_homing(link, origin, stage, earlier)?,
            Phase::Function(start) => self.watch_function(link, start, earlier)?,
            Phase::Stopping(stop) => self.watch_stop(link, stop)?,
        }
        self.pursue_goal(link)
    }

    /// A look between the polls, at an axis that is not busy.
    pub(super) fn look_at_rest(&mut self, link: &mut Link) -> Attempt {
        let before = self.status.position;
        self.look(link)?;
        match self.contact {
            Contact::Ready => self.watch_rest(link, before),
            _ => Ok(()),
        }
    }

    fn watch_rest(&mut self, link: &Link, before: i64) -> Attempt {
        let position = self.status.position;
        let words = if self.seen.sample.moving {
            "it moved without being told to; check the drive's own start inputs, and that no other master is connected".into()
        } else if position != before && self.drive.tolerance() == 0 {
            format!(
                "its counter went from {before} to {position} steps at rest; check the supply, and that no other master is connected, then reset and home"
            )
        } else {
            return Ok(());
        };
        self.owe_stop(link, Brake::Ramp);
        Err(Failure::Drive(Cause::Runaway, words))
    }

    fn watch_progress(&mut self, link: &mut Link, mut leg: Leg) -> Attempt {
        let (position, tolerance) = (self.status.position, self.drive.tolerance());
        let is_beyond = |place: i64| (position - place) * leg.direction > tolerance;
        if (leg.furthest - position) * leg.direction > tolerance {
            let how = format!("went the wrong way, from {} to {position}", leg.furthest);
            return Err(self.runaway(link, &how));
        }
        let end = leg.renewed_to.map_or(leg.end, |_| leg.course.end);
        // A neighbour's stop replaces the target by a ramp, which may end a little beyond it.
        let keeps_target = !self.obeyed_another_stop(link, leg.start);
        if let Some(end) = end.filter(|&end| is_beyond(end) && keeps_target) {
            return Err(self.runaway(link, &format!("ran past {end}, to {position}")));
        }
        self.watch_counter(leg.course.speed)?;
        if self.seen.time > leg.deadline {
            let words = format!(
                "its move is long overdue, and has only got to {position} steps; check the drive's own limits of speed and its ramps"
            );
            return Err(Failure::Drive(Cause::Overdue, words));
        }
        if is_beyond(leg.furthest) {
            leg.furthest = position;
        }
        self.phase = Phase::Moving(leg);
        self.renew(link, leg)
    }

    fn runaway(&mut self, link: &Link, how: &str) -> Failure {
        self.owe_stop(link, Brake::Quick);
        let words = format!(
            "it {how} steps; check the drive's settings, and that no other master is connected"
        );
        Failure::Drive(Cause::Runaway, words)
    }

    /// Fails if the drive says that it moves, at `speed` or more, while its counter stands.
    fn watch_counter(&self, speed: f64) -> Attempt {
        let steps = 3 * self.drive.tolerance().clamp(1, COARSEST_COUNT);
        let allowed = LONGEST_STAND
            + self.config.ramp_time() / 4
            + Duration::from_secs_f64(steps as f64 / speed);
        let stood = self.seen.time.since(self.seen.advanced);
        if !self.seen.sample.moving || stood <= allowed {
            return Ok(());
        }
        let words = format!(
            "its drive says that it moves, and its counter has stood at {} steps for {:.1} s; check the drive, and its encoder if it has one",
            self.status.position,
            stood.as_secs_f64()
        );
        Err(Failure::Drive(Cause::Overdue, words))
    }

    fn watch_arrival(&mut self, link: &Link, leg: Leg) -> Attempt {
        let (position, tolerance) = (self.status.position, self.drive.tolerance());
        let blocked = self.seen.sample.blocked(leg.direction);
        let arrived = leg.end.is_some_and(|end| match leg.renewed_to {
            None => (position - end).abs() <= tolerance,
            Some(_) => {
                (position - end) * leg.direction >= 0 && !blocked && self.seen.times_at_rest > 0
            }
        });
        if arrived {
            self.phase = Phase::Idle;
            if self.course().is_some_and(|course| course.end == leg.end) {
                self.arrive(leg.end);
            }
            return Ok(());
        }
        if blocked {
            return Err(on_limit_switch(leg.direction, position));
        }
        if !self.has_settled(leg.start) {
            return Ok(());
        }
        if self.obeyed_another_stop(link, leg.start) {
            self.phase = Phase::Idle;
            return Ok(());
        }
        let (aim, cause) = match leg.end {
            None => ("in the middle of a jog".into(), Cause::LeftOperation),
            Some(end) => {
                let is_short = (end - position) * leg.direction > 0;
                let cause = Cause::OffTarget {
                    distance: (end - position) as f64 / self.config.steps_per_unit,
                    window: tolerance as f64 / self.config.steps_per_unit,
                };
                let side = if is_short { "short of" } else { "past" };
                (format!("{side} {end}"), cause)
            }
        };
        let words = format!(
            "it stopped at {position} steps, {aim}; check its limit switches, stop input and supply, then reset"
        );
        Err(Failure::Drive(cause, words))
    }

    /// Whether the axis came to rest just after a stop that was meant for a neighbour. A later
    /// standstill may be the work of a stop input, which the host must not undo.
    fn obeyed_another_stop(&self, link: &Link, start: Start) -> bool {
        let within = self.config.ramp_time() + STOP_SLACK * link.axes.len() as u32;
        link.soft_stop_at
            .is_some_and(|stop| stop > start.time && self.seen.advanced < stop + within)
    }

    fn watch_homing(
        &mut self,
        link: &mut Link,
        origin: i64,
        stage: Start,
        earlier: Earlier,
    ) -> Attempt {
        let Some(plan) = self.config.homing() else {
            return Ok(());
        };
        // The earlier position counts: a drive may set its counter as homing ends.
        if self.seen.sample.moving && (earlier.position - origin).abs() > plan.max_steps {
            return Err(Failure::homing(format!(
                "homing found no switch within {} steps; check the switch and homing.method, or raise homing.max_steps",
                plan.max_steps
            )));
        }
        self.watch_counter(plan.slow.min(self.drive.least_speed()))?;
        if !self.has_settled(stage) {
            Ok(())
        } else if self.obeyed_another_stop(link, stage) {
            self.phase = Phase::Idle;
            Ok(())
        } else {
            self.continue_homing(link, &plan, origin)
        }
    }

    fn watch_function(&mut self, link: &Link, start: Start, earlier: Earlier) -> Attempt {
        let position = self.status.position;
        if self.has_settled(start) {
            if self.obeyed_another_stop(link, start) {
                let words = "its program may have been ended by the stop of another axis on its line; reset, and run it again";
                return Err(Failure::Drive(Cause::LeftOperation, words.into()));
            }
            self.phase = Phase::Idle;
            if self.goal.is_none() {
                self.arrive(None);
            }
            return Ok(());
        }
        self.watch_counter(self.drive.least_speed())?;
        let Some((low, high)) = self.config.travel else {
            return Ok(());
        };
        let speed = self.status.velocity.abs();
        let ahead = REACTION_TIME.max(2 * earlier.age).as_secs_f64();
        let reach = self.config.braking_distance(speed) + (speed * ahead) as i64;
        if (position > earlier.position && position + reach >= high)
            || (position < earlier.position && position - reach <= low)
        {
            return Err(Failure::homing(format!(
                "it was about to leave its travel at {position} steps; check the switch that it was looking for"
            )));
        }
        Ok(())
    }
}
