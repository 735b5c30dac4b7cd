//! A step generator with linear ramps.

use std::time::Duration;

pub const TICK: Duration = Duration::from_millis(1);
const SECONDS: f64 = TICK.as_secs_f64();

/// Speeds are in steps/s, and slopes in steps/s².
#[derive(Clone, Copy, Debug, Default)]
pub struct Ramp {
    /// The speed that is reached, and left, at once.
    pub jump: f64,
    pub up: f64,
    pub down: f64,
}

impl Ramp {
    pub const NONE: Self = Self::even(0.0, 1e12);

    pub const fn even(jump: f64, slope: f64) -> Self {
        Self {
            jump,
            up: slope,
            down: slope,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
enum Aim {
    #[default]
    Rest,
    Velocity(f64),
    Target {
        step: i64,
        speed: f64,
    },
}

/// How a broken step generator behaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Defect {
    /// It makes its steps the wrong way.
    Backwards,
    /// It runs, and makes no steps.
    Frozen,
    /// It makes a tenth of its steps.
    Sluggish,
    /// Only a loss of current stops it.
    DeafToStops,
}

#[derive(Debug, Default)]
pub struct Motor {
    pub defect: Option<Defect>,
    /// How often it has been stopped with no ramp while it was moving.
    pub dead_stops: u32,
    position: f64,
    pub velocity: f64,
    /// How often it has been told to move.
    pub starts: u32,
    aim: Aim,
    ramp: Ramp,
}

impl Motor {
    pub fn step(&self) -> i64 {
        self.position.round() as i64
    }

    pub fn is_moving(&self) -> bool {
        !matches!(self.aim, Aim::Rest)
    }

    /// The sign of the motion, or of the motion about to begin. 0 at rest.
    pub fn direction(&self) -> i64 {
        let velocity = if self.velocity == 0.0 {
            self.wanted()
        } else {
            self.velocity
        };
        i64::from(velocity > 0.0) - i64::from(velocity < 0.0)
    }

    /// Whether it has been told to come to rest, or is at rest.
    pub fn is_stopping(&self) -> bool {
        matches!(self.aim, Aim::Rest | Aim::Velocity(0.0))
    }

    pub fn is_ramping(&self) -> bool {
        match self.aim {
            Aim::Rest => false,
            Aim::Velocity(velocity) => self.velocity != velocity,
            Aim::Target { speed, .. } => self.velocity.abs() != speed,
        }
    }

    pub fn go_to(&mut self, step: i64, speed: f64, ramp: Ramp) {
        self.begin(Aim::Target { step, speed }, ramp);
    }

    pub fn run(&mut self, velocity: f64, ramp: Ramp) {
        self.begin(Aim::Velocity(velocity), ramp);
    }

    fn begin(&mut self, aim: Aim, ramp: Ramp) {
        (self.aim, self.ramp) = (aim, ramp);
        self.starts = self.starts.wrapping_add(1);
    }

    pub fn ramp_down(&mut self) {
        if self.is_moving() && self.defect != Some(Defect::DeafToStops) {
            self.aim = Aim::Velocity(0.0);
        }
    }

    pub fn stop_dead(&mut self) {
        if self.defect != Some(Defect::DeafToStops) {
            self.let_go();
        }
    }

    /// What a loss of current does.
    pub fn let_go(&mut self) {
        self.dead_stops += u32::from(self.velocity != 0.0);
        self.rest_on(self.step());
    }

    fn rest_on(&mut self, step: i64) {
        (self.position, self.velocity, self.aim) = (step as f64, 0.0, Aim::Rest);
    }

    fn wanted(&self) -> f64 {
        match self.aim {
            Aim::Rest => 0.0,
            Aim::Velocity(velocity) => velocity,
            Aim::Target { step, speed } => {
                let left = step as f64 - self.position;
                let brakeable = (self.ramp.jump.powi(2) + 2.0 * self.ramp.down * left.abs()).sqrt();
                if left == 0.0 {
                    0.0
                } else {
                    speed.min(brakeable).copysign(left)
                }
            }
        }
    }

    fn next_velocity(&self, wanted: f64) -> f64 {
        let (speed, Ramp { jump, up, down }) = (self.velocity.abs(), self.ramp);
        if speed > 0.0 && wanted * self.velocity <= 0.0 {
            let slower = speed - down * SECONDS;
            return if slower > jump {
                slower.copysign(self.velocity)
            } else {
                0.0
            };
        }
        // Whole ticks meet the braking curve a little late, so it is caught up with.
        let is_near =
            matches!(self.aim, Aim::Target { .. }) && speed - wanted.abs() < 4.0 * down * SECONDS;
        let least = if is_near { 0.0 } else { speed - down * SECONDS };
        let most = (speed + up * SECONDS).max(jump);
        wanted.abs().min(most).max(least).copysign(wanted)
    }

    /// Moves for one tick, and stops dead on the first step for which `stops_on` holds.
    pub fn tick(&mut self, mut stops_on: impl FnMut(i64) -> bool) {
        if !self.is_moving() {
            return;
        }
        let (wanted, mut step) = (self.wanted(), self.step());
        self.velocity = self.next_velocity(wanted);
        let share = match self.defect {
            Some(Defect::Backwards) => -1.0,
            Some(Defect::Frozen) => 0.0,
            Some(Defect::Sluggish) => 0.1,
            Some(Defect::DeafToStops) | None => 1.0,
        };
        let travel = share * self.velocity * SECONDS;
        let can_stop = self.velocity * wanted >= 0.0 && self.velocity.abs() <= wanted.abs();
        let (reach, arrived) = match self.aim {
            Aim::Target { step: target, .. }
                if can_stop && travel.abs() >= (target as f64 - self.position).abs() =>
            {
                (target as f64, true)
            }
            _ => (
                self.position + travel,
                wanted == 0.0 && self.velocity == 0.0,
            ),
        };
        self.position = reach;
        while step != self.step() {
            step += (self.step() - step).signum();
            if stops_on(step) {
                return self.rest_on(step);
            }
        }
        if arrived {
            self.rest_on(step);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trapezoid_takes_the_time_of_the_formula_and_never_overshoots() {
        let mut motor = Motor::default();
        motor.go_to(3000, 1000.0, Ramp::even(0.0, 2000.0));
        let mut millis = 0;
        while motor.is_moving() {
            motor.tick(|step| step > 3000);
            millis += 1;
        }
        // 3000 / 1000 + 1000 / 2000 seconds.
        assert!((3490..=3510).contains(&millis), "{millis}");
        assert_eq!(motor.step(), 3000);
    }
}
