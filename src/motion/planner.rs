//! Gives each axis one owner at a time, and passes every reference through the guard.

mod followers;

use std::time::Duration;

use super::axis_set::{AxisIndex, AxisSet, MAX_AXES};
use super::coupling::Leaders;
use super::cue::Cue;
use super::guard::Direction;
use super::limits::Limits;
use super::outcome::Outcome;
use super::owner::{
    Brake, Drive, Ending, Failure, Follow, Group, Host, Jog, Line, Owner, Rest, Source,
};
use super::refusal::Refusal;
use super::rows::{self, RowReader, RowWriter};
use super::track::Track;
use super::units::{Counts, Reference, SetPoint};

/// Where an endless axis jogs to: decades away at any speed.
const HORIZON: i64 = 1 << 62;
/// The queue of rows holds this many of the longest stop, as far as this many knots allow.
const QUEUED_STOPS: u32 = 4;
const MOST_KNOTS: usize = 1 << 18;

/// Where a command takes one axis.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    pub axis: AxisIndex,
    pub position: Counts,
    /// The most that was asked for along the line, in this axis's counts a second.
    pub speed: f64,
}

impl Target {
    pub fn at_full_speed(axis: AxisIndex, position: Counts) -> Self {
        Self {
            axis,
            position,
            speed: f64::INFINITY,
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Claim {
    /// The axes that share the owner. The lowest of them holds the one that is kept up to date.
    group: AxisSet,
    owner: Owner,
    ending: Ending,
}

/// The reference of every axis. After [`new`](Self::new) it never allocates or frees.
///
/// Commands change no reference: they take effect in the next [`advance`](Self::advance).
#[derive(Debug)]
pub struct Planner {
    period: f64,
    feed: f64,
    pub pauses_ended: u32,
    tracks: Box<[Track]>,
    claims: Box<[Claim]>,
    rows: RowReader,
    pub leaders: Leaders,
}

impl Planner {
    /// The queue of rows holds at least this long a stretch of all axes.
    pub const LEAD: Duration = Duration::from_secs(1);

    /// Every axis starts at rest at zero. Axes beyond [`MAX_AXES`] are left out.
    pub fn new(period: Duration, limits: &[Limits]) -> (Self, RowWriter) {
        let limits = &limits[..limits.len().min(MAX_AXES)];
        let knots = |span: Duration| {
            let rows = (span.div_duration_f64(period) as usize).saturating_add(32);
            rows.saturating_mul(limits.len())
        };
        let stop = limits.iter().map(Limits::stop_time).max();
        let for_stops = knots(stop.unwrap_or_default().saturating_mul(QUEUED_STOPS));
        let (writer, rows) = rows::queue(for_stops.min(MOST_KNOTS).max(knots(Self::LEAD)));
        let period = period.as_secs_f64();
        let at_rest = |axis| Claim {
            group: AxisSet::one(axis),
            owner: Owner::Rest(Rest),
            ending: Some(Outcome::Done),
        };
        let planner = Self {
            period,
            feed: 1.0,
            pauses_ended: 0,
            tracks: limits.iter().map(|&own| Track::new(own, period)).collect(),
            claims: AxisIndex::below(limits.len()).map(at_rest).collect(),
            rows,
            leaders: Leaders {
                measured: Vec::new(),
                cams: vec![None; limits.len()],
            },
        };
        (planner, writer)
    }

    /// Moves the axes together along a straight line, from whatever they are doing.
    pub fn move_to(&mut self, targets: &[Target]) -> Result<(), Refusal> {
        let axes = self.admit(targets)?;
        let line = match axes.iter().next().map(|first| self.claims[first]) {
            Some(Claim {
                group,
                owner: Owner::Line(line),
                ..
            }) if group == axes => line.successor(),
            _ => Line::default(),
        };
        self.take_over(targets, Owner::Line(line));
        Ok(())
    }

    /// Runs an axis at a velocity for a time, or to rest at the end of its travel.
    pub fn jog(
        &mut self,
        axis: AxisIndex,
        turns_per_s: f64,
        time: Duration,
    ) -> Result<(), Refusal> {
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
        let (direction, position, outside) = match turns_per_s > 0.0 {
            true => (Direction::Positive, high, stop > high),
            false => (Direction::Negative, low, stop < low),
        };
        if track.guard.barred == Some(direction) {
            return Err(Refusal::OnLimitSwitch(axis));
        }
        if outside {
            return Err(Refusal::BeyondTravel(axis));
        }
        let target = Target {
            axis,
            position,
            speed: turns_per_s.abs() * limits.counts_per_turn,
        };
        self.take_over(&[target], Owner::Jog(Jog::lasting(time.as_secs_f64())));
        Ok(())
    }

    /// Takes the axes to `start`, and then along the rows in the queue. One curve runs at a time.
    pub fn follow(&mut self, start: &[Target], source: Source) -> Result<(), Refusal> {
        if let Some(axis) = self.following().0.iter().next() {
            return Err(Refusal::Owned(axis));
        }
        self.admit(start)?;
        for &Target { axis, position, .. } in start {
            self.check_off_switch(axis)?;
            let is_there = !self.is_moving(axis) && self.tracks[axis].position() == position;
            if matches!(source, Source::Stream) && !is_there {
                return Err(Refusal::Moving(axis));
            }
        }
        self.rows.played = Cue::default();
        self.take_over(start, Owner::Follow(Follow::new(source)));
        Ok(())
    }

    /// Takes a host's next position for an axis, in counts. Says whether that sets the axis going.
    pub fn lead(&mut self, axis: AxisIndex, position: f64) -> Result<bool, Refusal> {
        let here = self.tracks[axis].position();
        match &mut self.claims[axis].owner {
            Owner::Host(host) => host.newest = position,
            Owner::Rest(_) if position.is_nan() || Counts::nearest(position) != here => {
                self.commandable(axis)?;
                let host = Owner::Host(Host::new(here, position));
                self.take_over(&[Target::at_full_speed(axis, here)], host);
                return Ok(true);
            }
            _ => {}
        }
        Ok(false)
    }

    /// Throws away what an earlier curve has left in the queue.
    pub fn clear_rows(&mut self) -> Result<(), Refusal> {
        match self.following().0.iter().next() {
            Some(axis) => return Err(Refusal::Owned(axis)),
            None => self.rows.clear(),
        }
        Ok(())
    }

    /// Leaves an axis to its drive, which the reference then follows by [`seed`](Self::seed).
    pub fn hand_to_drive(&mut self, axis: AxisIndex) -> Result<(), Refusal> {
        self.check_at_rest(axis)?;
        let here = Target::at_full_speed(axis, self.tracks[axis].position());
        self.take_over(&[here], Owner::Drive(Drive));
        Ok(())
    }

    /// Ends [`hand_to_drive`](Self::hand_to_drive).
    pub fn take_from_drive(&mut self, axis: AxisIndex) {
        if matches!(self.claims[axis].owner, Owner::Drive(_)) {
            self.release(AxisSet::one(axis), Outcome::Done);
        }
    }

    /// Gives an axis that is on its own this cycle's reference, after [`advance`](Self::advance).
    /// It comes from one that has passed the guard, or from a shaft. Left without the next, the
    /// axis brakes.
    pub fn tow(&mut self, axis: AxisIndex, point: SetPoint) {
        let track = &mut self.tracks[axis];
        track.place_at(point);
        track.guard.seed(point.position);
        track.commit();
        if !point.is_at_rest() {
            track.stop();
        }
        self.claims[axis].owner = Owner::Brake(Brake(Outcome::Done));
        self.claims[axis].ending = Some(Outcome::Done);
    }

    /// Leaves an axis in tow at rest where it is. It takes no command until
    /// [`take_from_drive`](Self::take_from_drive).
    pub fn hold(&mut self, axis: AxisIndex) {
        self.seed(axis, self.tracks[axis].position());
        self.claims[axis].owner = Owner::Drive(Drive);
        self.claims[axis].ending = Some(Outcome::Done);
    }

    /// The reference with all that it has beyond whole counts.
    pub fn set_point(&self, axis: AxisIndex) -> SetPoint {
        self.tracks[axis].set_point()
    }

    /// Brings the axes to rest on their line or their curve, with all that share it.
    pub fn stop(&mut self, axes: AxisSet) {
        for leader in self.leaders(axes).iter() {
            let stop = |owner: &mut Owner, group: &mut Group<'_>| owner.motion_mut().stop(group);
            if let Some(outcome) = self.with_owner(leader, stop) {
                self.release(self.claims[leader].group, outcome);
            }
        }
    }

    /// Puts an axis at rest at `position`. Axes that were moving with it brake straight on.
    pub fn seed(&mut self, axis: AxisIndex, position: Counts) {
        let group = self.claims[axis].group;
        let was_moving = self.is_moving(axis);
        if was_moving {
            self.stop(group);
            if self.claims[axis].ending.is_none() {
                self.group(group).brake_straight_on();
            }
        }
        let track = &mut self.tracks[axis];
        track.rest_at(position);
        track.guard.seed(position);
        track.commit();
        if was_moving {
            self.release(group, Outcome::Stopped);
        }
    }

    /// Scales the speed of all motion, from 0 to 1. Zero holds it on its line or its curve.
    pub fn set_feed(&mut self, feed: f64) {
        let feed = if feed > 0.0 { feed.min(1.0) } else { 0.0 };
        if std::mem::replace(&mut self.feed, feed) != feed {
            self.plan(AxisSet::first(MAX_AXES));
        }
    }

    #[cold]
    fn plan(&mut self, axes: AxisSet) {
        for leader in self.leaders(axes).iter() {
            self.with_owner(leader, |owner, group| owner.motion_mut().plan(group));
        }
    }

    /// Replaces the limits of an axis at rest.
    pub fn set_limits(&mut self, axis: AxisIndex, limits: Limits) -> Result<(), Refusal> {
        if self.is_moving(axis) {
            return Err(Refusal::Moving(axis));
        }
        self.tracks[axis].limits = limits;
        self.tracks[axis].guard.set_limits(&limits, self.period);
        Ok(())
    }

    /// Bars the way into a limit switch that has tripped, or opens it again.
    pub fn bar(&mut self, axis: AxisIndex, direction: Option<Direction>) {
        self.tracks[axis].guard.barred = direction;
    }

    pub fn barred(&self, axis: AxisIndex) -> Option<Direction> {
        self.tracks[axis].guard.barred
    }

    /// One period for all axes.
    pub fn advance(&mut self) {
        let mut left = AxisSet::first(self.tracks.len());
        while let Some(first) = left.iter().next() {
            let leader = self.next_in_turn(first, left);
            let Claim { group, .. } = self.claims[leader];
            left = left - group;
            if let Some(outcome) = self.with_owner(leader, advance_guarded) {
                self.release(group, outcome);
            }
        }
    }

    pub fn reference(&self, axis: AxisIndex) -> Reference {
        self.tracks[axis].reference()
    }

    /// The end of the current move, else the present position: the base of a relative move.
    pub fn target(&self, axis: AxisIndex) -> Counts {
        match self.claims[axis].owner {
            Owner::Line(_) => self.tracks[axis].target,
            _ => self.tracks[axis].position(),
        }
    }

    /// True also for a motion that the feed holds.
    pub fn is_moving(&self, axis: AxisIndex) -> bool {
        !matches!(self.claims[axis].owner, Owner::Rest(_) | Owner::Drive(_))
    }

    pub fn feed(&self) -> f64 {
        self.feed
    }

    pub fn is_paused(&self) -> bool {
        self.feed == 0.0
    }

    pub fn is_jogging(&self, axis: AxisIndex) -> bool {
        matches!(self.claims[axis].owner, Owner::Jog(_))
    }

    /// How the axis's last command has ended, as far as its reference goes. It may still brake.
    pub fn ending(&self, axis: AxisIndex) -> Ending {
        self.claims[axis].ending
    }

    /// The axes on a path or a stream, and the line of its file that is being played.
    pub fn following(&self) -> (AxisSet, Cue) {
        let found = self.claims.iter().find_map(|claim| match &claim.owner {
            Owner::Follow(follow) => Some((claim.group, follow.cue)),
            _ => None,
        });
        found.unwrap_or_default()
    }

    /// Of the row that was played last, also once its curve has ended.
    pub fn last_cue(&self) -> Cue {
        self.rows.played
    }

    pub fn check_at_rest(&self, axis: AxisIndex) -> Result<(), Refusal> {
        self.commandable(axis)?;
        if self.is_moving(axis) {
            return Err(Refusal::Moving(axis));
        }
        self.check_off_switch(axis)
    }

    /// For a motion whose direction is not known beforehand.
    fn check_off_switch(&self, axis: AxisIndex) -> Result<(), Refusal> {
        let barred = self.tracks[axis].guard.barred;
        barred.map_or(Ok(()), |_| Err(Refusal::OnLimitSwitch(axis)))
    }

    fn commandable(&self, axis: AxisIndex) -> Result<&Track, Refusal> {
        let track = self.tracks.get(axis.0);
        let track = track.filter(|track| track.limits.allow_motion());
        let track = track.ok_or(Refusal::NoPlan(axis))?;
        match self.claims[axis].owner.motion().yields() {
            true => Ok(track),
            false => Err(Refusal::Owned(axis)),
        }
    }

    fn admit(&self, targets: &[Target]) -> Result<AxisSet, Refusal> {
        let mut axes = AxisSet::EMPTY;
        for &Target { axis, position, .. } in targets {
            let track = self.commandable(axis)?;
            if axes.contains(axis) {
                return Err(Refusal::Repeated(axis));
            }
            let stop = track.stopping_point();
            if track.guard.bars(stop, position) {
                return Err(Refusal::OnLimitSwitch(axis));
            }
            let outside = |(low, high): (Counts, Counts)| {
                position < low.min(stop) || position > high.max(stop)
            };
            if track.limits.travel.is_some_and(outside) {
                return Err(Refusal::BeyondTravel(axis));
            }
            axes.insert(axis);
        }
        Ok(axes)
    }

    /// The one way in which an axis gets a command. The tracks hand on position, velocity and
    /// acceleration, and axes that shared the old command and are left out ramp to rest.
    fn take_over(&mut self, targets: &[Target], owner: Owner) {
        let group: AxisSet = targets.iter().map(|target| target.axis).collect();
        let shared = |all, axis: AxisIndex| all | self.claims[axis].group;
        let left_out = group.iter().fold(group, shared) - group;
        self.group(left_out).each(Track::stop);
        self.release(left_out, Outcome::Replaced);
        for target in targets {
            self.tracks[target.axis].target = target.position;
            self.tracks[target.axis].speed = target.speed;
            self.claims[target.axis] = Claim {
                group,
                owner,
                ending: None,
            };
        }
        self.plan(group);
    }

    /// Ends the command of these axes. Each is on its own from here, at rest or braking.
    #[cold]
    fn release(&mut self, axes: AxisSet, outcome: Outcome<Failure>) {
        for axis in axes.iter() {
            self.claims[axis] = Claim {
                group: AxisSet::one(axis),
                owner: match self.tracks[axis].is_playing() {
                    true => Owner::Brake(Brake(outcome)),
                    false => Owner::Rest(Rest),
                },
                ending: Some(outcome),
            };
        }
    }

    fn leaders(&self, axes: AxisSet) -> AxisSet {
        let axes = (axes & AxisSet::first(self.claims.len())).iter();
        axes.filter_map(|axis| self.claims[axis].group.iter().next())
            .collect()
    }

    fn group(&mut self, axes: AxisSet) -> Group<'_> {
        Group {
            axes,
            tracks: &mut self.tracks,
            rows: &mut self.rows,
            leaders: &self.leaders,
            period: self.period,
            feed: self.feed,
            pauses_ended: self.pauses_ended,
        }
    }

    fn with_owner<T>(
        &mut self,
        leader: AxisIndex,
        work: impl FnOnce(&mut Owner, &mut Group<'_>) -> T,
    ) -> T {
        let claim = &mut self.claims[leader];
        let mut group = Group {
            axes: claim.group,
            tracks: &mut self.tracks,
            rows: &mut self.rows,
            leaders: &self.leaders,
            period: self.period,
            feed: self.feed,
            pauses_ended: self.pauses_ended,
        };
        work(&mut claim.owner, &mut group)
    }
}

/// A reference that the guard refuses never goes out: its whole group brakes from the one before.
fn advance_guarded(owner: &mut Owner, group: &mut Group<'_>) -> Ending {
    let mut ending = owner.motion_mut().advance(group);
    let violation = group.axes.iter().find_map(|axis| {
        let track = &group.tracks[axis];
        track
            .guard
            .check(track.position(), track.state().velocity, &track.limits)
            .err()
    });
    // Braking is the guard's own remedy, and there is none for it.
    if let Some(violation) = violation.filter(|_| !matches!(owner, Owner::Brake(_))) {
        group.each(Track::revert);
        group.brake_straight_on();
        group.play();
        ending = Some(Outcome::Failed(Failure::Guard(violation)));
    }
    group.each(Track::commit);
    ending
}
