//! A gear or a cam: the axis follows a leader.
//!
//! The leader's motion gives a target. The follower's distance from it, the slip, is planned away
//! like a move, with what the target leaves of the limits.

use super::motion::{Ending, Failure, Group, Motion};
use crate::motion::axis_set::AxisIndex;
use crate::motion::coupling::{
    Coupling, Law, Leader, Lock, Outrun, Smoothed, Step, slip, step_towards,
};
use crate::motion::fraction::Fraction;
use crate::motion::guard::Violation;
use crate::motion::outcome::Outcome;
use crate::motion::path::Cam;
use crate::motion::profile::{Bounds, Profile, Ramp, State};
use crate::motion::track::{Pose, Track};
use crate::motion::units::Counts;

/// Shares of the follower's limits. The slip gets the first of what the target leaves, for the
/// rest goes on the target's noise; and never less than the second.
const SLIP_SHARE: f64 = 0.8;
const LEAST_SHARE: f64 = 0.05;
/// A target that is slower than this share of the limit stands.
const STANDING: f64 = 1e-3;
/// A measured speed may be off by this factor.
const SPEED_PLAY: f64 = 1.01;
/// Catching up may take this many times as long as was first planned, and these seconds more.
const PATIENCE: f64 = 4.0;
const GRACE: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    /// At rest or braking, until there is a target and it is time to set off.
    Waiting,
    /// With the seconds that it has left, once that has been planned.
    CatchingUp(Option<f64>),
    /// For this many cycles.
    Locked(u32),
}

/// Where the target is counted from.
#[derive(Clone, Copy, Debug, Default)]
struct Anchor {
    leader: Counts,
    follower: Counts,
    /// Added to the follower's counts.
    shift: f64,
    /// The cycles of a cam that are left out.
    laps: i64,
}

#[derive(Clone, Copy, Debug)]
pub struct Coupled {
    follower: AxisIndex,
    pub leader: Leader,
    /// Nothing for a cam.
    gear: Option<(Fraction, Lock)>,
    tolerance: f64,
    delay_cycles: u32,
    stage: Stage,
    smoothed: Smoothed,
    anchor: Anchor,
    /// Of the cycle before.
    target: Option<Pose>,
    /// For the slip. They only shrink while there is one, or its plan would change in each cycle.
    room: Option<Bounds>,
    /// The first limit that has held the follower back since it was last in its place.
    limit: Option<Violation>,
}

/// What one cycle goes by.
struct Scene<'a> {
    leader: Pose,
    own: Pose,
    cam: Option<&'a Cam>,
    track: &'a Track,
    period: f64,
    feed: f64,
}

impl Coupled {
    pub fn new(coupling: &Coupling) -> Self {
        Self {
            follower: coupling.follower,
            leader: coupling.leader,
            gear: match coupling.law {
                Law::Gear(ratio, lock) => Some((ratio, lock)),
                Law::Cam(..) => None,
            },
            tolerance: coupling.tolerance,
            delay_cycles: coupling.delay_cycles,
            stage: Stage::Waiting,
            smoothed: Smoothed::default(),
            anchor: match coupling.law {
                Law::Gear(..) => Anchor::default(),
                Law::Cam(_, follower) => Anchor {
                    follower,
                    ..Anchor::default()
                },
            },
            target: None,
            room: None,
            limit: None,
        }
    }

    /// Whether the feedback is of a reference that was in its place.
    pub fn is_locked(&self) -> bool {
        matches!(self.stage, Stage::Locked(cycles) if cycles > self.delay_cycles + 1)
    }

    pub fn take_capture(&mut self, leader: Counts) {
        if let Some((_, lock)) = &mut self.gear
            && let Lock::AtCapture { follower } = *lock
        {
            *lock = Lock::Through { follower, leader };
        }
    }

    fn slides(&self) -> bool {
        matches!(self.gear, Some((_, Lock::Anywhere))) && !matches!(self.stage, Stage::Locked(_))
    }

    fn target(&self, scene: &Scene<'_>) -> Option<Pose> {
        let Some((ratio, _)) = self.gear else {
            let Pose { origin, state } = scene.cam?.pose(scene.leader, self.anchor.laps);
            let origin = origin + self.anchor.follower;
            return Some(Pose { origin, state });
        };
        let (whole, part) = ratio.share_of(scene.leader.origin - self.anchor.leader);
        Some(Pose {
            origin: self.anchor.follower + whole,
            state: (scene.leader.state).scaled(ratio.value(), part + self.anchor.shift),
        })
    }

