use std::time::Duration;

use serde::Deserialize;

use super::quirks::{HomingEnd, Quirks, ReferenceActs};

/// Other ways in which an OPEN DRIVE may be built or set: the `[axis.sim.opendrive]` table. The
/// default is what the master assumes. [`Quirks`] says what each does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Readings {
    pub maps_in_pairs: bool,
    pub sdo_in_pairs: bool,
    pub answer_us: Option<u16>,
    pub reference_acts: ReferenceActs,
    pub obeys_sent_velocity: bool,
    pub decimal_sub_code: bool,
    pub alarms_count_from_one: bool,
    pub ignores_life_time: bool,
    pub trips_without_sync: bool,
    pub watches_sync_only_with_power: bool,
    pub homing_keeps_count: bool,
    pub homing_end: HomingEnd,
    pub reverses_offset: bool,
    pub watches_error_in_homing: bool,
    pub watches_limits_in_homing: bool,
    /// What the drive holds, whatever the axis's keys say.
    pub p65: Option<f64>,
    pub pwm_hz: Option<f64>,
}

impl Readings {
    pub(super) fn quirks(&self) -> Quirks {
        Quirks {
            maps_in_pairs: (self.maps_in_pairs || self.sdo_in_pairs).then_some(0x201E),
            sdo_in_pairs: self.sdo_in_pairs,
            sdo_answer_time: self.answer_us.map(|us| Duration::from_micros(us.into())),
            reference_acts: self.reference_acts,
            obeys_sent_velocity: self.obeys_sent_velocity,
            decimal_sub_code: self.decimal_sub_code,
            alarms_count_from_one: self.alarms_count_from_one,
            ignores_life_time: self.ignores_life_time,
            trips_without_sync: self.trips_without_sync,
            watches_sync_only_with_power: self.watches_sync_only_with_power,
            homing_keeps_count: self.homing_keeps_count,
            homing_end: self.homing_end,
            reverses_offset: self.reverses_offset,
            watches_error_in_homing: self.watches_error_in_homing,
            watches_limits_in_homing: self.watches_limits_in_homing,
            ..Quirks::default()
        }
    }

    /// Names the first key that is wrong, with its range.
    pub(super) fn validate(&self) -> Result<(), String> {
        let numbers = [
            ("p65", self.p65, 1.0, 60_000.0),
            ("pwm_hz", self.pwm_hz, 1000.0, 50_000.0),
        ];
        super::drive_habits::check_ranges(numbers)
    }
}
