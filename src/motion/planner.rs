use std::time::Duration;

use arrayvec::ArrayVec;

use super::profile::Bounds;
use super::route::{Leg, Route};
use super::track::{Goal, Track};
use super::{AxisSet, Counts, Limits, MAX_AXES, Reference, SetPoint};

/// Where an endless axis jogs to: decades away at any speed.
const HORIZON: i64 = 1 << 62;

/// Why a command was not taken, with the index of the axis. The running motion is untouched.
///
/// It displays as a clause that follows the axis's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("would go beyond its travel")]
    BeyondTravel(usize),
    #[error("would go faster than its max_velocity")]
    TooFast(usize),
    #[error("is following a path or a stream; stop it first")]
    Streaming(usize),
    #[error("is still moving; wait for it or stop it first")]
    Moving(usize),
    #[error("is named twice")]
    Repeated(usize),
    #[error("has no limits that allow it to move")]
    NoPlan(usize),
}

impl Refusal {
    pub fn axis(self) -> usize {
        match self {
            Self::BeyondTravel(axis)
            | Self::TooFast(axis)
            | Self::Streaming(axis)
            | Self::Moving(axis)
            | Self::Repeated(axis)
            | Self::NoPlan(axis) => axis,
        }
    }
}

/// The reference of every axis. After [`new`](Self::new) it never allocates, frees or panics.
///
/// Commands change no reference: they take effect in the next [`advance`](Self::advance).
#[derive(Debug)]
pub struct Planner {
    period: f64,
    feed: f64,
    tracks: Box<[Track]>,
    streaming: AxisSet,
    /// The sample for the next cycle; empty if none has come.
    sample: ArrayVec<SetPoint, MAX_AXES>,
    sample_is_last: bool,
}

impl Planner {
    /// Every axis starts at rest at zero. Axes beyond [`MAX_AXES`] refuse to move.
    pub fn new(period: Duration, limits: &[Limits]) -> Self {
        let limits = limits.iter().take(MAX_AXES);
        Self {
            period: period.as_secs_f64(),
            feed: 1.0,
            tracks: limits.copied().map(Track::new).collect(),
            streaming: AxisSet::EMPTY,
            sample: ArrayVec::new(),
            sample_is_last: false,
        }
    }

    /// Puts an axis at rest at `position`. Axes that were moving with it ramp to rest.
    pub fn seed(&mut self, axis: usize, position: Counts) {
        if self.is_moving(axis) {
            self.stop(AxisSet::one(axis));
        }
        if let Some(track) = self.tracks.get_mut(axis) {
            track.rest_at(position);
        }
    }

    /// Moves the axes together along a straight line, from whatever they are doing.
    pub fn move_to(&mut self, targets: &[(usize, Counts)]) -> Result<(), Refusal> {
        let mut group = AxisSet::EMPTY;
        for &(axis, target) in targets {
            let track = self.commandable(axis)?;
            if group.contains(axis) {
                return Err(Refusal::Repeated(axis));
            }
            if let Some((low, high)) = track.limits.travel {
                let stop = track.stopping_point();
                if target < low.min(stop) || target > high.max(stop) {
                    return Err(Refusal::BeyondTravel(axis));
                }
            }
            group.insert(axis);
        }
        self.command(group, targets, None);
        Ok(())
    }

    /// Runs an axis at a velocity until its next command, or to rest at the end of its travel.
    pub fn jog(&mut self, axis: usize, turns_per_s: f64) -> Result<(), Refusal> {
        let track = self.commandable(axis)?;
        let limits = track.limits;
        // The limit itself, given in other units, may come back a little larger.
        if turns_per_s.is_nan() || turns_per_s.abs() > limits.velocity * (1.0 + 1e-12) {
            return Err(Refusal::TooFast(axis));
        }
        if turns_per_s == 0.0 {
            self.stop(AxisSet::one(axis));
            return Ok(());
        }
        let (low, high) = limits.travel.unwrap_or((Counts(-HORIZON), Counts(HORIZON)));
        let stop = track.stopping_point();
        let (end, outside) = if turns_per_s > 0.0 {
            (high, stop > high)
        } else {
            (low, stop < low)
        };
        if outside {
            return Err(Refusal::BeyondTravel(axis));
        }
        let speed = turns_per_s.abs() * limits.counts_per_turn;
        self.command(AxisSet::one(axis), &[(axis, end)], Some(speed));
        Ok(())
    }

    /// Ramps the axes to rest, with all that move or stream together with them.
    pub fn stop(&mut self, axes: AxisSet) {
        if !(axes & self.streaming).is_empty() {
            self.leave_stream();
        }
        for axis in self.with_partners(axes).iter() {
            self.tracks[axis].stop();
        }
    }

    /// Scales the speed of moves and jogs, running ones too. Zero holds them on their line.
    pub fn set_feed(&mut self, feed: f64) {
        let feed = if feed > 0.0 { feed.min(1.0) } else { 0.0 };
        if std::mem::replace(&mut self.feed, feed) == feed {
            return;
        }
        let mut left = self.with_partners(AxisSet::first(self.tracks.len()));
        while let Some(axis) = left.iter().next() {
            let group = self.with_partners(AxisSet::one(axis));
            self.plan(group);
            left = left - group;
        }
    }

    /// Replaces the travel of an axis at rest.
    pub fn set_travel(
        &mut self,
        axis: usize,
        travel: Option<(Counts, Counts)>,
    ) -> Result<(), Refusal> {
        self.resting(axis)?;
        self.tracks[axis].limits.travel = travel;
        Ok(())
    }

