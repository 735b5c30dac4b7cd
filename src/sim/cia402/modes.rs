//! Where an axis's reference comes from in each mode, and its position loop.

use std::time::Duration;

use super::axis::{Latched, OwnReference, StandardAxis};
use super::objects::{
    CHANGE_AT_ONCE, CYCLIC, CYCLIC_TORQUE, CYCLIC_VELOCITY, HOMING, INTERPOLATED, PROFILE_POSITION,
    PROFILE_VELOCITY, RELATIVE, START,
};
use super::power::LIMIT_SWITCH;
use super::set_points::SetPoint;
use super::setup::RecordEntry;
use crate::base::Time;
use crate::sim::interpolator::Knot;
use crate::sim::mechanics::{Demand, Mechanics, limited, ramped};

/// The seconds that a halt, a quick stop or a fault reaction takes from the top speed.
const STOP_TIME: f64 = 0.1;
const SPEED_HEADROOM: f64 = 1.1;

impl StandardAxis {
    fn obeys_targets(&self) -> bool {
        self.operates() && !self.habits.ignores_targets
    }

    /// Whether what comes with each SYNC rules the shaft.
    pub(super) fn follows_bus(&self) -> bool {
        self.should_follow() && !self.habits.ignores_targets
    }

    /// Whether its state, its mode and its brake let it follow the bus, whatever it shows or does.
    pub fn should_follow(&self) -> bool {
        self.operates()
            && match self.mode {
                INTERPOLATED => {
                    self.objects.control & START != 0
                        && !self.is_halted
                        && self.objects.buffer_is_open
                }
                mode => matches!(mode, CYCLIC | CYCLIC_VELOCITY | CYCLIC_TORQUE),
            }
    }

    pub(super) fn commanded_torque(&self) -> Option<f64> {
        (self.mode == CYCLIC_TORQUE && self.follows_bus()).then_some(self.latched.torque)
    }

    /// 60FFh in turns a second.
    pub(super) fn target_speed(&self) -> f64 {
        f64::from(self.objects.target_velocity) / self.units.velocity
    }

    /// Takes the target as it stands, however stale. `fallback` is the period without a 60C2h.
    pub(super) fn sync(&mut self, at: Time, gap: Option<Duration>, fallback: Duration) {
        let period = self.objects.period().unwrap_or(fallback);
        let is_steady = gap.is_some_and(|gap| gap.abs_diff(period) <= period / 4);
        self.steady_syncs = if is_steady {
            self.steady_syncs.saturating_add(1)
        } else {
            0
        };
        self.synced_for += gap.unwrap_or_default().min(2 * period).as_secs_f64();
        if !self.follows_bus() || period.is_zero() {
            return;
        }
        let offset = f64::from(self.objects.velocity_offset) / self.units.velocity;
        self.latched = Latched {
            speed: match self.mode {
                CYCLIC_VELOCITY => self.target_speed() + offset,
                CYCLIC => offset,
                _ => 0.0,
            },
            torque: f64::from(self.objects.target_torque) * 1e-3,
        };
        let (knot, is_cubic) = match self.mode {
            INTERPOLATED => (
                self.objects.knot(&self.record),
                self.record.contains(&RecordEntry::Velocity),
            ),
            _ => (
                Knot {
                    position: self.objects.target.wrapping_add(self.objects.target_offset),
                    velocity: 0,
                },
                false,
            ),
        };
        self.interpolator
            .aim(knot, is_cubic, at, period.as_nanos() as i64);
    }

    /// Control bit 4 has risen in profile position mode.
    pub(super) fn take_set_point(&mut self) {
        if self.habits.ignores_targets || !self.objects.has_mode(PROFILE_POSITION) {
            return;
        }
        let (objects, here) = (&self.objects, self.mechanics.position);
        let target = match objects.control & RELATIVE {
            0 => {
                let way = objects.target.wrapping_sub(self.position());
                ((here * self.units.position).round() + f64::from(way)) / self.units.position
            }
            _ => {
                let last = self.set_points.present.map_or(here, |point| point.target);
                last + f64::from(objects.target) / self.units.position
            }
        };
        let [acceleration, deceleration] = self.ramps();
        let point = SetPoint {
            target,
            speed: f64::from(objects.profile_velocity) / self.units.velocity,
            acceleration,
            deceleration,
        };
        match objects.control & CHANGE_AT_ONCE {
            0 => self.set_points.queue(point),
            _ => self.set_points.replace(point),
        }
    }

    /// 6083h and 6084h. A drive without the second brakes by the first.
    fn ramps(&self) -> [f64; 2] {
        let [up, down] = self.objects.profile_ramps;
        [up, if down == 0 { up } else { down }].map(|ramp| self.ramp(ramp))
    }

