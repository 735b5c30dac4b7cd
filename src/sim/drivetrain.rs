//! What a real axis has beyond one rigid mass: a load on a spring, backlash, stiction and gravity.
//! Units: turns, seconds, nominal torques.

use std::f64::consts::TAU;

use super::plant::Plant;

/// At this speed half of the stiction is left.
const STRIBECK_SPEED: f64 = 0.02;
/// The most radians of the spring's own swing in one step of the integration.
const LONGEST_STEP: f64 = 0.25;
/// The holding brake's torque, as a multiple of gravity's.
const BRAKE: f64 = 2.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Motor {
    Driven,
    /// Its brake is closed, if it has one.
    Unpowered,
    Blocked,
}

/// One mass, with the share of all friction that it has of the inertia.
#[derive(Clone, Copy)]
struct Mass {
    /// The acceleration that nominal torque gives.
    agility: f64,
    friction: f64,
    stiction: f64,
    drag: f64,
}

impl Mass {
    fn new(plant: &Plant, top_speed: f64, share: f64) -> Self {
        Self {
            agility: top_speed / (plant.startup_time_ms * 1e-3 * share),
            friction: plant.friction * share,
            stiction: plant.stiction * share,
            drag: plant.viscous_friction / top_speed * share,
        }
    }

    /// Friction and the brake take speed away, but never reverse the mass.
    fn speed_after(&self, speed: f64, torque: f64, brake: f64, dt: f64) -> f64 {
        let to_speed = self.agility * dt;
        let free = speed + (torque - self.drag * speed) * to_speed;
        let slip = speed / STRIBECK_SPEED;
        let grip = (self.friction + self.stiction / (1.0 + slip * slip) + brake) * to_speed;
        free - free.max(-grip).min(grip)
    }
}

struct Load {
    mass: Mass,
    position: f64,
    speed: f64,
    stiffness: f64,
    damping: f64,
    /// Half of the backlash.
    play: f64,
    /// In radians a second.
    resonance: f64,
}

impl Load {
    fn new(plant: &Plant, top_speed: f64, motor: &Mass, hertz: f64) -> Self {
        let mass = Mass::new(plant, top_speed, plant.load_share);
        let (resonance, inertia) = (TAU * hertz, 1.0 / (motor.agility + mass.agility));
        let (stiffness, play) = (resonance * resonance * inertia, plant.backlash / 2.0);
        let hang = match plant.gravity {
            0.0 => 0.0,
            gravity => play.copysign(gravity) + gravity / stiffness,
        };
        Self {
            mass,
            position: plant.start - hang,
            speed: 0.0,
            stiffness,
            damping: 2.0 * plant.resonance_damping * resonance * inertia,
            play,
            resonance,
        }
    }

    /// The torque from the motor to the load.
    fn pull(&self, position: f64, speed: f64) -> f64 {
        let gap = position - self.position;
        if gap.abs() < self.play {
            return 0.0;
        }
        let twist = gap - self.play.copysign(gap);
        let torque = self.stiffness * twist + self.damping * (speed - self.speed);
        // Flanks with play between them can only push.
        match self.play > 0.0 && torque * gap < 0.0 {
            true => 0.0,
            false => torque,
        }
    }
}

pub(super) struct Drivetrain {
    motor: Mass,
    load: Option<Load>,
    gravity: f64,
}

impl Drivetrain {
    /// Nothing for a plain rigid mass.
    pub fn of(plant: &Plant, top_speed: f64) -> Option<Self> {
        let is_plain =
            plant.resonance_hz.is_none() && plant.stiction == 0.0 && plant.gravity == 0.0;
        let motor = Mass::new(plant, top_speed, plant.motor_share());
        (!is_plain).then(|| Self {
            motor,
            load: (plant.resonance_hz).map(|hertz| Load::new(plant, top_speed, &motor, hertz)),
            gravity: plant.gravity,
        })
    }

    pub fn load_position(&self) -> Option<f64> {
        self.load.as_ref().map(|load| load.position)
    }

    pub fn shift_load(&mut self, turns: f64) {
        if let Some(load) = &mut self.load {
            load.position += turns;
        }
    }

    /// Takes the motor's position and speed, and gives them after `dt`.
    pub fn step(&mut self, shaft: (f64, f64), torque: f64, motor: Motor, dt: f64) -> (f64, f64) {
        let (mut position, mut speed) = shaft;
        let brake = match motor {
            Motor::Driven => 0.0,
            Motor::Unpowered => BRAKE * self.gravity.abs(),
            Motor::Blocked => f64::MAX,
        };
        let Some(load) = &mut self.load else {
            let after = (self.motor).speed_after(speed, torque - self.gravity, brake, dt);
            return (position + (speed + after) * (0.5 * dt), after);
        };
        let steps = (load.resonance * dt / LONGEST_STEP) as u32 + 1;
        let dt = dt / f64::from(steps);
        // Leapfrog, which neither feeds nor damps the spring's swing.
        for _ in 0..steps {
            position += speed * (0.5 * dt);
            load.position += load.speed * (0.5 * dt);
            let pull = load.pull(position, speed);
            speed = self.motor.speed_after(speed, torque - pull, brake, dt);
            load.speed = (load.mass).speed_after(load.speed, pull - self.gravity, 0.0, dt);
            position += speed * (0.5 * dt);
            load.position += load.speed * (0.5 * dt);
        }
        (position, speed)
    }
}
