use std::fmt::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::kind::listed;
use super::{Address, Kind, Options, Parity, Protocol, check_parameter, indw, wad_step, x_plus};

/// The key at fault, then the cause and the mend.
type Complaint = (&'static str, String);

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

/// How characters are framed on a serial line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Framing {
    pub baud: u32,
    pub parity: Parity,
    pub stop_bits: u8,
}

impl fmt::Display for Framing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = match self.parity {
            Parity::None => 'N',
            Parity::Even => 'E',
            Parity::Odd => 'O',
        };
        write!(f, "{} baud 8{parity}{}", self.baud, self.stop_bits)
    }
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

fn require(holds: bool, key: &'static str, cause: impl fmt::Display) -> Result<(), Complaint> {
    if holds {
        Ok(())
    } else {
        Err((key, cause.to_string()))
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

    /// Checks the axis on its own. The error is the key at fault, then the cause and the mend.
    pub fn validate(&self) -> Result<(), (&'static str, String)> {
        self.validate_port()?;
        self.validate_address()?;
        self.validate_times()?;
        self.validate_motion()?;
        self.validate_homing()?;
        self.options.settings.iter().try_for_each(|(name, &value)| {
            check_parameter(self.kind, name, Some(value))
                .map_err(|error| ("settings", error.to_string()))
        })
    }

    fn validate_port(&self) -> Result<(), Complaint> {
        let (kind, options) = (self.kind, &self.options);
        let port = &options.port;
        require(
            options.protocol.is_none() || kind == Kind::Ministep,
            "protocol",
            format_args!("{kind} speaks one protocol only; remove the key"),
        )?;
        if kind == Kind::XPlus {
            let is_socket = port.rsplit_once(':').is_some_and(|(host, number)| {
                !host.is_empty() && number.parse::<u16>().is_ok_and(|number| number > 0)
            });
            require(
                is_socket || self.is_simulated(),
                "port",
                format_args!("{port:?} is not a network address; write \"HOST:502\" or \"sim\""),
            )?;
            let cause = "x-plus is on Modbus TCP, not on a serial line; remove the key";
            require(options.baud.is_none(), "baud", cause)?;
            require(options.parity.is_none(), "parity", cause)?;
            return require(options.stop_bits.is_none(), "stop_bits", cause);
        }
        require(
            port.starts_with('/') || self.is_simulated(),
            "port",
            format_args!(
                "{kind} is on a serial line, and {port:?} is not one; write the device's full path, such as \"/dev/ttyUSB0\", or \"sim\""
            ),
        )?;
        let Framing {
            baud,
            parity,
            stop_bits,
        } = self.framing();
        let bauds = kind.model().bauds;
        require(
            bauds.contains(&baud),
            "baud",
            format_args!(
                "{kind} has no rate of {baud} baud; choose from {}",
                listed(bauds)
            ),
        )?;
        require(
            parity == Parity::None || kind == Kind::Ministep,
            "parity",
            format_args!("{kind} works without parity only; remove the key"),
        )?;
        require(
            stop_bits == 1 || (stop_bits, parity, kind) == (2, Parity::None, Kind::Ministep),
            "stop_bits",
            "only a ministep with parity = \"none\" can have 2 stop bits; write 1",
        )
    }

    fn validate_address(&self) -> Result<(), Complaint> {
        let Some(address) = self.options.address else {
            return Ok(());
        };
        let (fits, wanted) = match (self.kind, address) {
            (Kind::Indw, address) => (
                matches!(address, Address::Letter('A'..='z')),
                "its name on the party line, one letter such as \"X\", or nothing for a single axis",
            ),
            (Kind::Ministep, address) => (matches!(address, Address::Unit(1..=247)), "1 to 247"),
            (Kind::WadStep, address) => (matches!(address, Address::Unit(1..)), "1 to 255"),
            (Kind::XPlus, address) => (matches!(address, Address::Unit(_)), "0 to 255"),
        };
        let kind = self.kind;
        require(
            fits,
            "address",
            format_args!("{kind} cannot have the address {address}; write {wanted}"),
        )
    }

    fn validate_times(&self) -> Result<(), Complaint> {
        let (timeout, watchdog) = (self.timeout().as_millis(), self.watchdog().as_millis());
        require(
            (20..=10_000).contains(&timeout),
            "timeout_ms",
            format_args!("{timeout} ms is out of range; write 20 to 10000"),
        )?;
        let least = (3 * timeout).max(300);
        require(
            (least..=32_000).contains(&watchdog),
            "watchdog_ms",
            format_args!(
                "{watchdog} ms is out of range; write {least} to 32000, so that it outlasts three time-outs of {timeout} ms"
            ),
        )
    }

    fn validate_motion(&self) -> Result<(), Complaint> {
        let (kind, model) = (self.kind, self.kind.model());
        for (key, value, range, unit) in [
            ("max_velocity", self.max_velocity, &model.speeds, "steps/s"),
            (
                "max_acceleration",
                self.max_acceleration,
                &model.accelerations,
                "steps/s²",
            ),
        ] {
            let (least, most) = (range.start(), range.end());
            require(
                range.contains(&value),
                key,
                format_args!(
                    "it comes to {value} {unit}, and {kind} takes {least} to {most}; choose a value within that"
                ),
            )?;
        }
        let Some((low, high)) = self.travel else {
            return Ok(());
        };
        require(
            low < high,
            "travel",
            "the first limit must be below the second",
        )?;
        let limit = model.counter_limit();
        require(
            -limit <= low && high <= limit,
            "travel",
            format_args!("{kind} counts to ±{limit} steps only; narrow the limits"),
        )
    }

    fn validate_homing(&self) -> Result<(), Complaint> {
        let Some(plan) = self.homing() else {
            return Ok(());
        };
        let (kind, model) = (self.kind, self.kind.model());
        require(
            model.homing_methods.contains(&plan.method),
            "homing",
            format_args!(
                "{kind} has no homing method {}; choose from {}",
                plan.method,
                listed(model.homing_methods)
            ),
        )?;
        let speeds = match kind {
            Kind::XPlus => x_plus::SEARCH_SPEEDS,
            _ => *model.speeds.start()..=self.max_velocity,
        };
        require(
            speeds.contains(&plan.fast),
            "homing",
            format_args!(
                "steps_per_s = {} is out of range; write {} to {}",
                plan.fast,
                speeds.start(),
                speeds.end()
            ),
        )?;
        require(plan.max_steps > 0, "homing", "max_steps must be above 0")?;
        let limit = model.counter_limit();
        require(
            plan.position.abs() <= limit,
            "homing",
            format_args!("position_steps must be within ±{limit}"),
        )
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
                wad_step::ramp_seconds(self)
            ),
            Kind::Indw => write!(
                text,
                "\nits ramp is set to K{}, an estimate",
                indw::ramp_slope(self)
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
            Kind::WadStep => wad_step::ramp_seconds(self).into(),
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

/// Checks that axes which share a line can do so.
/// The error is the index of the later axis, its key at fault, then the cause and the mend.
pub fn check_lines(configs: &[Config]) -> Result<(), (usize, &'static str, String)> {
    for (index, config) in configs
        .iter()
        .enumerate()
        .filter(|(_, config)| !config.is_simulated())
    {
        for earlier in configs[..index]
            .iter()
            .filter(|earlier| earlier.line() == config.line())
        {
            check_neighbours(earlier, config).map_err(|(key, cause)| (index, key, cause))?;
        }
    }
    Ok(())
}

fn check_neighbours(earlier: &Config, config: &Config) -> Result<(), Complaint> {
    let other = &earlier.name;
    let is_indw = config.kind == Kind::Indw;
    require(
        is_indw == (earlier.kind == Kind::Indw),
        "port",
        format_args!(
            "{} cannot share a line with axis {other} ({}); give it a port of its own",
            config.kind, earlier.kind
        ),
    )?;
    let (ours, theirs) = (config.framing(), earlier.framing());
    for (key, same) in [
        ("baud", ours.baud == theirs.baud),
        ("parity", ours.parity == theirs.parity),
        ("stop_bits", ours.stop_bits == theirs.stop_bits),
    ] {
        require(
            same,
            key,
            format_args!(
                "axis {other} uses this line at {theirs}, and this one at {ours}; make them the same"
            ),
        )?;
    }
    require(
        config.timeout() == earlier.timeout(),
        "timeout_ms",
        format_args!("axis {other} on the same line has another time-out; make them the same"),
    )?;
    let distinct = match (config.options.address, earlier.options.address) {
        (Some(ours), Some(theirs)) => ours != theirs,
        _ => !is_indw && config.unit() != earlier.unit(),
    };
    require(
        distinct,
        "address",
        format_args!("axis {other} is on the same line; give each of them an address of its own"),
    )
}
