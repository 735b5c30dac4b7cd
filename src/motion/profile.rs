//! Jerk-limited motion in one dimension, in counts and seconds.
//!
//! Everything is built from one closed form, the quickest change of velocity, so that no step can
//! fail. A move ramps towards its cruising speed and stops at the moment that lands it on target.

use arrayvec::ArrayVec;

/// A move that misses by less than this many counts has arrived.
const ARRIVAL: f64 = 1e-7;
/// Counts by which arithmetic alone may take a plan past the travel.
const TRAVEL_SLACK: f64 = 0.02;
/// A cruising speed below this is a hold.
const CRAWL: f64 = 1e-6;
/// The share by which arithmetic alone may take a state past its bounds.
const ROUNDING: f64 = 1e-9;
/// A ramp and a wait to reach a line; then a ramp, a cruise and a ramp along it.
const MAX_PHASES: usize = 11;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct State {
    pub position: f64,
    pub velocity: f64,
    pub acceleration: f64,
}

impl State {
    pub fn after(self, jerk: f64, time: f64) -> Self {
        let gain = jerk * time;
        Self {
            position: self.position
                + time * (self.velocity + time * (self.acceleration / 2.0 + gain * (1.0 / 6.0))),
            velocity: self.velocity + time * (self.acceleration + gain / 2.0),
            acceleration: self.acceleration + gain,
        }
    }

    pub fn is_at_rest(self) -> bool {
        self.velocity == 0.0 && self.acceleration == 0.0
    }

    /// The velocity that is left when the acceleration is taken away as fast as `jerk` allows.
    pub fn settled_velocity(self, jerk: f64) -> f64 {
        self.velocity + self.acceleration * self.acceleration.abs() / (2.0 * jerk)
    }

    /// The state of an axis that moves `ratio` times as far, counted from `offset`.
    pub fn scaled(self, ratio: f64, offset: f64) -> Self {
        Self {
            position: offset + ratio * self.position,
            velocity: ratio * self.velocity,
            acceleration: ratio * self.acceleration,
        }
    }
}

/// The largest magnitudes allowed.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub velocity: f64,
    pub acceleration: f64,
    pub jerk: f64,
}

impl Bounds {
    /// The bounds along a line, from each axis's own and its distance per unit of the line.
    pub fn of_line(axes: impl Iterator<Item = (Self, f64)>) -> Self {
        let free = Self {
            velocity: f64::INFINITY,
            acceleration: f64::INFINITY,
            jerk: f64::INFINITY,
        };
        axes.fold(free, |line, (own, ratio)| {
            line.within(own.scaled(ratio.recip()))
        })
    }

    pub fn scaled(self, ratio: f64) -> Self {
        Self {
            velocity: self.velocity * ratio.abs(),
            acceleration: self.acceleration * ratio.abs(),
            jerk: self.jerk * ratio.abs(),
        }
    }

    /// In counts and periods, from counts and seconds.
    pub fn per_cycle(self, period: f64) -> Self {
        Self {
            velocity: self.velocity * period,
            acceleration: self.acceleration * period * period,
            jerk: self.jerk * period * period * period,
        }
    }

    pub fn within(self, outer: Self) -> Self {
        Self {
            velocity: self.velocity.min(outer.velocity),
            acceleration: self.acceleration.min(outer.acceleration),
            jerk: self.jerk.min(outer.jerk),
        }
    }

    /// An upper bound on the seconds that a stop takes from any state that these admit.
    pub fn longest_stop(self) -> f64 {
        let braking = self.velocity / self.acceleration;
        let rounding = f64::min(
            2.0 * self.acceleration / self.jerk,
            4.0 * (self.velocity / self.jerk).sqrt(),
        );
        // One axis needs at most their sum, but on a line each may come from a different axis.
        2.0 * braking.max(rounding)
    }

    /// Whether a motion can go on from `state` without ever breaking these bounds.
    pub fn admit(self, state: State) -> bool {
        let slack = self.scaled(1.0 + ROUNDING);
        state.acceleration.abs() <= slack.acceleration
            && state.settled_velocity(self.jerk).abs() <= slack.velocity
    }
}

