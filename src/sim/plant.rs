use std::ops::RangeInclusive;

use serde::Deserialize;

use super::drive_habits::DriveHabits;
use super::readings::Readings;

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
    /// What it takes to break away from rest, on top of `friction`.
    pub stiction: f64,
    /// A steady pull towards negative positions. A brake holds it while the power is off.
    pub gravity: f64,
    /// Puts the load on a spring: the frequency at which it and a free motor swing against each other.
    pub resonance_hz: Option<f64>,
    /// The damping ratio of that swing.
    pub resonance_damping: f64,
    /// The share of the inertia, and of all friction, that lies beyond the spring.
    pub load_share: f64,
    /// The whole play between motor and spring.
    pub backlash: f64,
    /// The RMS, in 65,536ths of a turn.
    pub encoder_noise: f64,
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
    /// For a CiA 402 drive.
    pub drive: DriveHabits,
    /// For an OPEN DRIVE.
    pub opendrive: Readings,
}

impl Default for Plant {
    fn default() -> Self {
        Self {
            start: 0.0,
            startup_time_ms: 50.0,
            friction: 0.01,
            viscous_friction: 0.02,
            stiction: 0.0,
            gravity: 0.0,
            resonance_hz: None,
            resonance_damping: 0.03,
            load_share: 0.5,
            backlash: 0.0,
            encoder_noise: 0.0,
            torque_limit: 2.0,
            speed_loop_hz: 80.0,
            home_switch: None,
            limit_switches: None,
            index_offset: 0.25,
            capture_at: None,
            blocked_at: None,
            run_input: true,
            p38: None,
            drive: DriveHabits::default(),
            opendrive: Readings::default(),
        }
    }
}

impl Plant {
    /// The share of the inertia that is rigid with the encoder.
    pub(super) fn motor_share(&self) -> f64 {
        self.resonance_hz.map_or(1.0, |_| 1.0 - self.load_share)
    }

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
            ("stiction", Some(self.stiction), 0.0..=10.0, TORQUE),
            ("gravity", Some(self.gravity), -10.0..=10.0, TORQUE),
            ("resonance_hz", self.resonance_hz, 1.0..=1000.0, "Hz"),
            (
                "resonance_damping",
                Some(self.resonance_damping),
                0.0..=1.0,
                "of the critical damping",
            ),
            (
                "load_share",
                Some(self.load_share),
                0.05..=0.95,
                "of the inertia",
            ),
            ("backlash", Some(self.backlash), 0.0..=1.0, "turn"),
            (
                "encoder_noise",
                Some(self.encoder_noise),
                0.0..=100.0,
                "counts",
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
        let usual = Self::default();
        let of_the_spring = [
            ("backlash", self.backlash, usual.backlash),
            ("load_share", self.load_share, usual.load_share),
            (
                "resonance_damping",
                self.resonance_damping,
                usual.resonance_damping,
            ),
        ];
        let given = of_the_spring
            .iter()
            .find(|(_, value, usual)| value != usual);
        if let (Some((key, ..)), None) = (given, self.resonance_hz) {
            return Err((
                key,
                "this needs a load on a spring; give `resonance_hz` too".into(),
            ));
        }
        if self.blocked_at == Some(self.start) {
            let cause = "the shaft starts exactly there, so its free side is unknown; \
                         move it a little away from `start`";
            return Err(("blocked_at", cause.into()));
        }
        (self.opendrive.validate()).map_err(|cause| ("opendrive", cause))?;
        self.drive.validate().map_err(|cause| ("drive", cause))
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
