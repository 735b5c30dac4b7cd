//! A limit switch that has tripped. The drive sees only its edge, so it would not trip again.
//!
//! Its message does not say which switch it was, so the way that the shaft came is remembered.

use std::time::Duration;

use super::feedback::Feedback;
use super::setup::Setup;
use crate::motion::{Counts, Direction};

/// A switch is reported this much after its edge at most, on top of the cycles in between.
const SWITCH_FILTER: Duration = Duration::from_millis(3);
/// How long a shaft may have gone on at its last speed while it could not be seen.
const UNSEEN_RUN: Duration = Duration::from_millis(500);
/// Counts a cycle that are an encoder's noise, and no motion.
const NOISE: i64 = 2;

/// A shaft on its way, in the drive's coordinates.
#[derive(Clone, Copy)]
struct Approach {
    direction: Direction,
    position: Counts,
    /// Counts a cycle, with its sign.
    speed: f64,
}

#[derive(Default)]
pub struct LimitSwitch {
    /// The last motion before an alarm.
    approach: Option<Approach>,
    /// Its side, and the position behind which the shaft is off it.
    tripped: Option<(Direction, Counts)>,
    /// The same, without the allowance for what the shaft may have done unseen.
    last_edge: Option<(Direction, Counts)>,
}

impl LimitSwitch {
    pub fn barred(&self) -> Option<Direction> {
        self.tripped.map(|(direction, _)| direction)
    }

    /// Takes a new sample. `asked` is the step of a reference that the shaft follows.
    pub fn observe(&mut self, feedback: &Feedback, asked: Counts) {
        let position = feedback.position;
        (self.tripped).take_if(|&mut (side, clear)| Direction::of(clear - position) == Some(side));
        let (step, cycles) = feedback.step;
        let moved = Direction::of(step).filter(|_| step.0.abs() > NOISE);
        if let Some(direction) = Direction::of(asked).or(moved)
            && feedback.alarm_cycles == 0
            && feedback.emergency.is_none()
        {
            let speed = (step.0 as f64 / f64::from(cycles))
                .abs()
                .max(asked.0.abs() as f64);
            self.approach = Some(Approach {
                direction,
                position,
                speed: speed * f64::from(direction as i8),
            });
        }
    }

    /// The drive has reported a limit switch.
    pub fn trip(&mut self, setup: &Setup) {
        let late = SWITCH_FILTER.div_duration_f64(setup.period) + f64::from(setup.round_trip());
        // A shaft that swings back onto the switch that it is leaving has not met the other one.
        let is_still_there = |approach: &Approach| {
            (self.last_edge)
                .is_some_and(|(side, edge)| Direction::of(approach.position - edge) == Some(side))
        };
        if self.tripped.is_some() && self.approach.as_ref().is_some_and(is_still_there) {
            return;
        }
        self.last_edge = self.approach.map(|approach| {
            let play = setup.plan.standstill.0 * approach.direction as i64;
            let overshoot = Counts((approach.speed * late) as i64 + play);
            (approach.direction, approach.position - overshoot)
        });
        self.tripped = self.last_edge.or(self.tripped);
    }

    /// The drive is back after a gap, maybe with another count. The way off the switch is as long
    /// as it was, and longer by what the shaft may have run on.
    pub fn recount(&mut self, last: &Feedback, position: Counts, setup: &Setup) {
        let shift = position - last.position;
        let (step, cycles) = last.step;
        let unseen = step.0.abs() as f64 / f64::from(cycles.max(1));
        let unseen = (unseen * UNSEEN_RUN.div_duration_f64(setup.period)) as i64;
        if let Some((side, clear)) = &mut self.tripped {
            *clear = *clear + shift - Counts(unseen * *side as i64);
        }
        if let Some((_, edge)) = &mut self.last_edge {
            *edge = *edge + shift;
        }
        if let Some(approach) = &mut self.approach {
            approach.position = approach.position + shift;
        }
    }
}