/// A closed range of positions.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub const ENDLESS: Self = Self {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
    };

    pub fn at(position: f64) -> Self {
        Self {
            low: position,
            high: position,
        }
    }

    pub fn join(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    pub fn widened(self, margin: f64) -> Self {
        Self {
            low: self.low - margin,
            high: self.high + margin,
        }
    }

    /// Where an axis at `position` may go: one outside its travel may only come back.
    fn seen_from(self, position: f64, slack: f64) -> Self {
        let outside = !self.covers(Self::at((position + 0.5).floor()));
        let noise = if outside { TRAVEL_SLACK } else { 0.0 };
        self.widened(slack).join(Self::at(position).widened(noise))
    }

    pub fn covers(self, inner: Self) -> bool {
        self.low <= inner.low && inner.high <= self.high
    }
}

/// The quickest way from a state to a steady velocity.
#[derive(Clone, Copy, Debug)]
pub struct Ramp {
    start: State,
    velocity: f64,
    bounds: Bounds,
    /// Jerk and duration: towards the peak acceleration, at it, and away from it.
    steps: [(f64, f64); 3],
}

impl Ramp {
    pub fn new(start: State, velocity: f64, bounds: Bounds) -> Self {
        let mut steps = [(0.0, 0.0); 3];
        let steady = start.velocity == velocity && start.acceleration == 0.0;
        if !steady {
            let jerk = bounds.jerk;
            let sign = (velocity - start.settled_velocity(jerk)).signum();
            let (from, change) = (
                sign * start.acceleration,
                sign * (velocity - start.velocity),
            );
            let unbounded = (jerk * change + from * from / 2.0).max(0.0).sqrt();
            let peak = unbounded.min(bounds.acceleration);
            let (rise, fall) = ((peak - from).abs() / jerk, peak / jerk);
            let hold = if peak < unbounded {
                ((change - (from + peak) / 2.0 * rise - peak / 2.0 * fall) / peak).max(0.0)
            } else {
                0.0
            };
            let first = sign * jerk.copysign(peak - from);
            steps = [(first, rise), (0.0, hold), (-sign * jerk, fall)];
        }
        Self {
            start,
            velocity,
            bounds,
            steps,
        }
    }

    pub fn stop(start: State, bounds: Bounds) -> Self {
        Self::new(start, 0.0, bounds)
    }

    pub fn duration(&self) -> f64 {
        self.steps.iter().map(|(_, duration)| duration).sum()
    }

    pub fn end(&self) -> State {
        State {
            position: self.at(f64::INFINITY).position,
            velocity: self.velocity,
            acceleration: 0.0,
        }
    }

    /// It goes on at its velocity after its end.
    pub fn state_at(&self, time: f64) -> State {
        match time - self.duration() {
            beyond if beyond >= 0.0 => self.end().after(0.0, beyond),
            _ => self.at(time),
        }
    }

    fn at(&self, mut time: f64) -> State {
        self.steps.iter().fold(self.start, |state, &(jerk, whole)| {
            let part = whole.min(time);
            time -= part;
            state.after(jerk, part)
        })
    }

    pub fn stays_in(&self, travel: Span) -> bool {
        self.overrun(travel, TRAVEL_SLACK).is_none()
    }

    /// A position, if there is one, at which the ramp is more than `slack` outside `travel` and
    /// has been moving away from it.
    pub fn overrun(&self, travel: Span, slack: f64) -> Option<f64> {
        let mut state = self.start;
        let mut room = travel.seen_from(state.position, slack);
        for (jerk, duration) in self.steps {
            // The roots of the velocity, in a form that also holds for a jerk of zero.
            let (v, a) = (state.velocity, state.acceleration);
            let sum = -(a + (a * a - 2.0 * jerk * v).sqrt().copysign(a));
            let (one, other) = (sum / jerk, 2.0 * v / sum);
            for time in [one.min(other), one.max(other), duration] {
                if time > 0.0 && time <= duration {
                    let position = state.after(jerk, time).position;
                    if !room.covers(Span::at(position)) {
                        return Some(position);
                    }
                    room = travel.seen_from(position, slack);
                }
            }
            state = state.after(jerk, duration);
        }
        None
    }
}