    /// What the target leaves of the follower's limits.
    fn room(scene: &Scene<'_>, target: State) -> Bounds {
        let own = scene.track.limits.bounds();
        let peaks = scene
            .cam
            .map_or([0.0; 3], |cam| cam.peaks_at(scene.leader.state.velocity));
        let left = |limit: f64, peak: f64, now: f64| {
            (SLIP_SHARE * (limit - peak.max(now.abs()))).max(LEAST_SHARE * limit)
        };
        Bounds {
            velocity: left(own.velocity, peaks[0], target.velocity),
            acceleration: left(own.acceleration, peaks[1], target.acceleration),
            jerk: left(own.jerk, peaks[2], 0.0),
        }
    }

    /// How far ahead of the target the follower would be if it took up its speed now.
    fn lead(&self, scene: &Scene<'_>) -> Option<(f64, Pose)> {
        let target = self.target(scene)?;
        let own = Pose {
            state: scene.own.state.after(0.0, scene.period),
            ..scene.own
        };
        let ramp = Ramp::stop(slip(own, target), Self::room(scene, target.state));
        Some((ramp.end().position, target))
    }

    /// A target that is still to come is waited for, and not gone back to.
    fn is_time_to_go(&mut self, scene: &Scene<'_>) -> Option<bool> {
        let limits = &scene.track.limits;
        let standing = STANDING * limits.bounds().velocity;
        let (leader, follower) = match self.gear {
            Some((_, Lock::Anywhere)) => (scene.leader.origin, scene.track.position()),
            Some((_, Lock::Through { follower, leader })) => (leader, follower),
            Some((_, Lock::AtCapture { .. })) => return None,
            None => return self.is_time_for_cam(scene, standing),
        };
        self.anchor = Anchor {
            leader,
            follower,
            ..Anchor::default()
        };
        let (lead, Pose { origin, state }) = self.lead(scene)?;
        let travel = limits.travel_from(origin).widened(0.5);
        let can_be_there = (travel.low..=travel.high).contains(&state.position);
        Some(match state.velocity.abs() > standing {
            _ if self.slides() => true,
            true => lead * state.velocity <= 0.0,
            false => can_be_there,
        })
    }

    /// A cam that rises comes round to the follower. One that stands is gone to the short way.
    fn is_time_for_cam(&mut self, scene: &Scene<'_>, standing: f64) -> Option<bool> {
        let cam = scene.cam?;
        let (rise, velocity) = (cam.rise(), cam.mean_velocity(scene.leader.state.velocity));
        let stands = velocity.abs() <= standing;
        if rise != 0.0 && (stands || self.target.is_none()) {
            let laps = self.lead(scene)?.0 / rise;
            self.anchor.laps -= match velocity * rise > 0.0 {
                _ if stands => laps.round(),
                true => laps.floor(),
                false => laps.ceil(),
            } as i64;
        }
        Some(stands || self.lead(scene)?.0 * velocity <= 0.0)
    }

    /// The way from this slip to none.
    fn plan(&mut self, scene: &Scene<'_>, slip: State, target: State) -> Profile {
        let room = Self::room(scene, target);
        let kept = self.room.filter(|kept| {
            kept.acceleration * SLIP_SHARE <= room.acceleration
                && kept.jerk * SLIP_SHARE <= room.jerk
        });
        let bounds = *self.room.insert(kept.unwrap_or(room));
        let stop = Profile::stopping(slip, bounds);
        if self.slides() {
            return stop;
        }
        // At the speed of a target that comes towards it, the follower stands.
        let standing = STANDING * scene.track.limits.bounds().velocity;
        let comes = self.gear.is_some()
            && target.velocity.abs() > standing
            && stop.end().position * target.velocity > 0.0;
        let speed = match comes {
            true => target.velocity.abs(),
            false => room.velocity * scene.feed.max(LEAST_SHARE),
        };
        Profile::reaching(slip, 0.0, speed, bounds).unwrap_or(stop)
    }

