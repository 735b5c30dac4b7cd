use std::path::{Path, PathBuf};
use std::time::Duration;

use super::kind::Kind;
use super::options::{Address, Framing, Options, Parity, Protocol};
use super::tables::{indw, wad_step, x_plus};
use crate::base::Error;

/// One stepper axis, in steps.
#[derive(Clone, Debug)]
pub struct Config {
    pub name: String,
    pub kind: Kind,
    pub options: Options,
    /// In steps/s.
    pub max_velocity: f64,
    /// In steps/s².
    pub max_acceleration: f64,
    pub travel: Option<(i64, i64)>,
    /// For the values in errors, which are in the unit of the axis.
    pub steps_per_unit: f64,
}

/// What lies behind the port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Medium {
    Serial,
    /// A TCP connection that carries the bytes of a serial line unchanged.
    Gateway,
    ModbusTcp,
}

/// The `homing` table with its defaults filled in. Speeds are in steps/s.
#[derive(Clone, Copy, Debug)]
pub(super) struct HomingPlan {
    pub method: u8,
    pub fast: f64,
    pub slow: f64,
    pub position: i64,
    pub max_steps: i64,
}

impl HomingPlan {
    /// Methods 35 and 37 take the place where the axis stands.
    pub fn moves(&self) -> bool {
        self.method < 35
    }
}

impl Config {
    /// Whether the port asks for a simulator, whose own port must replace it before opening.
    pub fn is_simulated(&self) -> bool {
        self.options.port == "sim"
    }

    /// The homing method in force, if the axis has `homing`.
    pub fn homing_method(&self) -> Option<u8> {
        let default = self.kind.model().homing_methods[0];
        Some(self.options.homing?.method.unwrap_or(default))
    }

    /// Whether the port speaks Modbus TCP, be it a drive's or a gateway's.
    pub fn speaks_modbus_tcp(&self) -> bool {
        self.kind == Kind::XPlus || self.options.protocol == Some(Protocol::ModbusTcp)
    }

    pub(super) fn medium(&self) -> Medium {
        if self.speaks_modbus_tcp() {
            Medium::ModbusTcp
        } else if self.options.port.starts_with('/') || self.is_simulated() {
            Medium::Serial
        } else {
            Medium::Gateway
        }
    }

    /// The same error, led by the name of the axis.
    pub(super) fn about(&self, error: Error) -> Error {
        let place = format!("axis {}", self.name);
        error.within(place).with_axis(&self.name)
    }

    /// The words of an error that [`about`](Self::about) has made, as they were before.
    pub(super) fn without_name(&self, error: &Error) -> String {
        let place = format!("axis {}: ", self.name);
        error.to_string().replacen(&place, "", 1)
    }

    pub(super) fn setting(&self, name: &str) -> Option<f64> {
        let mut settings = self.options.settings.iter();
        settings.find_map(|(key, &value)| key.eq_ignore_ascii_case(name).then_some(value))
    }

    pub(super) fn set(&mut self, name: &str, value: f64) {
        let settings = &mut self.options.settings;
        settings.retain(|key, _| !key.eq_ignore_ascii_case(name));
        settings.insert(name.into(), value);
    }

    pub(super) fn framing(&self) -> Framing {
        let factory_parity = if self.kind == Kind::Ministep {
            Parity::Even
        } else {
            Parity::None
        };
        Framing {
            baud: self.options.baud.unwrap_or(self.kind.model().factory_baud),
            parity: self.options.parity.unwrap_or(factory_parity),
            stop_bits: self.options.stop_bits.unwrap_or(1),
        }
    }

    pub(super) fn unit(&self) -> u8 {
        match self.options.address {
            Some(Address::Unit(unit)) => unit,
            _ => 1,
        }
    }

    pub(super) fn speaks_text(&self) -> bool {
        self.options.protocol == Some(Protocol::Text)
    }

