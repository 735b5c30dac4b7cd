//! What `check` says of a stepper.

use std::fmt::Write;

use super::config::{Config, HomingPlan, Medium};
use super::kind::Kind;
use super::tables::indw;

impl Config {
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
        text += match self.medium() {
            Medium::Gateway => "\nthe gateway passes the bytes on unchanged, with the same framing",
            Medium::ModbusTcp if self.kind != Kind::XPlus => {
                "\nthe gateway turns Modbus TCP into RTU, with the same framing"
            }
            _ => "",
        };
        if self.kind == Kind::Indw && self.setting("limits_active_high").is_none() {
            text += "\nits current is left as it is set: to have it switched, give settings.limits_active_high";
        }
        let watchdog = self.watchdog().as_millis();
        let _ = match self.kind {
            Kind::Ministep => write!(text, "\nits watchdog is armed at {watchdog} ms"),
            Kind::XPlus => write!(
                text,
                "\nits watchdog is armed at {watchdog} ms, and cuts the current: the load then coasts or falls"
            ),
            _ => write!(
                text,
                "\nit has no watchdog: a jog runs in moves of about {watchdog} ms"
            ),
        };
        let _ = match self.kind {
            Kind::WadStep => write!(text, "\nits ramp is set to {} s", self.wad_step_ramp()),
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
}