    /// The next pose, or nothing while the follower has to rest. The error is that of an [`Outrun`].
    fn step(&mut self, scene: &Scene<'_>) -> Result<Option<Pose>, Option<Violation>> {
        if self.stage == Stage::Waiting {
            if self.is_time_to_go(scene) != Some(true) {
                self.target = self.target(scene);
                return Ok(None);
            }
            (self.stage, self.target, self.room) = (Stage::CatchingUp(None), None, None);
        }
        let Some(target) = self.target(scene) else {
            return Ok(None);
        };
        let before = self.target.replace(target).unwrap_or(Pose {
            state: target.state.after(0.0, -scene.period),
            ..target
        });
        let (mut wanted, mut seconds) = (target, 0.0);
        let old = slip(scene.own, before);
        if old != State::default() {
            let plan = self.plan(scene, old, target.state);
            seconds = plan.duration();
            let left = match seconds > scene.period || self.slides() {
                true => plan.state_at(scene.period),
                false => State::default(),
            };
            wanted.state.position += left.position;
            wanted.state.velocity += left.velocity;
            wanted.state.acceleration += left.acceleration;
        }
        let step = step_towards(scene.own, wanted, &scene.track.limits, scene.period);
        let is_there = step.limit.is_none() && seconds <= scene.period;
        self.limit = self.limit.or(step.limit).filter(|_| !is_there);
        self.room = self.room.filter(|_| !is_there);
        let distance = slip(step.pose, target).position;
        self.stage = match self.stage {
            Stage::Locked(_) if distance.abs() > self.tolerance => {
                return Err(step.limit.or(self.limit));
            }
            Stage::Locked(cycles) => Stage::Locked(cycles.saturating_add(1)),
            Stage::CatchingUp(left) if !is_there => {
                self.check_demand(scene, target.state, &step)?;
                Stage::CatchingUp(Some(Self::time_left(scene, left, seconds, old, &step)?))
            }
            _ => {
                self.check_demand(scene, target.state, &step)?;
                if self.slides() {
                    self.anchor.shift += distance;
                    self.target = Some(step.pose);
                }
                Stage::Locked(0)
            }
        };
        Ok(Some(step.pose))
    }

    /// Only the time counts in which the slip does not do as planned.
    fn time_left(
        scene: &Scene<'_>,
        left: Option<f64>,
        planned: f64,
        slip: State,
        step: &Step,
    ) -> Result<f64, Option<Violation>> {
        let at_full_feed = slip.position.abs() / scene.track.limits.bounds().velocity;
        let left = left.unwrap_or(PATIENCE * planned.max(at_full_feed) + GRACE);
        match left - step.limit.map_or(0.0, |_| scene.period) {
            left if left > 0.0 => Ok(left),
            _ => Err(step.limit.filter(|&limit| limit == Violation::Travel)),
        }
    }

    /// Fails if there is no catching up with such a target.
    fn check_demand(
        &self,
        scene: &Scene<'_>,
        target: State,
        step: &Step,
    ) -> Result<(), Option<Violation>> {
        let bounds = scene.track.limits.bounds();
        let speed = scene.leader.state.velocity.abs() / SPEED_PLAY;
        let leads_out = |end| f64::from(end as i8) * target.velocity > STANDING * bounds.velocity;
        match scene.cam.map(|cam| cam.top_speed(bounds)) {
            Some((top, limit)) if speed > top => Err(Some(limit)),
            Some(_) => Ok(()),
            None if target.velocity.abs() > bounds.velocity * SPEED_PLAY => {
                Err(Some(Violation::Velocity))
            }
            None if step.end.is_some_and(leads_out) => Err(Some(Violation::Travel)),
            None => Ok(()),
        }
    }
}

impl Motion for Coupled {
    fn advance(&mut self, group: &mut Group<'_>) -> Ending {
        // An axis that leads comes to a pause by itself, and its follower with it.
        let (leader, pauses) = match self.leader {
            Leader::Axis(axis) => (
                Some(group.tracks[axis].pose()),
                !matches!(self.stage, Stage::Locked(_)),
            ),
            Leader::Encoder(encoder) => {
                let measured = &group.leaders.measured[encoder];
                (self.smoothed.advance(measured, self.delay_cycles), true)
            }
        };
        let step = match leader.filter(|_| !(pauses && group.feed == 0.0)) {
            Some(leader) => self.step(&Scene {
                leader,
                own: group.tracks[self.follower].pose(),
                cam: (group.leaders.cams[self.follower].as_deref()).filter(|_| self.gear.is_none()),
                track: &group.tracks[self.follower],
                period: group.period,
                feed: group.feed,
            }),
            None => {
                (self.stage, self.target) = (Stage::Waiting, None);
                Ok(None)
            }
        };
        let track = &mut group.tracks[self.follower];
        if let Ok(Some(pose)) = step {
            track.place(pose);
            return None;
        }
        track.stop();
        track.advance(group.period);
        let leader = self.leader;
        let failure = |limit| Outcome::Failed(Failure::Outrun(Outrun { leader, limit }));
        step.err().map(failure)
    }
}
