//! How axes in any state get onto one straight line, and along it to their targets.

use arrayvec::ArrayVec;

use super::axis_set::MAX_AXES;
use super::profile::{Bounds, Profile, Ramp, Span, State};

/// Counts by which a target may lie beside a line and still be on it.
const BESIDE: f64 = 0.01;
/// The share of its limit by which a velocity or an acceleration may point off a line.
const ASKEW: f64 = 1e-9;
/// Shares of the present speed at which a corner is tried.
const CORNER_PACES: [f64; 3] = [1.0, 0.5, 0.25];
const AIMING_ROUNDS: usize = 32;

/// One axis's part in a move, in counts from an origin near the axis.
#[derive(Clone, Copy, Debug)]
pub struct Leg {
    pub start: State,
    pub target: f64,
    /// The speed that was asked for along the line, in this axis's counts a second.
    pub speed: f64,
    pub own: Bounds,
    /// The stop that the axis holds now, and falls back on.
    pub braking: Bounds,
    pub travel: Span,
    /// The distance of this axis per unit of the line.
    pub ratio: f64,
}

impl Leg {
    pub fn distance(&self) -> f64 {
        self.target - self.start.position
    }

    /// The speed that was asked for, in units of a line on which each leg has this ratio.
    pub fn speed_along(legs: &[Self], ratio: impl Fn(&Self) -> f64) -> f64 {
        let squares = legs.iter().map(|leg| (ratio(leg) / leg.speed).powi(2));
        match legs {
            [only] => only.speed / ratio(only).abs(),
            _ => squares.sum::<f64>().sqrt().recip(),
        }
    }

    pub fn can_stop(&self, bounds: Bounds) -> bool {
        self.stops_in_travel(self.start, bounds)
    }

    fn stops_in_travel(&self, start: State, bounds: Bounds) -> bool {
        Ramp::stop(start, bounds).stays_in(self.travel)
    }

    fn ramp_onto_line(&self, lead: Lead, speed: f64) -> Option<Ramp> {
        match lead {
            Lead::OnLine => None,
            Lead::Corner => Some(Ramp::new(self.start, self.ratio * speed, self.own)),
            Lead::Stop => Some(Ramp::stop(self.start, self.braking)),
        }
    }
}

/// What comes before the straight line.
#[derive(Clone, Copy, Debug)]
enum Lead {
    OnLine,
    Corner,
    Stop,
}

/// A way onto a line. The line's unit is a count of the axis that moves the most counts.
#[derive(Clone, Copy, Debug)]
struct Entry {
    lead: Lead,
    state: State,
    distance: f64,
}

/// A planned move of several axes.
#[derive(Debug)]
pub struct Route {
    entry: Entry,
    lead_time: f64,
    line: Profile,
    /// False if a feed of zero holds the axes short of their targets.
    pub arrives: bool,
}

impl Route {
    /// Cruises at `feed` times the lower of what was asked and what the axes allow.
    pub fn plan(legs: &mut [Leg], feed: f64) -> Self {
        let entry = straight_on(legs)
            .or_else(|| round_corner(legs, feed))
            .unwrap_or_else(|| stop_first(legs));
        let bounds = line_bounds(legs);
        let speed = feed * top_speed(legs, bounds);
        let line = Profile::reaching(entry.state, entry.distance, speed, bounds);
        Self {
            entry,
            lead_time: lead_time(legs, entry.lead, entry.state.velocity),
            arrives: line.is_some(),
            line: line.unwrap_or_else(|| Profile::stopping(entry.state, bounds)),
        }
    }

    /// The motion of one of the legs that were planned.
    pub fn profile(&self, leg: &Leg) -> Profile {
        let mut profile = Profile::starting(leg.start);
        if let Some(ramp) = leg.ramp_onto_line(self.entry.lead, self.entry.state.velocity) {
            profile.ramp(&ramp);
            profile.cruise(self.lead_time - ramp.duration(), leg.own);
        }
        profile.follow(&self.line, leg.ratio);
        profile
    }
}

fn line_bounds(legs: &[Leg]) -> Bounds {
    Bounds::of_line(legs.iter().map(|leg| (leg.own, leg.ratio)))
}

fn top_speed(legs: &[Leg], line: Bounds) -> f64 {
    line.velocity.min(Leg::speed_along(legs, |leg| leg.ratio))
}

/// The time until the last leg is on the line.
fn lead_time(legs: &[Leg], lead: Lead, speed: f64) -> f64 {
    legs.iter()
        .filter_map(|leg| leg.ramp_onto_line(lead, speed))
        .fold(0.0, |longest, ramp| ramp.duration().max(longest))
}

