//! The objects with which a drive searches for its zero.

use super::draft::Draft;
use super::mode::Mode;
use super::settings::Settings;
use crate::drive::{HomingPlan, HomingSettings, Search};

impl Draft<'_> {
    pub fn homing_plan(&mut self, axis: &Settings) -> Option<HomingPlan> {
        let settings = axis.homing?;
        if self.check_mode(axis, Mode::Homing) {
            self.set_homing(axis, &settings);
        }
        let search = Search::ByDrive {
            enter: self.mode_steps(axis, Mode::Homing),
            leave: self.mode_steps(axis, axis.mode),
            leave_switched_on: false,
        };
        Some(HomingPlan { search, settings })
    }

    fn set_homing(&mut self, axis: &Settings, homing: &HomingSettings) {
        let method = homing.method.unwrap_or(0);
        let list = self
            .eds
            .entries_of(axis.object(0x60E3, 0).index)
            .filter(|entry| entry.address.sub > 0);
        let methods: Vec<i8> = list
            .filter_map(|entry| Some(entry.value()?.integer()? as i8))
            .filter(|&m| m != 0)
            .collect();
        if !methods.is_empty() && !methods.contains(&method) {
            self.lack(format!("it has no homing method {method}: 60E3h (supported homing methods) lists {methods:?}"));
        }
        self.set(axis.object(0x6098, 0), method.into(), "homing method");
        let offset = axis.object(0x607C, 0);
        if homing.drive_offset().0 != 0 || self.is_writable(offset) {
            self.set(offset, homing.drive_offset().0.into(), "home offset");
        }
        // These two take the present position as home.
        if matches!(method, 35 | 37) {
            return;
        }
        let units = &axis.units;
        for (sub, speed) in [(1, homing.speed), (2, homing.zero_speed)] {
            let address = axis.object(0x6099, sub);
            self.set_rate(address, speed, &units.velocity, "homing speed");
        }
        let address = axis.object(0x609A, 0);
        if self.is_writable(address) {
            let name = "homing acceleration";
            self.set_rate(address, homing.acceleration, &units.acceleration, name);
        }
    }
}
