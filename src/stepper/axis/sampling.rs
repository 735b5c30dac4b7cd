//! Follows the counter of a drive.

use std::time::Duration;

use super::state::{Axis, Phase, Start};
use crate::stepper::failure::Attempt;
use crate::stepper::link::Link;

/// How long a drive may seem at rest after accepting a move.
const TIME_TO_START: Duration = Duration::from_millis(250);

impl Axis {
    /// Samples the drive and follows its counter.
    pub(super) fn look(&mut self, link: &mut Link) -> Attempt {
        let sample = self.drive.sample(link)?;
        self.note_dead_stops(link);
        let (now, top_speed) = (link.now(), self.top_speed());
        let (seen, model) = (&mut self.seen, self.config.kind.model());
        let moved = match std::mem::take(&mut seen.counter_set) {
            true => 0,
            false => model.wrap(sample.counter - seen.sample.counter),
        };
        let at_rest = !sample.moving && moved.abs() <= self.drive.tolerance();
        seen.times_at_rest = match at_rest {
            true => seen.times_at_rest.saturating_add(1),
            false => 0,
        };
        if moved != 0 || sample.stale {
            seen.advanced = now;
        }
        let estimate = moved.abs() as f64 / now.since(seen.time).as_secs_f64();
        let speed = sample.speed.unwrap_or(estimate.min(top_speed));
        if !sample.moving {
            self.status.velocity = 0.0;
        } else if moved != 0 {
            self.status.velocity = speed.copysign(moved as f64);
        }
        self.status.position += moved;
        let new_warning = sample.warning.filter(|_| seen.sample.warning.is_none());
        seen.sample = sample;
        seen.time = now;
        new_warning.into_iter().for_each(|words| self.warn(words));
        Ok(())
    }

    /// Without a ramp the motor may slip, which only an encoder would notice.
    pub(super) fn stop_dead(&mut self) {
        if !self.is_idle() && self.seen.times_at_rest == 0 && self.drive.tolerance() == 0 {
            self.status.zero.void();
        }
    }

    fn note_dead_stops(&mut self, link: &Link) {
        if std::mem::replace(&mut self.seen.dead_stops, link.dead_stops) != link.dead_stops {
            self.stop_dead();
            // It cannot pass for a soft stop, after which a move goes on.
            if let Phase::Moving(leg) = &mut self.phase {
                leg.start.time = link.now();
            }
        }
    }

    /// Notes that the motion changes now.
    pub(super) fn start(&mut self, link: &Link) -> Start {
        self.note_dead_stops(link);
        self.seen.times_at_rest = 0;
        self.seen.advanced = link.now();
        self.arrived_at = None;
        Start {
            position: self.status.position,
            time: link.now(),
        }
    }

    /// Whether the drive has been at rest long enough for that not to be the moment before it starts.
    pub(super) fn has_settled(&self, start: Start) -> bool {
        let has_begun = self.status.position != start.position
            || self.seen.time.since(start.time) > TIME_TO_START;
        self.seen.times_at_rest >= 2 && has_begun
    }

    /// Sets the drive's counter, and leaves the position of the axis as it is.
    pub(super) fn set_counter(&mut self, link: &mut Link, counter: i64) -> Attempt {
        self.seen.counter_set = true;
        self.drive.preset(link, counter)?;
        self.look(link)
    }

    pub(super) fn set_position(&mut self, link: &mut Link, position: i64) -> Attempt {
        self.set_counter(link, position)?;
        let counter = self.seen.sample.counter;
        self.status.position = if (counter - position).abs() <= self.drive.tolerance() {
            counter
        } else {
            position
        };
        self.arrived_at = Some(position);
        Ok(())
    }

    /// The highest speed that the drive has been asked for, in steps/s.
    fn top_speed(&self) -> f64 {
        match self.phase {
            Phase::Moving(leg) => leg.course.speed,
            _ => self.config.max_velocity,
        }
    }
}