/// A stretch of constant jerk.
#[derive(Clone, Copy, Debug)]
pub struct Phase {
    pub start: State,
    pub jerk: f64,
    pub duration: f64,
    /// A stop with these bounds, begun anywhere in the phase, stays on the line and in travel.
    pub braking: Bounds,
}

/// Phases one after another.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    phases: ArrayVec<Phase, MAX_PHASES>,
    end: State,
}

impl Profile {
    pub fn starting(start: State) -> Self {
        Self {
            phases: ArrayVec::new(),
            end: start,
        }
    }

    /// The quickest way to rest, wherever that is.
    pub fn stopping(start: State, bounds: Bounds) -> Self {
        let mut profile = Self::starting(start);
        profile.ramp(&Ramp::stop(start, bounds));
        profile
    }

    /// The quickest way to rest at `target` that cruises at no more than `speed`.
    /// `None` if `speed` is too low ever to arrive.
    pub fn reaching(start: State, target: f64, speed: f64, bounds: Bounds) -> Option<Self> {
        let rest_from = |state| Ramp::stop(state, bounds).end().position;
        let mut profile = Self::starting(start);
        let shortfall = target - rest_from(start);
        if shortfall.abs() > ARRIVAL {
            if speed < CRAWL {
                return None;
            }
            let ramp = Ramp::new(start, speed.copysign(shortfall), bounds);
            let left = |state| (target - rest_from(state)) * shortfall.signum();
            let cruise = left(ramp.end());
            if cruise >= 0.0 {
                profile.ramp(&ramp);
                profile.cruise(cruise / speed, bounds);
            } else {
                let switch = falling_root(ramp.duration(), |time| left(ramp.at(time)));
                profile.part_of(&ramp, switch);
            }
        }
        profile.ramp(&Ramp::stop(profile.end, bounds));
        Some(profile)
    }

    pub fn phases(&self) -> &[Phase] {
        &self.phases
    }

    pub fn end(&self) -> State {
        self.end
    }

    pub fn duration(&self) -> f64 {
        self.phases.iter().map(|phase| phase.duration).sum()
    }

    pub fn state_at(&self, mut time: f64) -> State {
        for phase in &self.phases {
            if time < phase.duration {
                return phase.start.after(phase.jerk, time);
            }
            time -= phase.duration;
        }
        self.end
    }

    /// Goes on with `ramp`, which starts where this profile ends.
    pub fn ramp(&mut self, ramp: &Ramp) {
        self.part_of(ramp, f64::INFINITY);
        self.end = ramp.end();
    }

    pub fn cruise(&mut self, duration: f64, braking: Bounds) {
        self.push(0.0, duration, braking);
    }

    /// Goes on with `ratio` times the motion of `line`, which starts at position zero.
    pub fn follow(&mut self, line: &Self, ratio: f64) {
        let offset = self.end.position;
        for phase in &line.phases {
            self.end = phase.start.scaled(ratio, offset);
            let braking = phase.braking.scaled(ratio);
            self.push(phase.jerk * ratio, phase.duration, braking);
        }
        self.end = line.end.scaled(ratio, offset);
    }

    fn part_of(&mut self, ramp: &Ramp, mut time: f64) {
        for (jerk, whole) in ramp.steps {
            let part = whole.min(time);
            time -= part;
            self.push(jerk, part, ramp.bounds);
        }
    }

    fn push(&mut self, jerk: f64, duration: f64, braking: Bounds) {
        if duration > 0.0 {
            self.phases.push(Phase {
                start: self.end,
                jerk,
                duration,
                braking,
            });
            self.end = self.end.after(jerk, duration);
        }
    }
}

/// Where `left`, positive at zero and negative at `late`, is zero. Bisection cannot diverge.
fn falling_root(mut late: f64, left: impl Fn(f64) -> f64) -> f64 {
    let mut early = 0.0;
    for _ in 0..100 {
        let middle = f64::midpoint(early, late);
        let value = left(middle);
        if value.abs() <= ARRIVAL || middle == early || middle == late {
            return middle;
        }
        if value > 0.0 {
            early = middle;
        } else {
            late = middle;
        }
    }
    early
}
