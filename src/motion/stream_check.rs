//! Holds positions from outside to every limit before they are queued, and names what they break.

use std::time::Duration;

use super::breach::Breach;
use super::profile::{Bounds, Ramp, Span, State};
use super::{Counts, Limits, Scale, SetPoint};
use crate::base::{Error, Result};
use crate::text::counted;

/// The share by which a stream may pass a limit, so that the limit itself is allowed.
pub(super) const LIMIT_SLACK: f64 = 1e-6;
/// Counts by which a position may pass the travel and still round to a count inside it.
pub(super) const SUB_COUNT: f64 = 0.499_999;
/// Counts a cycle by which holding a velocity to its limit may set it apart from the positions.
const MOST_DRIFT: f64 = 0.01;
/// Repeats of the last position after which velocity and acceleration come out as zero.
pub(super) const SETTLING_ROWS: usize = 3;

/// An axis as a [`StreamCheck`] needs to know it.
#[derive(Clone, Debug)]
pub struct StreamAxis {
    pub name: String,
    pub unit: String,
    pub scale: Scale,
    pub limits: Limits,
    /// Where the axis rests when the stream begins.
    pub start: Counts,
}

/// The last set-points of a stream.
#[derive(Clone, Debug)]
pub struct StreamEnd {
    pub rows: Vec<Vec<SetPoint>>,
    /// If not, the planner's ramp to rest carries the axes past the last position.
    pub at_rest: bool,
}

/// Turns positions, one row a period, into set-points that keep every limit and can be stopped from.
#[derive(Clone, Debug)]
pub struct StreamCheck {
    period: f64,
    axes: Vec<Watch>,
    row: Vec<SetPoint>,
    samples: u64,
}

impl StreamCheck {
    pub fn new(period: Duration, axes: &[StreamAxis]) -> Self {
        Self {
            period: period.as_secs_f64(),
            axes: axes.iter().cloned().map(Watch::new).collect(),
            row: vec![SetPoint::default(); axes.len()],
            samples: 0,
        }
    }

    /// Takes the next positions, in user units, and gives the set-points of the row before them
    /// (at first, of the start). A refused row changes nothing.
    pub fn push(&mut self, positions: &[f64]) -> Result<&[SetPoint]> {
        let (given, axes, sample) = (positions.len(), self.axes.len(), self.samples + 1);
        let row = match given == axes {
            true => self.check(positions).map_err(|(_, error)| error),
            false => Err(Error::input(format_args!(
                "the row has {} for {}",
                counted(given, "position"),
                counted(axes, "axis")
            ))),
        };
        row.map_err(|error| error.within(format_args!("stream sample {sample}")))
    }

    /// Gives the rows that are still held back.
    pub fn finish(mut self) -> StreamEnd {
        let last: Vec<f64> = self.axes.iter().map(|watch| watch.last_units).collect();
        let mut settling = self.clone();
        let settled: Result<Vec<_>> = (0..SETTLING_ROWS)
            .map(|_| settling.push(&last).map(<[_]>::to_vec))
            .collect();
        let at_rest = settled.is_ok();
        let rows = settled.unwrap_or_else(|_| {
            let onward: Vec<f64> = self.axes.iter().map(Watch::onward).collect();
            Vec::from_iter(self.push(&onward).map(<[_]>::to_vec))
        });
        StreamEnd { rows, at_rest }
    }

    /// As [`push`](Self::push), but a refusal comes with the place of its axis.
    pub(super) fn check(&mut self, positions: &[f64]) -> Result<&[SetPoint], (usize, Error)> {
        let first = self.samples == 0;
        for (index, (watch, &units)) in self.axes.iter_mut().zip(positions).enumerate() {
            self.row[index] = watch.examine(units, first, self.period).map_err(|breach| {
                let axis = &watch.axis;
                let words = breach.describe(&axis.name, &axis.unit, &axis.scale, &axis.limits);
                (
                    index,
                    Error::new(breach.cause(), words).with_axis(&axis.name),
                )
            })?;
        }
        for (watch, &units) in self.axes.iter_mut().zip(positions) {
            (watch.recent, watch.last_units) = (watch.examined, units);
        }
        self.samples += 1;
        Ok(&self.row)
    }
}

/// The recent past of one axis, in counts from zero.
#[derive(Clone, Debug)]
struct Watch {
    axis: StreamAxis,
    bounds: Bounds,
    /// No stop is longer than this.
    stop_reach: f64,
    /// The last three positions, oldest first.
    recent: [f64; 3],
    /// What `recent` becomes if every axis passes.
    examined: [f64; 3],
    last_units: f64,
}

