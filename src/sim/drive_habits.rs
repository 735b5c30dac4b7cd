use serde::Deserialize;

/// What a CiA 402 drive does that its file does not tell: the `[axis.sim.drive]` table. The default
/// is none of it. Lengths are motor turns, and times are seconds.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DriveHabits {
    /// Index, sub-index and value of objects that the file has otherwise, or not at all.
    pub holds: Vec<(u16, u8, u32)>,
    /// Indices that the file lists and the drive lacks.
    pub lacks: Vec<u16>,
    /// A scale of the vendor's own, which no standard object shows.
    pub counts_per_turn: Option<f64>,
    /// The same for speeds: the value of one turn a second.
    pub velocity_unit: Option<f64>,
    /// The same for ramps: the value of one turn a second squared.
    pub acceleration_unit: Option<f64>,
    /// It switches its power on, and stays where it is.
    pub ignores_targets: bool,
    /// Status bit 12 in the modes that follow the bus, whether it follows or not.
    pub bit_12: Option<bool>,
    /// It takes a mode only after this long of SYNC.
    pub mode_after: f64,
    /// 6061h reads 0 unless it is enabled.
    pub shows_mode_only_enabled: bool,
    /// It refuses a write of 6060h while it is enabled.
    pub keeps_mode_while_enabled: bool,
    /// It takes and shows modes that it does not have.
    pub shows_any_mode: bool,
    /// Status bit 10 stays low in homing.
    pub homes_without_bit_10: bool,
    /// In csp it takes its speed from 60B1h alone, and not from the targets.
    pub needs_feed_forward: bool,
    /// How long a holding brake takes to open.
    pub brake_opens: f64,
    /// How long it takes to close. Without power the plant's `gravity` rules meanwhile.
    pub brake_closes: f64,
    /// The drive holds the shaft between these two, and sets status bit 11.
    pub position_limits: Option<[f64; 2]>,
    /// It sets status bit 11 whenever it moves.
    pub at_current_limit: bool,
    /// It warns of heat, with no fault, when the shaft first passes this position.
    pub warns_at: Option<f64>,
}

impl DriveHabits {
    /// Names the first key that is wrong, with its range.
    pub(super) fn validate(&self) -> Result<(), String> {
        let [low, high] = self.position_limits.unwrap_or_default();
        let numbers = [
            ("counts_per_turn", self.counts_per_turn, 1.0, 2e9),
            ("velocity_unit", self.velocity_unit, 1e-3, 2e9),
            ("acceleration_unit", self.acceleration_unit, 1e-3, 2e9),
            ("mode_after", Some(self.mode_after), 0.0, 3600.0),
            ("brake_opens", Some(self.brake_opens), 0.0, 60.0),
            ("brake_closes", Some(self.brake_closes), 0.0, 60.0),
            ("position_limits", Some(low), -1e6, 1e6),
            ("position_limits", Some(high), low, 1e6),
            ("warns_at", self.warns_at, -1e6, 1e6),
        ];
        check_ranges(numbers)
    }
}

/// Each is a key, its value, and the lowest and highest that it may have.
pub(super) fn check_ranges(
    numbers: impl IntoIterator<Item = (&'static str, Option<f64>, f64, f64)>,
) -> Result<(), String> {
    for (key, value, low, high) in numbers {
        if let Some(value) = value.filter(|value| !(low..=high).contains(value)) {
            return Err(format!(
                "{key}: {value} is out of range; give {low} to {high}"
            ));
        }
    }
    Ok(())
}
