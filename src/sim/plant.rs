use std::ops::RangeInclusive;

use serde::Deserialize;

/// Positions stay where a 64-bit float still resolves a small part of a count.
const POSITIONS: RangeInclusive<f64> = -1e6..=1e6;

/// The motor, its load and its sensors: the `[axis.sim]` table. Lengths are motor turns, and
/// torques are multiples of the nominal torque.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Plant {
    /// Where the shaft is at first.
    pub start: f64,
    /// The inertia: the time that nominal torque takes to reach the top speed, as P184 has it.
    pub startup_time_ms: f64,
    /// Coulomb friction.
    pub friction: f64,
    /// Viscous friction at the top speed.
    pub viscous_friction: f64,
    pub torque_limit: f64,
    /// The speed loop's bandwidth up to the default inertia. More inertia lowers it.
    pub speed_loop_hz: f64,
    /// The home switch is on between these two.
    pub home_switch: Option<[f64; 2]>,
    /// The limit switches are hit below the first and above the second.
    pub limit_switches: Option<[f64; 2]>,
    /// Where in each turn the encoder's index pulse lies.
    pub index_offset: f64,
    /// The capture input pulses when the shaft crosses this position.
    pub capture_at: Option<f64>,
    /// A hard stop that the shaft cannot pass.
    pub blocked_at: Option<f64>,
    /// The hardware run input.
    pub run_input: bool,
    /// Replaces the P38 of the keypad.
    pub p38: Option<f64>,
}

impl Default for Plant {
    fn default() -> Self {
        Self {
            start: 0.0,
            startup_time_ms: 50.0,
            friction: 0.01,
            viscous_friction: 0.02,
            torque_limit: 2.0,
            speed_loop_hz: 80.0,
            home_switch: None,
            limit_switches: None,
            index_offset: 0.25,
            capture_at: None,
            blocked_at: None,
            run_input: true,
            p38: None,
        }
    }
}

impl Plant {
    /// Names the first key that is wrong, with the cause and the mend.
    pub fn validate(&self) -> Result<(), (&'static str, String)> {
        const TORQUE: &str = "times the nominal torque";
        let numbers = [
            ("start", Some(self.start), POSITIONS, "turns"),
            (
                "startup_time_ms",
                Some(self.startup_time_ms),
                1.0..=30_000.0,
                "ms",
            ),
            ("friction", Some(self.friction), 0.0..=10.0, TORQUE),
            (
                "viscous_friction",
                Some(self.viscous_friction),
                0.0..=1.0,
                TORQUE,
            ),
            ("torque_limit", Some(self.torque_limit), 0.01..=10.0, TORQUE),
            ("speed_loop_hz", Some(self.speed_loop_hz), 0.1..=200.0, "Hz"),
            ("index_offset", Some(self.index_offset), 0.0..=1.0, "turn"),
            ("capture_at", self.capture_at, POSITIONS, "turns"),
            ("blocked_at", self.blocked_at, POSITIONS, "turns"),
            ("p38", self.p38, 0.0..=50.0, "per second"),
        ];
        for (key, value, range, unit) in numbers {
            value.map_or(Ok(()), |value| within(key, value, range, unit))?;
        }
        let pairs = [
            ("home_switch", self.home_switch),
            ("limit_switches", self.limit_switches),
        ];
        for (key, pair) in pairs {
            let Some([low, high]) = pair else { continue };
            within(key, low, POSITIONS, "turns")?;
            within(key, high, POSITIONS, "turns")?;
            if low >= high {
                let cause = format!("{low} is not below {high}; give the lower position first");
                return Err((key, cause));
            }
        }
        if self.blocked_at == Some(self.start) {
            let cause = "the shaft starts exactly there, so its free side is unknown; \
                         move it a little away from `start`";
            return Err(("blocked_at", cause.into()));
        }
        Ok(())
    }
}

fn within(
    key: &'static str,
    value: f64,
    range: RangeInclusive<f64>,
    unit: &str,
) -> Result<(), (&'static str, String)> {
    if range.contains(&value) {
        return Ok(());
    }
    let (low, high) = range.into_inner();
    Err((
        key,
        format!("{value} is out of range; give {low} to {high} {unit}"),
    ))
}
