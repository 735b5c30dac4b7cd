//! What the drive does in each PWM period: its ramps, its search, its position loop and its watches.

use super::alarms::{A12, FOLLOWING_ERROR, LIMIT_SWITCH, SYNC_PERIOD};
use super::servo::{Servo, State};
use crate::base::Time;
use crate::sim::NmtState;
use crate::sim::interpolator::Sample;
use crate::sim::mechanics::{Demand, TURNS_PER_COUNT, limited, ramped, to_counts};

/// The speed demand may pass P65 by this factor, so that the loop can catch up at top speed.
const SPEED_HEADROOM: f64 = 1.1;

impl Servo {
    /// One PWM period, or the part of one that ends at a SYNC.
    pub fn step(&mut self, until: Time) {
        let dt = until.nanos_after(self.clock) as f64 * 1e-9;
        self.settle_state();
        let demand = self.demand(dt);
        self.mechanics.step(demand, dt);
        self.clock = until;

        if let Some(mark) = self.sensors.step(self.mechanics.position, dt) {
            self.capture(to_counts(mark));
        }
        let home = self.sensors.home;
        if home.changed && self.keypad.c95 == 1 && home.on == (self.keypad.c91 == 0) {
            self.memory.zero = self.position();
            self.memory.news.zero = true;
        }
        if let Some(demand) = demand {
            self.watch_limits(demand.speed);
        }
        if self.quirks.trips_without_sync && self.sync.is_overdue(until, self.keypad.p183) {
            self.raise(A12, SYNC_PERIOD);
        }
        if self.nmt != NmtState::Operational || self.state == State::Resetting {
            self.realign();
        }
    }

    fn demand(&mut self, dt: f64) -> Option<Demand> {
        let top_speed = self.keypad.top_speed();
        let speed = match self.state {
            State::Resetting | State::Ready | State::Alarm => return None,
            State::QuickStop | State::AlarmRamp => {
                let most = top_speed * dt / self.keypad.stop_ramp_s;
                self.memory.ramp = ramped(self.memory.ramp, 0.0, most);
                self.memory.ramp
            }
            State::Running if self.is_homing() => self.search(top_speed, dt),
            State::Running if let Some(speed) = self.memory.left_speed => speed,
            State::Running | State::ZeroReference => {
                self.memory.homing.abandon();
                return Some(self.follow(top_speed));
            }
        };
        Some(Demand { speed, torque: 0.0 })
    }

    fn search(&mut self, top_speed: f64, dt: f64) -> f64 {
        if self.quirks.watches_error_in_homing
            && self.watched_error(&self.profile(self.clock)).is_none()
        {
            return self.memory.ramp;
        }
        let halt = self.is_halted();
        let homing = &mut self.memory.homing;
        if let Some(pulse) = homing.step(&self.sensors, &self.mechanics, halt, top_speed, dt)
            && !self.quirks.homing_keeps_count
        {
            self.memory.origin = to_counts(pulse).wrapping_add(homing.to_zero);
        }
        homing.speed
    }

    /// What the position loop acts on; nothing if that raises the alarm (2.4).
    fn watched_error(&mut self, profile: &Sample) -> Option<f64> {
        let error = match self.keypad.c90 {
            1 => self.error(profile),
            _ => 0.0,
        };
        if error.abs() > self.keypad.following_limit() {
            self.raise(A12, FOLLOWING_ERROR);
            return None;
        }
        Some(error)
    }

    /// The position loop with its feed-forward (2).
    fn follow(&mut self, top_speed: f64) -> Demand {
        let mut profile = self.profile(self.clock);
        if self.keypad.c90 == 2 && self.quirks.obeys_sent_velocity {
            profile.speed = self.memory.interpolator.target.velocity.into();
        }
        let Some(error) = self.watched_error(&profile) else {
            return Demand {
                speed: self.memory.ramp,
                torque: 0.0,
            };
        };
        let keypad = &self.keypad;
        if self.state != State::Running || keypad.c90 == 0 {
            return Demand::default();
        }
        let speed = (profile.speed + keypad.p38 * error) * TURNS_PER_COUNT;
        let inertia = match keypad.c93 {
            2 => f64::from(keypad.p184) * 1e-3 / top_speed,
            _ => 0.0,
        };
        Demand {
            speed: limited(speed, top_speed * SPEED_HEADROOM),
            torque: profile.acceleration * TURNS_PER_COUNT * inertia,
        }
    }

    /// Section 2.6: only an edge counts, and only of the switch that lies ahead.
    fn watch_limits(&mut self, speed: f64) {
        let switch = self.sensors.limit_towards(speed);
        let is_landmark =
            !self.quirks.watches_limits_in_homing && self.memory.homing.expects_limit(speed);
        if switch.changed && speed != 0.0 && !is_landmark {
            let is_high = switch.on != self.limits_open_when_hit;
            if matches!((self.keypad.c92, is_high), (1, true) | (2, false)) {
                self.raise(A12, LIMIT_SWITCH);
            }
        }
    }
}
