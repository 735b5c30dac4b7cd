//! The checks of a stepper's keys, made before any port is opened.

use std::fmt;

use super::config::{Config, Medium};
use super::kind::Kind;
use super::lookup::check_parameter;
use super::options::{Address, Framing, Parity, Protocol};
use super::parameter::listed;
use super::tables::x_plus;

/// The key at fault, then the cause and the mend.
type Complaint = (&'static str, String);

fn require(holds: bool, key: &'static str, cause: impl fmt::Display) -> Result<(), Complaint> {
    if holds {
        Ok(())
    } else {
        Err((key, cause.to_string()))
    }
}

impl Config {
    /// Checks the axis on its own. The error is the key at fault, then the cause and the mend.
    ///
    /// # Errors
    /// For the first key that the drive cannot take.
    pub fn validate(&self) -> Result<(), (&'static str, String)> {
        self.validate_port()?;
        self.validate_address()?;
        self.validate_times()?;
        self.validate_motion()?;
        self.validate_homing()?;
        self.options.settings.iter().try_for_each(|(name, &value)| {
            check_parameter(self, name, Some(value))
                .map_err(|error| ("settings", error.to_string()))
        })
    }

    fn validate_port(&self) -> Result<(), Complaint> {
        let (kind, options) = (self.kind, &self.options);
        let port = &options.port;
        let (speaks, mend) = match (kind, options.protocol) {
            (_, None) => (true, ""),
            (Kind::Ministep, Some(protocol)) => (
                protocol != Protocol::ModbusTcp,
                "its watchdog is set in text, so a gateway has to pass its bytes on unchanged; write \"modbus\" or \"text\"",
            ),
            (Kind::WadStep, Some(protocol)) => (
                protocol != Protocol::Text,
                "write \"modbus\", or \"modbus-tcp\" for a gateway that translates",
            ),
            _ => (false, "it has one protocol only; remove the key"),
        };
        require(
            speaks,
            "protocol",
            format_args!("{kind} cannot speak this: {mend}"),
        )?;
        let is_socket = port.rsplit_once(':').is_some_and(|(host, number)| {
            !host.is_empty()
                && !host.contains('/')
                && number.parse::<u16>().is_ok_and(|number| number > 0)
        });
        let medium = self.medium();
        let mend = match medium {
            Medium::ModbusTcp => "a network address; write \"HOST:502\"",
            _ => {
                "a serial line; write the device's full path, such as \"/dev/ttyUSB0\", a gateway's \"HOST:PORT\","
            }
        };
        require(
            is_socket || medium == Medium::Serial || self.is_simulated(),
            "port",
            format_args!("{port:?} is not {mend} or \"sim\""),
        )?;
        require(
            options.rts.is_none() || (medium == Medium::Serial && !self.is_simulated()),
            "rts",
            "only a serial device has an RTS line; remove the key",
        )?;
        require(
            options.local_echo.is_none() || medium != Medium::ModbusTcp,
            "local_echo",
            "Modbus TCP has no echo; remove the key",
        )?;
        if kind == Kind::XPlus {
            let cause = "x-plus is on Modbus TCP, not on a serial line; remove the key";
            require(options.baud.is_none(), "baud", cause)?;
            require(options.parity.is_none(), "parity", cause)?;
            return require(options.stop_bits.is_none(), "stop_bits", cause);
        }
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
}

/// Checks that axes which share a line can do so.
/// The error is the index of the later axis, its key at fault, then the cause and the mend.
///
/// # Errors
/// For the first pair that cannot.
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
        is_indw == (earlier.kind == Kind::Indw) && config.medium() == earlier.medium(),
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
    for (key, same) in [
        ("timeout_ms", config.timeout() == earlier.timeout()),
        (
            "local_echo",
            config.options.local_echo == earlier.options.local_echo,
        ),
        ("rts", config.options.rts == earlier.options.rts),
    ] {
        require(
            same,
            key,
            format_args!("axis {other} on the same line has another value; make them the same"),
        )?;
    }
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