/// Points the line along `direction`. Returns the leg that goes farthest and its component.
fn aim(legs: &mut [Leg], mut direction: impl FnMut(&Leg) -> f64) -> Option<(Leg, f64)> {
    let (mut pivot, mut longest) = (None, 0.0_f64);
    for (index, leg) in legs.iter_mut().enumerate() {
        leg.ratio = direction(leg);
        if leg.ratio.abs() > longest.abs() {
            (pivot, longest) = (Some(index), leg.ratio);
        }
    }
    let pivot = pivot?;
    legs.iter_mut().for_each(|leg| leg.ratio /= longest);
    Some((legs[pivot], longest))
}

/// For axes at rest, or already moving on a line through the targets.
fn straight_on(legs: &mut [Leg]) -> Option<Entry> {
    // Any of these can be too near zero to give a direction, but not all at once.
    let directions: [fn(&Leg) -> f64; 3] = [
        Leg::distance,
        |leg| leg.start.velocity,
        |leg| leg.start.acceleration,
    ];
    directions.into_iter().find_map(|direction| {
        let (pivot, _) = aim(legs, direction)?;
        let bounds = line_bounds(legs);
        let state = State {
            position: 0.0,
            ..pivot.start
        };
        let on_line = |leg: &Leg| {
            let ideal = state.scaled(leg.ratio, leg.start.position);
            let slack = leg.own.scaled(ASKEW);
            (leg.distance() - leg.ratio * pivot.distance()).abs() <= BESIDE
                && (leg.start.velocity - ideal.velocity).abs() <= slack.velocity
                && (leg.start.acceleration - ideal.acceleration).abs() <= slack.acceleration
        };
        if !legs.iter().all(on_line) {
            return None;
        }
        let can_stop = |leg: &Leg| {
            let ideal = state.scaled(leg.ratio, leg.start.position);
            leg.stops_in_travel(ideal, bounds.scaled(leg.ratio))
        };
        // A corner would leave the line; the stop that is held does not.
        if !(bounds.admit(state) && legs.iter().all(can_stop)) {
            return Some(stop_first(legs));
        }
        Some(Entry {
            lead: Lead::OnLine,
            state,
            distance: pivot.distance(),
        })
    })
}

/// Each axis ramps to its share of a velocity that points at the targets.
///
/// During that ramp an axis's stopping point only moves towards its target, so a stop that is in
/// travel at the start stays in travel.
fn round_corner(legs: &mut [Leg], feed: f64) -> Option<Entry> {
    if !legs.iter().all(|leg| leg.can_stop(leg.own)) {
        return None;
    }
    // Gaining speed is left to the line, or the corner would be wider than a stop.
    let pace = legs
        .iter()
        .map(|leg| leg.start.settled_velocity(leg.own.jerk).abs() / leg.own.velocity)
        .fold(0.0, f64::max)
        .min(feed);
    CORNER_PACES
        .into_iter()
        .find_map(|share| corner_at(legs, pace * share, feed))
}

/// The direction depends on where the corner ends, and that on the direction: aim until they agree.
fn corner_at(legs: &mut [Leg], pace: f64, feed: f64) -> Option<Entry> {
    let mut speed = 0.0;
    for round in 0..AIMING_ROUNDS {
        let (mut duration, mut shift) = (0.0_f64, 0.0_f64);
        let mut tried = ArrayVec::<f64, MAX_AXES>::new();
        // What a leg would have to go, had it moved at its new velocity from the start.
        let (_, reach) = aim(legs, |leg| {
            let velocity = leg.ratio * speed;
            let ramp = Ramp::new(leg.start, velocity, leg.own);
            tried.push(velocity);
            duration = duration.max(ramp.duration());
            leg.target - ramp.end().position + velocity * ramp.duration()
        })?;
        let bounds = line_bounds(legs);
        speed = (pace * bounds.velocity)
            .min(feed * top_speed(legs, bounds))
            .copysign(reach);
        if speed == 0.0 || reach / speed <= duration {
            return None;
        }
        for (leg, velocity) in legs.iter().zip(tried) {
            shift = shift.max((leg.ratio * speed - velocity).abs() * duration);
        }
        if round > 0 && shift <= BESIDE / 10.0 {
            let state = State {
                velocity: speed,
                ..State::default()
            };
            let distance = reach - speed * lead_time(legs, Lead::Corner, speed);
            let spare = distance - Ramp::stop(state, bounds).end().position;
            return (spare * speed >= 0.0).then_some(Entry {
                lead: Lead::Corner,
                state,
                distance,
            });
        }
    }
    None
}

fn stop_first(legs: &mut [Leg]) -> Entry {
    let from_rest = |leg: &Leg| leg.target - Ramp::stop(leg.start, leg.braking).end().position;
    Entry {
        lead: Lead::Stop,
        state: State::default(),
        distance: aim(legs, from_rest).map_or(0.0, |(_, distance)| distance),
    }
}
