use super::profile::{Bounds, Profile, Ramp, Span, State};
use super::route::Leg;
use super::{AxisSet, Counts, Limits, Reference, SetPoint};

/// Seconds by which a profile may end early, so that a tie falls alike for all axes of a move.
const TIE: f64 = 1e-10;

/// What an axis has been told to do.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub target: Counts,
    /// The axes that were named together.
    pub group: AxisSet,
    /// Counts per second, for a jog.
    pub jog_speed: Option<f64>,
}

/// The reference of one axis, and the profile that it follows.
#[derive(Debug)]
pub struct Track {
    pub limits: Limits,
    pub goal: Option<Goal>,
    /// Positions are counted from here, which keeps them precise far from zero.
    origin: Counts,
    state: State,
    profile: Profile,
    /// Where the profile comes to rest; `None` if it holds between counts to stay on its line.
    rest: Option<Counts>,
    running: bool,
    phase: usize,
    /// The time in the phase is `entered + cycles * period`, so no error adds up.
    entered: f64,
    cycles: f64,
}

impl Track {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            goal: None,
            origin: Counts::default(),
            state: State::default(),
            profile: Profile::default(),
            rest: None,
            running: false,
            phase: 0,
            entered: 0.0,
            cycles: 0.0,
        }
    }

    pub fn reference(&self) -> Reference {
        Reference {
            position: self.origin + Counts::nearest(self.state.position),
            velocity: self.state.velocity / self.limits.counts_per_turn,
        }
    }

    pub fn state(&self) -> State {
        self.state
    }

    pub fn is_busy(&self) -> bool {
        self.running || self.goal.is_some()
    }

    pub fn rest_at(&mut self, position: Counts) {
        self.origin = position;
        self.state = State::default();
        self.goal = None;
        self.running = false;
    }

    /// The count at which the axis would rest if it were stopped now.
    pub fn stopping_point(&self) -> Counts {
        self.origin + Counts::nearest(Ramp::stop(self.state, self.braking()).end().position)
    }

    pub fn leg(&mut self, target: Counts) -> Leg {
        self.move_origin();
        let (target, own) = (target.beyond(self.origin), self.limits.bounds());
        Leg::new(self.state, target, own, self.braking(), self.travel())
    }

    /// Starts `profile`, which was planned from the latest [`leg`](Self::leg).
    pub fn run(&mut self, profile: Profile, rest: Option<Counts>) {
        self.profile = profile;
        self.rest = rest;
        self.running = true;
        (self.phase, self.entered, self.cycles) = (0, 0.0, 0.0);
        if self.profile.phases().is_empty() {
            self.finish();
        }
    }

    pub fn stop(&mut self) {
        self.brake(self.braking());
    }

    /// Stops with `gentle` bounds if they keep every limit, else as hard as the axis can.
    pub fn stop_gently(&mut self, gentle: Bounds) {
        let safe =
            gentle.admit(self.state) && Ramp::stop(self.state, gentle).stays_in(self.travel());
        self.brake(if safe { gentle } else { self.braking() });
    }

    /// Whether `next` can follow the present state. Fails on a stream checked from another start.
    pub fn leads_to(&self, next: &SetPoint, period: f64) -> bool {
        let bounds = self.limits.bounds();
        let step = next.position.beyond(self.origin) + next.fraction - self.state.position;
        let velocity = f64::midpoint(
            self.state.velocity,
            next.velocity * self.limits.counts_per_turn,
        );
        let bend = f64::min(bounds.jerk * period, 2.0 * bounds.acceleration) * period * period;
        (step - velocity * period).abs() <= 1.0 + bend && next.acceleration.is_finite()
    }

    pub fn place(&mut self, point: &SetPoint) {
        self.origin = point.position;
        self.state = State {
            position: point.fraction,
            velocity: point.velocity * self.limits.counts_per_turn,
            acceleration: point.acceleration * self.limits.counts_per_turn,
        };
    }

    pub fn advance(&mut self, period: f64) {
        if !self.running {
            return;
        }
        self.cycles += 1.0;
        let mut time = self.entered + self.cycles * period;
        let phases = self.profile.phases();
        while let Some(phase) = phases.get(self.phase) {
            let is_last = self.phase + 1 == phases.len();
            if time + if is_last { TIE } else { 0.0 } < phase.duration {
                self.state = phase.start.after(phase.jerk, time);
                return;
            }
            time -= phase.duration;
            (self.phase, self.entered, self.cycles) = (self.phase + 1, time, 0.0);
        }
        self.finish();
    }

    fn finish(&mut self) {
        self.running = false;
        self.state = self.profile.end();
        if let Some(rest) = self.rest {
            self.rest_at(rest);
        }
    }

    fn braking(&self) -> Bounds {
        match self.profile.phases().get(self.phase) {
            Some(phase) if self.running => phase.braking,
            _ => self.limits.bounds(),
        }
    }

    fn travel(&self) -> Span {
        self.limits.travel_from(self.origin)
    }

    fn move_origin(&mut self) {
        let whole = Counts::nearest(self.state.position);
        self.origin = self.origin + whole;
        self.state.position -= whole.0 as f64;
    }

    fn brake(&mut self, bounds: Bounds) {
        self.move_origin();
        self.goal = None;
        let mut profile = Profile::starting(self.state);
        profile.ramp(&Ramp::stop(self.state, bounds));
        let rest = self.origin + Counts::nearest(profile.end().position);
        self.run(profile, Some(rest));
    }
}