    /// Replaces the limits of an axis at rest.
    pub fn set_limits(&mut self, axis: usize, limits: Limits) -> Result<(), Refusal> {
        self.resting(axis)?;
        self.tracks[axis].limits = limits;
        Ok(())
    }

    /// Hands axes at rest over to [`stream`](Self::stream). One stream runs at a time.
    pub fn begin_stream(&mut self, axes: AxisSet) -> Result<(), Refusal> {
        for axis in (axes | self.streaming).iter() {
            self.resting(axis)?;
        }
        self.streaming = axes;
        Ok(())
    }

    /// Gives the next sample of the streamed axes, in ascending order, from a
    /// [`StreamGuard`](super::StreamGuard). One that does not continue the motion ends the stream.
    pub fn stream(&mut self, sample: &[SetPoint]) {
        let continues = sample.len() == self.streaming.len()
            && (self.streaming.iter().zip(sample))
                .all(|(axis, point)| self.tracks[axis].leads_to(point, self.period));
        if continues {
            self.sample.clear();
            self.sample.extend(sample.iter().copied());
        } else {
            self.leave_stream();
        }
    }

    /// Ramps the streamed axes to rest, after the sample that waits for the next cycle, if any.
    pub fn end_stream(&mut self) {
        if self.sample.is_empty() {
            self.leave_stream();
        } else {
            self.sample_is_last = true;
        }
    }

    pub fn streaming(&self) -> AxisSet {
        self.streaming
    }

    /// One period for all axes. A stream without a sample waits if at rest, and otherwise ends.
    pub fn advance(&mut self) {
        let in_motion = |axis: usize| !self.tracks[axis].state().is_at_rest();
        if self.sample.is_empty() && self.streaming.iter().any(in_motion) {
            self.leave_stream();
        }
        for track in &mut self.tracks {
            track.advance(self.period);
        }
        for (axis, point) in self.streaming.iter().zip(self.sample.drain(..)) {
            self.tracks[axis].place(&point);
        }
        if self.sample_is_last {
            self.leave_stream();
        }
    }

    pub fn reference(&self, axis: usize) -> Reference {
        let track = self.tracks.get(axis);
        track.map(Track::reference).unwrap_or_default()
    }

    /// The end of the current move, else the present position: the base of a relative move.
    pub fn target(&self, axis: usize) -> Counts {
        match self.goal(axis) {
            Some(goal) if goal.jog_speed.is_none() => goal.target,
            _ => self.reference(axis).position,
        }
    }

    /// True also for a move that the feed holds, and for a streamed axis.
    pub fn is_moving(&self, axis: usize) -> bool {
        self.streaming.contains(axis) || self.tracks.get(axis).is_some_and(Track::is_busy)
    }

    fn goal(&self, axis: usize) -> Option<Goal> {
        self.tracks.get(axis)?.goal
    }

    fn commandable(&self, axis: usize) -> Result<&Track, Refusal> {
        if self.streaming.contains(axis) {
            return Err(Refusal::Streaming(axis));
        }
        (self.tracks.get(axis))
            .filter(|track| track.limits.allow_motion())
            .ok_or(Refusal::NoPlan(axis))
    }

    fn resting(&self, axis: usize) -> Result<(), Refusal> {
        if self.commandable(axis)?.is_busy() {
            return Err(Refusal::Moving(axis));
        }
        Ok(())
    }

    /// Those of `axes` that have a goal, and all that share one with them.
    fn with_partners(&self, axes: AxisSet) -> AxisSet {
        let mut found = AxisSet::EMPTY;
        for axis in axes.iter() {
            if let Some(Goal { group, .. }) = self.goal(axis).filter(|_| !found.contains(axis)) {
                let shares = |&other: &usize| self.goal(other).is_some_and(|g| g.group == group);
                found |= group.iter().filter(shares).collect();
            }
        }
        found
    }

    fn command(&mut self, group: AxisSet, targets: &[(usize, Counts)], jog_speed: Option<f64>) {
        for left_out in (self.with_partners(group) - group).iter() {
            self.tracks[left_out].stop();
        }
        for &(axis, target) in targets {
            self.tracks[axis].goal = Some(Goal {
                target,
                group,
                jog_speed,
            });
        }
        self.plan(group);
    }

    /// Plans the way of `group`, whose axes all have a goal, from their present state.
    fn plan(&mut self, group: AxisSet) {
        let mut legs = ArrayVec::<Leg, MAX_AXES>::new();
        let mut top_speed = f64::INFINITY;
        for axis in group.iter() {
            let track = &mut self.tracks[axis];
            let Some(goal) = track.goal else { return };
            top_speed = goal.jog_speed.unwrap_or(top_speed);
            legs.push(track.leg(goal.target));
        }
        let route = Route::plan(&mut legs, top_speed, self.feed);
        for (axis, leg) in group.iter().zip(&legs) {
            let track = &mut self.tracks[axis];
            let rest = track.goal.filter(|_| route.arrives).map(|goal| goal.target);
            track.run(route.profile(leg), rest);
        }
    }

    /// Shares the braking out in proportion to the velocities, which keeps the direction.
    fn leave_stream(&mut self) {
        let axes = std::mem::take(&mut self.streaming);
        self.sample.clear();
        self.sample_is_last = false;
        let line = Bounds::of_line(axes.iter().map(|axis| {
            let track = &self.tracks[axis];
            (track.limits.bounds(), track.state().velocity)
        }));
        for axis in axes.iter() {
            let track = &mut self.tracks[axis];
            track.stop_gently(line.scaled(track.state().velocity));
        }
    }
}
