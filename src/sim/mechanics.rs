//! A motor with its load, encoder and speed loop. Units: turns, seconds, nominal torques.

use std::f64::consts::TAU;

use super::drivetrain::{Drivetrain, Motor};
use super::plant::Plant;

pub(super) const COUNTS_PER_TURN: f64 = 65_536.0;
pub(super) const TURNS_PER_COUNT: f64 = 1.0 / COUNTS_PER_TURN;
/// The time constant of the current loop.
const CURRENT_LAG: f64 = 200e-6;
/// A shaft slower than this counts as stopped.
const STANDSTILL: f64 = 0.02;

/// What the speed loop is asked for.
#[derive(Clone, Copy, Default)]
pub(super) struct Demand {
    pub speed: f64,
    /// Feed-forward.
    pub torque: f64,
}

pub(super) struct Mechanics {
    pub position: f64,
    pub speed: f64,
    /// The encoder's count of `position`.
    pub count: i64,
    pub torque: f64,
    /// Held fast, wherever it is.
    pub blocked: bool,
    /// The hard stops.
    pub travel: (f64, f64),
    /// What the encoder adds to `position` at present.
    noise: f64,
    /// The most that it adds, and the source of that.
    noise_source: Option<(f64, fastrand::Rng)>,
    drivetrain: Option<Drivetrain>,
    /// The acceleration that nominal torque gives.
    agility: f64,
    friction: f64,
    drag: f64,
    torque_limit: f64,
    gain: f64,
    integral_gain: f64,
    filter_time: f64,
    filtered_error: f64,
    integral: f64,
    /// The counts of the last step, which the speed loop has yet to see.
    travelled: f64,
    last_dt: f64,
}

/// The nearest count. `f64::round` is a library call on common targets, and too slow here.
pub(super) fn to_counts(turns: f64) -> i64 {
    (turns * COUNTS_PER_TURN + 0.5f64.copysign(turns)) as i64
}

/// `f64::clamp` without its panic on a bad bound.
pub(super) fn limited(value: f64, bound: f64) -> f64 {
    if value > bound {
        bound
    } else if value < -bound {
        -bound
    } else {
        value
    }
}

/// `from`, moved towards `to` by `most` at most. It arrives exactly.
pub(super) fn ramped(from: f64, to: f64, most: f64) -> f64 {
    let gap = to - from;
    if gap.abs() <= most {
        to
    } else {
        from + most.copysign(gap)
    }
}

impl Mechanics {
    pub fn new(plant: &Plant, top_speed: f64) -> Self {
        let bandwidth = TAU * plant.speed_loop_hz;
        let motor_time = plant.startup_time_ms * plant.motor_share();
        let tuned_for = motor_time.min(Plant::default().startup_time_ms);
        // The difference of two uniform numbers has a variance of a sixth.
        let most_noise = plant.encoder_noise * 6f64.sqrt() * TURNS_PER_COUNT;
        let gain = bandwidth * tuned_for * 1e-3 / top_speed;
        Self {
            position: plant.start,
            speed: 0.0,
            count: to_counts(plant.start),
            torque: 0.0,
            blocked: false,
            travel: match plant.blocked_at {
                Some(stop) if stop < plant.start => (stop, f64::INFINITY),
                stop => (f64::NEG_INFINITY, stop.unwrap_or(f64::INFINITY)),
            },
            noise: 0.0,
            noise_source: (most_noise > 0.0).then(|| (most_noise, fastrand::Rng::with_seed(0))),
            drivetrain: Drivetrain::of(plant, top_speed),
            agility: top_speed / (plant.startup_time_ms * 1e-3),
            friction: plant.friction,
            drag: plant.viscous_friction / top_speed,
            torque_limit: plant.torque_limit,
            gain,
            integral_gain: gain * bandwidth / 5.0,
            filter_time: 0.25 / bandwidth,
            filtered_error: 0.0,
            integral: 0.0,
            travelled: 0.0,
            last_dt: 0.0,
        }
    }

