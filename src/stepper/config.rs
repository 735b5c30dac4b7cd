use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::kind::Kind;
use super::options::{Address, Framing, Options, Parity, Protocol};
use super::tables::{indw, wad_step, x_plus};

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

    /// What must be set on the drive by hand, and what is written to it on connecting.
    pub fn required_settings(&self) -> String {
        let (framing, unit) = (self.framing(), self.unit());
        let mut text = match (self.kind, self.options.address) {
            (Kind::Ministep, _) => format!("address {unit}, {framing}, DIP switch 4 off"),
            (Kind::WadStep, _) => {
                format!("address {unit}, {framing}, the variant commanded over RS-485")
            }
            (Kind::XPlus, _) => format!("Modbus TCP at {}; either word order", self.options.port),
            (Kind::Indw, Some(name)) => {
                format!("party line with the stored name {name}, {framing}")
            }
            (Kind::Indw, None) => format!("single-axis mode, {framing}"),
        };
        let watchdog = self.watchdog().as_millis();
        let _ = match self.kind {
            Kind::Ministep | Kind::XPlus => {
                write!(text, "\nits watchdog is armed at {watchdog} ms")
            }
            _ => write!(
                text,
                "\nit has no watchdog: a jog runs in moves of about {watchdog} ms"
            ),
        };
        let _ = match self.kind {
            Kind::WadStep => write!(
                text,
                "\nits ramp is set to {} s",
                wad_step::ramp_seconds(self.max_velocity, self.max_acceleration)
            ),
            Kind::Indw => write!(
                text,
                "\nits ramp is set to K{}, an estimate",
                indw::ramp_slope(self.max_velocity, self.max_acceleration)
            ),
            Kind::XPlus => write!(
                text,
                "\nup to 16000 steps/s it starts and ends a move without a ramp"
            ),
            Kind::Ministep => Ok(()),
        };
        if let Some(plan) = self.homing().filter(HomingPlan::moves) {
            let switch = match self.kind {
                Kind::Ministep => "a switch on FC (X1)",
                Kind::WadStep if plan.method == 17 => "the left limit switch",
                Kind::WadStep => "the right limit switch",
                Kind::XPlus => "a switch on I0",
                Kind::Indw => "a normally open switch on XHOME",
            };
            let _ = write!(
                text,
                "\nhoming needs {switch}, and searches at {} steps/s",
                plan.fast
            );
            if plan.fast > self.max_velocity {
                text += ", which is ABOVE max_velocity: the drive cannot search below 16001";
            }
        }
        for (name, value) in &self.options.settings {
            let _ = write!(text, "\n{name} is set to {value}");
        }
        text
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

    /// The time from full speed to rest.
    pub(super) fn ramp_time(&self) -> Duration {
        Duration::from_secs_f64(match self.kind {
            Kind::WadStep => {
                wad_step::ramp_seconds(self.max_velocity, self.max_acceleration).into()
            }
            _ => self.max_velocity / self.max_acceleration,
        })
    }

    /// How long a stop may take before the drive is given up on.
    pub(super) fn stop_patience(&self) -> Duration {
        4 * (self.ramp_time() + self.timeout()) + Duration::from_secs(3)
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
