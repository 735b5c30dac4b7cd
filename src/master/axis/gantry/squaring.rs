//! One motor moves alone, until the bridge is square. The feed does not slow it.

use super::motors::{Motor, Motors};
use crate::master::axis::power::Phase;
use crate::master::axis::servo::Axis;
use crate::master::axis::setup::Shared;
use crate::motion::{Counts, Direction};

/// The peak velocity, acceleration and jerk of a quintic that goes a unit in a second.
const PEAKS: [f64; 3] = [1.875, 5.774, 60.0];
/// The share of each limit that it takes.
const SHARES: [f64; 3] = [0.05, 0.1, 0.25];

#[derive(Clone, Copy)]
pub struct Squaring {
    motor: Motor,
    from: Counts,
    distance: f64,
    cycles: f64,
    done: f64,
    avoid: Option<Direction>,
    /// It has been left to brake on the way.
    pub is_broken_off: bool,
}

impl Squaring {
    /// The second moves, unless that would take it towards a switch, out of the travel or else the
    /// way to `avoid`.
    pub fn new(motors: &Motors<'_>, avoid: Option<Direction>, shared: &Shared) -> Self {
        let lead = motors.lead(|it| it.reference(shared));
        let outwards = |axis: &Axis| {
            let (travel, at) = (axis.setup.plan.limits.travel?, axis.reference(shared));
            Direction::of(at - at.clamp(travel.0, travel.1))
        };
        let avoid = (motors.second.own_bar().or(motors.first.own_bar()))
            .or(outwards(motors.first)
                .or(outwards(motors.second))
                .filter(|_| motors.first.phase() != Phase::Homing))
            .or(avoid);
        let (motor, distance) = match avoid.is_some() && avoid == Direction::of(Counts(-lead.0)) {
            true => (Motor::First, (lead.0 as f64 / motors.plan.ratio).round()),
            false => (Motor::Second, -lead.0 as f64),
        };
        let (axis, limits) = (motors.get(motor), motors.get(motor).setup.plan.limits);
        let rates = [limits.velocity, limits.acceleration, limits.jerk];
        let turns = distance.abs() / limits.counts_per_turn;
        let time = |order: usize| PEAKS[order] * turns / (SHARES[order] * rates[order]);
        let seconds = time(0).max(time(1).sqrt()).max(time(2).cbrt());
        Self {
            motor,
            from: axis.reference(shared),
            distance,
            cycles: (seconds / axis.setup.period.as_secs_f64()).ceil(),
            done: 0.0,
            avoid,
            is_broken_off: false,
        }
    }

    /// What is left of it, once both motors stand.
    pub fn anew(&self, motors: &Motors<'_>, shared: &Shared) -> Self {
        Self::new(motors, self.avoid, shared)
    }

    pub fn way(&self) -> Option<Direction> {
        Direction::of(Counts(self.distance as i64))
    }

    pub fn is_over(&self) -> bool {
        self.done >= self.cycles
    }

    pub fn advance(&mut self, motors: &Motors<'_>, shared: &mut Shared) {
        if self.is_over() {
            return;
        }
        self.done += 1.0;
        let axis = motors.get(self.motor);
        let (t, seconds) = (
            self.done / self.cycles,
            self.cycles * axis.setup.period.as_secs_f64(),
        );
        let way = [
            t.powi(3) * (10.0 - 15.0 * t + 6.0 * t * t),
            30.0 * (t * (1.0 - t)).powi(2) / seconds,
            60.0 * t * (1.0 - t) * (1.0 - 2.0 * t) / (seconds * seconds),
        ];
        axis.tow(self.from, way.map(|it| it * self.distance), shared);
    }
}