    pub(super) fn timeout(&self) -> Duration {
        Duration::from_millis(self.options.timeout_ms.unwrap_or(500).into())
    }

    pub(super) fn watchdog(&self) -> Duration {
        // An INDW stops between the moves that make up a jog, so they are longer.
        let usual = Duration::from_secs(if self.kind == Kind::Indw { 5 } else { 2 });
        let chosen = self
            .options
            .watchdog_ms
            .map(|ms| Duration::from_millis(ms.into()));
        chosen.unwrap_or(usual.max(3 * self.timeout()))
    }

    /// The speed of a move at full feed, in steps/s.
    pub(super) fn top_speed(&self) -> f64 {
        let cap = self.setting("max_speed").unwrap_or(f64::INFINITY);
        self.max_velocity.min(cap)
    }

    /// The gentler of the drive's two ramps as it is set, in steps/s².
    fn acceleration(&self) -> f64 {
        let either = |name, usual| self.setting(name).unwrap_or(usual);
        let most = self.max_acceleration;
        match self.kind {
            Kind::Ministep | Kind::XPlus => {
                either("acceleration", most).min(either("deceleration", most))
            }
            Kind::WadStep => either("max_speed", self.max_velocity) / self.wad_step_ramp(),
            Kind::Indw => {
                let up = either("ramp", indw::ramp_slope(self.max_velocity, most) as f64);
                self.max_velocity * indw::SPEED_STEP / up.max(either("ramp_down", up))
            }
        }
    }

    /// The seconds from rest to its highest frequency that a WAD-STEP-BUS is set to.
    pub(super) fn wad_step_ramp(&self) -> f64 {
        let top = self.setting("max_speed").unwrap_or(self.max_velocity);
        let fitting = wad_step::ramp_seconds(top, self.max_acceleration);
        self.setting("ramp_time").unwrap_or(fitting.into())
    }

    /// The longest time from the highest speed of the axis to rest.
    pub(super) fn ramp_time(&self) -> Duration {
        let searching = self.homing().filter(HomingPlan::moves);
        let speed = searching
            .map_or(0.0, |plan| plan.fast)
            .max(self.top_speed());
        // An INDW makes as many steps at each low speed as at each high one, so it is slower there.
        let tail = if self.kind == Kind::Indw { 8.0 } else { 1.0 };
        Duration::from_secs_f64(tail * speed / self.acceleration())
    }

    pub(super) fn braking_distance(&self, speed: f64) -> i64 {
        (speed * speed / self.acceleration() / 2.0).ceil() as i64
    }

    /// How long a stop may take before the drive is given up on.
    pub(super) fn stop_patience(&self) -> Duration {
        2 * (self.ramp_time() + self.timeout()) + Duration::from_secs(3)
    }

    pub(super) fn homing(&self) -> Option<HomingPlan> {
        let homing = self.options.homing?;
        let least = *self.kind.model().speeds.start();
        let fast = homing.steps_per_s.unwrap_or(match self.kind {
            Kind::XPlus => (self.max_velocity / 4.0).max(*x_plus::SEARCH_SPEEDS.start()),
            _ => (self.max_velocity / 4.0).max(least),
        });
        let span = self
            .travel
            .map_or(0, |(low, high)| high.saturating_sub(low));
        let usual_reach = span.saturating_mul(2).max((60.0 * fast) as i64);
        Some(HomingPlan {
            method: self.homing_method()?,
            fast,
            slow: (fast / 5.0).min(self.max_velocity).min(16_000.0).max(least),
            position: homing.position_steps.unwrap_or(0).into(),
            max_steps: homing.max_steps.map_or(usual_reach, i64::from),
        })
    }

    /// The same for every axis on one line, whichever link to the device each one names.
    pub(super) fn line(&self) -> PathBuf {
        let port = Path::new(&self.options.port);
        port.canonicalize().unwrap_or_else(|_| port.to_owned())
    }
}