impl Watch {
    fn new(axis: StreamAxis) -> Self {
        let bounds = axis.limits.bounds();
        let recent = [axis.start.0 as f64; 3];
        Self {
            bounds,
            stop_reach: bounds.velocity * axis.limits.stop_time().as_secs_f64(),
            recent,
            examined: recent,
            last_units: axis.scale.units(axis.start),
            axis,
        }
    }

    /// The position, in user units, that would come next at an unchanged acceleration.
    fn onward(&self) -> f64 {
        let [older, old, now] = self.recent;
        self.axis.scale.exact_units(older + 3.0 * (now - old))
    }

    fn examine(&mut self, units: f64, first: bool, period: f64) -> Result<SetPoint, Breach> {
        let scale = self.axis.scale;
        let count = scale.counts(units).ok_or(Breach::NotAPosition(units))?;
        let next = scale.exact_counts(units);
        // The axis rests on a whole count, but the user's start need not be one.
        let [older, old, now] = if first && count == self.axis.start {
            [next; 3]
        } else {
            self.recent
        };
        self.examined = [old, now, next];
        // The end of the motion before may still be using a sixth of the jerk.
        if first && (next - now).abs() > self.bounds.jerk * period.powi(3) * 5.0 / 6.0 {
            return Err(Breach::Start(units, self.axis.start));
        }
        let state = self.derive([older, old, now, next], period);
        let state = state.map_err(|breach| match breach {
            Breach::Travel(_) => breach,
            _ if first => Breach::Start(units, self.axis.start),
            _ => breach,
        })?;
        Ok(SetPoint {
            position: Counts::nearest(now),
            fraction: state.position,
            velocity: state.velocity / scale.counts_per_turn,
            acceleration: state.acceleration / scale.counts_per_turn,
        })
    }

    /// The state at the third of four positions, on the cubic through all of them.
    /// Its position is counted from the nearest count.
    fn derive(&self, [older, old, now, next]: [f64; 4], period: f64) -> Result<State, Breach> {
        let units = |counts| self.axis.scale.exact_units(counts);
        let bounds = self.bounds;
        let origin = Counts::nearest(now);
        let travel = self.axis.limits.travel_from(origin);
        let step = Counts::nearest(next).beyond(origin);
        // An axis outside its travel may only come back.
        if !travel.join(Span::at(0.0)).covers(Span::at(step)) {
            return Err(Breach::Travel(units(next)));
        }

        let rate = period.recip();
        let steps = [old - older, now - old, next - now];
        let velocity = steps[2] * rate;
        let acceleration = (steps[2] - steps[1]) * rate * rate;
        let jerk = (steps[2] - 2.0 * steps[1] + steps[0]) * rate * rate * rate;
        // What the user's floating-point arithmetic can add to a difference, per second.
        let noise = (1e-6 + 16.0 * f64::EPSILON * now.abs()) * rate;
        let over =
            |value: f64, bound: f64, noise| value.abs() > bound * (1.0 + LIMIT_SLACK) + noise;
        if over(velocity, bounds.velocity, noise) {
            return Err(Breach::Velocity(units(velocity)));
        }
        if over(acceleration, bounds.acceleration, noise * rate) {
            return Err(Breach::Acceleration(units(acceleration)));
        }
        if over(jerk, bounds.jerk, noise * rate * rate) {
            return Err(Breach::Jerk(units(jerk)));
        }

        let mut state = State {
            position: now - origin.0 as f64,
            velocity: f64::midpoint(steps[1], steps[2]) * rate,
            acceleration: acceleration
                .min(bounds.acceleration)
                .max(-bounds.acceleration),
        };
        let settled = state.settled_velocity(bounds.jerk);
        let settling_noise = noise * (1.0 + acceleration.abs() / bounds.jerk * rate);
        let settling_noise = settling_noise.min(MOST_DRIFT * rate).max(noise);
        if over(settled, bounds.velocity, settling_noise) {
            return Err(Breach::Runaway(units(settled)));
        }
        // The central difference is off by this term. Where the jerk changes, the correction can
        // itself overshoot, and must not take the axis past its velocity.
        let gain = settled - state.velocity;
        state.velocity = (state.velocity - jerk * period * period / 6.0)
            .min(bounds.velocity - gain.max(0.0))
            .max(-bounds.velocity - gain.min(0.0));

        if !travel.covers(Span::at(state.position).widened(self.stop_reach))
            && let Some(beyond) = Ramp::stop(state, bounds).overrun(travel, SUB_COUNT)
        {
            return Err(Breach::Overrun(units(origin.0 as f64 + beyond)));
        }
        Ok(state)
    }
}
