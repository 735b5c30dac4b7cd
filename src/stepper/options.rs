use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;

/// The keys of an `[[axis]]` table that only a stepper has.
#[derive(Clone, Debug, Default, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct Options {
    /// `sim`, a serial device, or the `host:port` of a drive or a gateway.
    pub port: String,
    pub address: Option<Address>,
    pub baud: Option<u32>,
    pub parity: Option<Parity>,
    pub stop_bits: Option<u8>,
    pub protocol: Option<Protocol>,
    /// Whether the adapter hears its own bytes. Without it, that is found out where it can be.
    pub local_echo: Option<bool>,
    /// The level of RTS while sending, for an adapter that is turned round by it.
    pub rts: Option<Level>,
    /// How long to wait for each answer.
    pub timeout_ms: Option<u32>,
    /// How long a jog may outlive the host.
    pub watchdog_ms: Option<u32>,
    pub homing: Option<Homing>,
    /// Parameters that are written, but not stored, on connecting.
    #[serde(default)]
    pub settings: BTreeMap<String, f64>,
}

impl Options {
    pub const KEYS: &'static [&'static str] = &[
        "port",
        "address",
        "baud",
        "parity",
        "stop_bits",
        "protocol",
        "local_echo",
        "rts",
        "timeout_ms",
        "watchdog_ms",
        "homing",
        "settings",
    ];
}

/// Which drive on a line is meant.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(
    untagged,
    expecting = "an address is a number up to 255, or for indw one letter"
)]
pub enum Address {
    Unit(u8),
    /// The name of an INDW on a party line.
    Letter(char),
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unit(unit) => write!(f, "{unit}"),
            Self::Letter(letter) => write!(f, "{letter}"),
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Parity {
    None,
    Even,
    Odd,
}

/// The language on the port, where a drive has a choice.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum Protocol {
    Modbus,
    Text,
    /// To a gateway that turns it into Modbus RTU.
    ModbusTcp,
}

/// The state of a control line, as the port's driver names it: high is asserted.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    High,
    Low,
}

impl std::ops::Not for Level {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::High => Self::Low,
            Self::Low => Self::High,
        }
    }
}

/// The `homing` table of a stepper.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct Homing {
    /// Numbered as in CiA 402.
    pub method: Option<u8>,
    /// The speed of the search.
    pub steps_per_s: Option<f64>,
    /// The position that the home point is given.
    pub position_steps: Option<i32>,
    /// How far to search before giving up.
    pub max_steps: Option<u32>,
}

/// How characters are framed on a serial line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Framing {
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