    fn ramp(&self, value: u32) -> f64 {
        match value {
            0 => self.top_speed / STOP_TIME,
            _ => f64::from(value) / self.units.acceleration,
        }
    }

    pub(super) fn demand(&mut self, now: Time, dt: f64) -> Demand {
        let mut feed_forward = match self.mode {
            _ if !self.follows_bus() => self.follow_own(dt),
            CYCLIC_VELOCITY => {
                self.own = None;
                self.stop_on_switch(self.latched.speed);
                self.latched.speed
            }
            _ => self.follow_bus(now),
        };
        if let Some([low, high]) = self.habits.position_limits {
            let wanted = self.reference();
            let allowed = wanted.clamp(low, high);
            self.is_at_limit = allowed != wanted && (wanted - allowed) * feed_forward >= 0.0;
            if allowed != wanted {
                self.error = (allowed - self.mechanics.position) * self.units.position;
            }
            if self.is_at_limit {
                feed_forward = 0.0;
            }
        }
        let speed = feed_forward + self.gain * self.error / self.units.position;
        Demand {
            speed: limited(speed, self.top_speed * SPEED_HEADROOM),
            torque: 0.0,
        }
    }

    fn stop_on_switch(&mut self, speed: f64) {
        // Less than a count in a second is rounding, not motion.
        if speed.abs() * self.units.position > 1.0 && self.sensors.limit_towards(speed).on {
            self.raise(LIMIT_SWITCH);
        }
    }

    fn follow_bus(&mut self, now: Time) -> f64 {
        self.own = None;
        let profile = self.interpolator.sample(now, false);
        let to_target = self
            .interpolator
            .target
            .position
            .wrapping_sub(self.position());
        self.error = f64::from(to_target) + profile.offset;
        let (speed, offset) = (profile.speed / self.units.position, self.latched.speed);
        self.stop_on_switch(speed);
        match self.mode == CYCLIC && self.habits.needs_feed_forward {
            true => offset,
            false => offset + speed,
        }
    }

    /// The speed that the drive's own reference heads for, and its ramps up and down.
    fn own_aim(&self, own: OwnReference, dt: f64) -> (f64, [f64; 2]) {
        let (speed, ramps) = match (self.mode, self.set_points.present) {
            (HOMING, _) if self.operates() => {
                let speeds = self.objects.homing_speeds;
                let speeds = speeds.map(|speed| f64::from(speed) / self.units.velocity);
                let ramp = self.ramp(self.objects.homing_acceleration);
                (self.homing.speed(speeds), [ramp; 2])
            }
            (PROFILE_VELOCITY, _) if self.obeys_targets() => (self.target_speed(), self.ramps()),
            (PROFILE_POSITION, Some(point)) if self.obeys_targets() => {
                let way = point.target - own.position;
                // The speed from which steps of this length brake to rest within the way.
                let step = point.deceleration * dt;
                let most = (0.25 * step * step + 2.0 * point.deceleration * way.abs()).sqrt();
                let speed = (most - 0.5 * step).min(point.speed).copysign(way);
                (speed, [point.acceleration, point.deceleration])
            }
            _ => (0.0, [self.ramp(0); 2]),
        };
        (if self.is_halted { 0.0 } else { speed }, ramps)
    }

    /// Searches for home, runs a profile, or ramps to rest and holds.
    fn follow_own(&mut self, dt: f64) -> f64 {
        let Mechanics {
            position, speed, ..
        } = self.mechanics;
        let mut own = self.own.unwrap_or(OwnReference { position, speed });
        if self.mode == PROFILE_VELOCITY && own.speed != 0.0 {
            own.position = position;
        }
        self.error = (own.position - position) * self.units.position;
        let (wanted, [up, down]) = self.own_aim(own, dt);
        let slows = (wanted - own.speed) * own.speed < 0.0;
        let step = if slows { down } else { up } * dt;
        own.speed = ramped(own.speed, limited(wanted, self.top_speed), step);
        own.position += own.speed * dt;
        if let Some(point) = self.set_points.present
            && (point.target - own.position).abs() * self.units.position < 0.1
            && own.speed.abs() <= 2.0 * down * dt
        {
            (own.position, own.speed) = (point.target, 0.0);
            self.set_points.arrive();
        }
        self.own = Some(own);
        self.interpolator.rest_at(self.position());
        if matches!(self.mode, PROFILE_POSITION | PROFILE_VELOCITY) && self.operates() {
            self.stop_on_switch(own.speed);
        }
        own.speed
    }
}
