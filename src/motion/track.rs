//! The reference of one axis, which its owners hand on, and the profile that it is playing.

use super::guard::Guard;
use super::limits::Limits;
use super::profile::{Bounds, Profile, Ramp, Span, State};
use super::route::Leg;
use super::units::{Counts, Reference, SetPoint};

/// Seconds by which a profile may end early, so that a tie falls alike for all axes of a move.
const TIE: f64 = 1e-10;

/// Position, velocity and acceleration, in counts and seconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pose {
    /// The position is counted from here, which keeps it precise far from zero.
    pub origin: Counts,
    pub state: State,
}

/// How far a profile has been played.
#[derive(Clone, Copy, Debug, Default)]
struct Playhead {
    phase: usize,
    /// The time in the phase is `entered + cycles * period`, so no error adds up.
    entered: f64,
    cycles: f64,
}

#[derive(Debug)]
pub struct Track {
    pub limits: Limits,
    pub guard: Guard,
    /// Where a move or a jog goes, and the speed asked for it in counts a second.
    pub target: Counts,
    pub speed: f64,
    pose: Pose,
    /// The last pose that the guard has passed.
    passed: Pose,
    count: Counts,
    profile: Profile,
    /// Where the profile comes to rest; `None` if it holds between counts to stay on its line.
    rest: Option<Counts>,
    playhead: Option<Playhead>,
}

impl Track {
    pub fn new(limits: Limits, period: f64) -> Self {
        Self {
            limits,
            guard: Guard::new(&limits, period),
            target: Counts(0),
            speed: f64::INFINITY,
            pose: Pose::default(),
            passed: Pose::default(),
            count: Counts(0),
            profile: Profile::default(),
            rest: None,
            playhead: None,
        }
    }

    pub fn position(&self) -> Counts {
        self.count
    }

    pub fn reference(&self) -> Reference {
        Reference {
            position: self.count,
            velocity: self.pose.state.velocity / self.limits.counts_per_turn,
        }
    }

    pub fn state(&self) -> State {
        self.pose.state
    }

    pub fn pose(&self) -> Pose {
        self.pose
    }

    pub fn is_playing(&self) -> bool {
        self.playhead.is_some()
    }

    /// Whether the last profile has ended on its count.
    pub fn has_arrived(&self) -> bool {
        !self.is_playing() && self.rest.is_some()
    }

    /// Puts the reference where an owner has worked it out to be.
    pub fn place(&mut self, pose: Pose) {
        self.playhead = None;
        self.set_pose(pose);
    }

    pub fn set_point(&self) -> SetPoint {
        let (Pose { origin, state }, turn) = (self.pose, self.limits.counts_per_turn);
        SetPoint {
            position: self.count,
            fraction: state.position - self.count.beyond(origin),
            velocity: state.velocity / turn,
            acceleration: state.acceleration / turn,
        }
    }

    pub fn place_at(&mut self, point: SetPoint) {
        let turn = self.limits.counts_per_turn;
        self.rest_at(point.position);
        self.pose.state = State {
            position: point.fraction,
            velocity: point.velocity * turn,
            acceleration: point.acceleration * turn,
        };
    }

    pub fn rest_at(&mut self, origin: Counts) {
        let state = State::default();
        self.playhead = None;
        self.pose = Pose { origin, state };
        self.count = origin;
    }

    /// Lets the present pose go out.
    pub fn commit(&mut self) {
        self.guard.record(self.count);
        self.passed = self.pose;
    }

    /// Goes back to the last pose that went out.
    pub fn revert(&mut self) {
        self.place(self.passed);
    }

    /// The count at which the axis would rest if it were stopped now.
    pub fn stopping_point(&self) -> Counts {
        let Pose { origin, state } = self.pose;
        origin + Counts::nearest(Ramp::stop(state, self.braking()).end().position)
    }

    pub fn leg(&mut self) -> Leg {
        self.move_origin();
        Leg {
            start: self.pose.state,
            target: self.target.beyond(self.pose.origin),
            speed: self.speed,
            own: self.limits.bounds(),
            braking: self.braking(),
            travel: self.travel(),
            ratio: 0.0,
        }
    }

    /// Starts `profile`, which was planned from the latest [`leg`](Self::leg).
    pub fn play(&mut self, profile: Profile, rest: Option<Counts>) {
        self.profile = profile;
        self.rest = rest;
        self.playhead = Some(Playhead::default());
        if self.profile.phases().is_empty() {
            self.finish();
        }
    }

    /// Plays the stop that the profile holds, which keeps to its line and to the travel.
    pub fn stop(&mut self) {
        self.brake(self.braking());
    }

    /// Stops with `gentle` bounds if they keep every limit, else as hard as the axis can.
    pub fn stop_gently(&mut self, gentle: Bounds) {
        let state = self.pose.state;
        let safe = gentle.admit(state) && Ramp::stop(state, gentle).stays_in(self.travel());
        self.brake(if safe { gentle } else { self.braking() });
    }

    #[inline(always)]
    pub fn advance(&mut self, period: f64) {
        let Some(playhead) = &mut self.playhead else {
            return;
        };
        playhead.cycles += 1.0;
        let mut time = playhead.entered + playhead.cycles * period;
        let phases = self.profile.phases();
        while let Some(phase) = phases.get(playhead.phase) {
            let is_last = playhead.phase + 1 == phases.len();
            if time + if is_last { TIE } else { 0.0 } < phase.duration {
                let state = phase.start.after(phase.jerk, time);
                return self.set_pose(Pose { state, ..self.pose });
            }
            time -= phase.duration;
            *playhead = Playhead {
                phase: playhead.phase + 1,
                entered: time,
                cycles: 0.0,
            };
        }
        self.finish();
    }

    fn set_pose(&mut self, pose: Pose) {
        self.pose = pose;
        self.count = pose.origin + Counts::nearest(pose.state.position);
    }

    #[cold]
    fn finish(&mut self) {
        let state = self.profile.end();
        match self.rest {
            Some(rest) => self.rest_at(rest),
            None => self.place(Pose { state, ..self.pose }),
        }
    }

    fn braking(&self) -> Bounds {
        let phase = |playhead: Playhead| self.profile.phases().get(playhead.phase);
        let phase = self.playhead.and_then(phase);
        phase.map_or(self.limits.bounds(), |phase| phase.braking)
    }

    fn travel(&self) -> Span {
        self.limits.travel_from(self.pose.origin)
    }

    fn move_origin(&mut self) {
        self.pose.state.position -= self.count.beyond(self.pose.origin);
        self.pose.origin = self.count;
    }

    fn brake(&mut self, bounds: Bounds) {
        self.move_origin();
        let profile = Profile::stopping(self.pose.state, bounds);
        let rest = self.pose.origin + Counts::nearest(profile.end().position);
        self.play(profile, Some(rest));
    }
}