    /// `position` as the encoder has it.
    pub fn sensed_position(&self) -> f64 {
        self.position + self.noise
    }

    pub fn load_position(&self) -> f64 {
        let load = self.drivetrain.as_ref().and_then(Drivetrain::load_position);
        load.unwrap_or(self.position)
    }

    pub fn is_still(&self) -> bool {
        self.speed.abs() < STANDSTILL
    }

    pub fn free(&mut self) {
        (self.blocked, self.travel) = (false, (f64::NEG_INFINITY, f64::INFINITY));
    }

    /// Puts the shaft and its load somewhere, as a hand would, short of a hard stop.
    pub fn place(&mut self, position: f64) {
        let before = self.position;
        self.place_shaft(position);
        if let Some(drivetrain) = &mut self.drivetrain {
            drivetrain.shift_load(self.position - before);
        }
    }

    fn place_shaft(&mut self, position: f64) {
        self.position = position.max(self.travel.0).min(self.travel.1);
        let count = to_counts(self.sensed_position());
        self.travelled += count.wrapping_sub(self.count) as f64;
        self.count = count;
    }

    /// Runs for `dt`; with no demand the power is off.
    pub fn step(&mut self, demand: Option<Demand>, dt: f64) {
        match demand {
            Some(demand) => self.regulate(demand),
            None => (self.torque, self.integral, self.filtered_error) = (0.0, 0.0, 0.0),
        }
        self.turn(demand.map_or(Motor::Unpowered, |_| Motor::Driven), dt);
    }

    /// Runs for `dt` with no speed loop and no brake.
    pub fn step_by_torque(&mut self, torque: f64, dt: f64) {
        self.torque = limited(torque, self.torque_limit);
        (self.integral, self.filtered_error) = (self.torque, 0.0);
        self.turn(Motor::Driven, dt);
    }

    #[inline(always)]
    fn turn(&mut self, motor: Motor, dt: f64) {
        let (position, speed) = match &mut self.drivetrain {
            None => self.rigid_step(dt),
            Some(drivetrain) => {
                let motor = if self.blocked { Motor::Blocked } else { motor };
                drivetrain.step((self.position, self.speed), self.torque, motor, dt)
            }
        };
        if let Some((most, random)) = &mut self.noise_source {
            self.noise = *most * (random.f64() - random.f64());
        }
        (self.travelled, self.last_dt) = (0.0, dt);
        if self.blocked {
            self.speed = 0.0;
        } else if position < self.travel.0 || position > self.travel.1 {
            self.speed = 0.0;
            self.place_shaft(position);
        } else {
            let count = to_counts(position + self.noise);
            self.travelled = count.wrapping_sub(self.count) as f64;
            (self.position, self.speed, self.count) = (position, speed, count);
        }
    }

    /// The position and the speed after `dt`.
    #[inline(always)]
    fn rigid_step(&self, dt: f64) -> (f64, f64) {
        let to_speed = self.agility * dt;
        let free = self.speed + (self.torque - self.drag * self.speed) * to_speed;
        // Coulomb friction takes speed away, but never reverses the shaft.
        let speed = free - limited(free, self.friction * to_speed);
        (self.position + (self.speed + speed) * (0.5 * dt), speed)
    }

    /// A filtered PI loop. It works on distances, so that a very short step adds no noise.
    fn regulate(&mut self, demand: Demand) {
        let dt = self.last_dt;
        let shortfall = demand.speed * dt - self.travelled * TURNS_PER_COUNT;
        let filter = 1.0 / (self.filter_time + dt);
        self.filtered_error = (self.filtered_error * self.filter_time + shortfall) * filter;
        let wanted = self.gain * self.filtered_error + self.integral + demand.torque;
        let allowed = limited(wanted, self.torque_limit);
        if allowed == wanted || wanted * self.filtered_error < 0.0 {
            self.integral += self.integral_gain * dt * self.filtered_error;
        }
        self.torque += (allowed - self.torque) * (dt / (CURRENT_LAG + dt));
    }
}
