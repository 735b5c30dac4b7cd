//! How the master steers an axis in its mode, and the objects that the mode needs.

use std::time::Duration;

use super::draft::Draft;
use super::mode::Mode;
use super::settings::{FeedForward, Settings};
use crate::canopen::Address;
use crate::drive::{BrakeWait, Manners, PdoPlan, Steering, Step};

/// 60C0h.
const LINEAR_INTERPOLATION: i128 = 0;
const POSITION_OFFSET: u16 = 0x60B0;
const VELOCITY_OFFSET: u16 = 0x60B1;
/// In profile velocity mode the master makes the ramps, and the drive's must not blunt them.
const RAMP_HEADROOM: f64 = 2.0;

impl Settings {
    pub(super) fn brake_wait(&self) -> BrakeWait {
        self.brake_time.map_or(BrakeWait::AsShown, BrakeWait::Fixed)
    }

    /// What 6083h and 6084h get, in turns a second squared.
    pub(super) fn profile_ramp(&self) -> f64 {
        match self.mode {
            Mode::ProfileVelocity => RAMP_HEADROOM * self.max_acceleration,
            _ => self.max_acceleration,
        }
    }
}

impl Draft<'_> {
    /// Whether 6060h takes `mode`, for all that is known; if not, that is a lack.
    pub fn check_mode(&mut self, axis: &Settings, mode: Mode) -> bool {
        let (asked, modes) = (axis.object(0x6060, 0), axis.object(0x6502, 0));
        let bit = mode.bit();
        match self.eds.integer(modes).filter(|&bits| bits != 0) {
            Some(bits) if bits >> bit & 1 == 0 => {
                let listed = |(_, other): &&(&str, Mode)| {
                    mode != Mode::Homing && bits >> other.bit() & 1 == 1
                };
                let others = Mode::NAMES.iter().filter(listed);
                let others: Vec<String> = others.map(|(name, _)| format!("\"{name}\"")).collect();
                let mend = match others.is_empty() {
                    true => String::new(),
                    false => format!("; it lists mode = {}", others.join(" or ")),
                };
                let whose = match axis.has_answered(modes) {
                    true => "",
                    false => " in the file",
                };
                self.lack(format!(
                    "it has no {mode}: bit {bit} of {modes} (supported drive modes, {bits:X}h{whose}) is clear{mend}"
                ));
                return false;
            }
            // The drive's word outranks the limits in its file.
            Some(_) if axis.has_answered(modes) && self.is_writable(asked) => return true,
            Some(_) => {}
            None => self.notes.push(format!(
                "6502h does not say whether the drive has {mode}; bring-up tries it"
            )),
        }
        self.check(asked, mode as i128, "modes of operation")
    }

    /// Writes the mode, and waits until the drive shows it.
    pub fn mode_steps(&self, axis: &Settings, mode: Mode) -> Vec<Step> {
        let (asked, shown) = (axis.object(0x6060, 0), axis.object(0x6061, 0));
        let written = self.size(asked).filter(|_| self.is_writable(asked));
        match (written, self.size(shown)) {
            (Some(bytes), Some(_)) => vec![Step::SetMode {
                asked,
                shown,
                bytes,
                mode: mode as u8,
                patience: axis.mode_time,
            }],
            (Some(bytes), None) => vec![Step::write(asked, bytes, mode as u32)],
            (None, Some(_)) => vec![Step::Await {
                address: shown,
                bytes: 1,
                value: mode as u32,
            }],
            (None, None) => Vec::new(),
        }
    }

    /// Sets what the mode works with, and then the mode.
    pub fn prepare_mode(&mut self, axis: &Settings, period: Duration) {
        // The drive adds these to the target, so one from an earlier run would move the axis.
        for index in [POSITION_OFFSET, VELOCITY_OFFSET] {
            self.set_if_there(axis.object(index, 0), 0);
        }
        match axis.mode.is_profile() {
            true => self.prepare_profile(axis),
            false => self.set_interpolation_period(axis, period),
        }
        if axis.mode.sets_speed() {
            self.check_top_speed(axis);
        }
        self.setup.extend(self.mode_steps(axis, axis.mode));
        if axis.mode == Mode::Interpolated {
            self.prepare_interpolation(axis);
        }
    }

    /// Without a choice by the user: linear interpolation, and an empty buffer that takes records.
    fn prepare_interpolation(&mut self, axis: &Settings) {
        let (sub_mode, clear) = (axis.object(0x60C0, 0), axis.object(0x60C4, 6));
        if !self.is_chosen(sub_mode) {
            self.set_if_there(sub_mode, LINEAR_INTERPOLATION);
        }
        if let Some(bytes) = self
            .size(clear)
            .filter(|_| self.is_writable(clear) && self.own_write(clear).is_none())
        {
            self.setup
                .extend([0, 1].map(|value| Step::write(clear, bytes, value)));
        }
    }

    /// A drive without 6084h brakes by 6083h.
    fn prepare_profile(&mut self, axis: &Settings) {
        let (ramp, unit) = (axis.profile_ramp(), &axis.units.acceleration);
        let (up, down) = (axis.object(0x6083, 0), axis.object(0x6084, 0));
        if axis.mode == Mode::ProfilePosition || self.is_writable(up) {
            self.set_rate(up, ramp, unit, "profile acceleration");
        }
        if self.is_writable(down) {
            self.set_rate(down, ramp, unit, "profile deceleration");
        }
    }

    fn check_top_speed(&mut self, axis: &Settings) {
        let (address, name) = match axis.mode {
            Mode::ProfilePosition => (axis.object(0x6081, 0), "profile velocity"),
            _ => (axis.object(0x60FF, 0), "target velocity"),
        };
        let top = (axis.max_velocity * axis.units.velocity.per_turn).floor();
        if !(1.0..=f64::from(i32::MAX)).contains(&top) {
            self.lack(format!(
                "{address} ({name}) cannot hold max_velocity in its unit; check `velocity_unit`"
            ));
        } else if axis.mode == Mode::ProfilePosition {
            self.check(address, top as i128, name);
            self.check(axis.object(0x607A, 0), 0, "target position");
        }
    }

    /// `pdos` are those that the node will have.
    pub fn manners(&self, axis: &Settings, slot: usize, pdos: &[PdoPlan]) -> Manners {
        let steering = match axis.mode {
            Mode::ProfilePosition => Steering::SetPoints(self.set_point_steps(axis, slot, pdos)),
            Mode::ProfileVelocity | Mode::CyclicVelocity => Steering::Velocities,
            Mode::CyclicTorque => Steering::Torques(axis.max_torque),
            _ if axis.feed_forward != FeedForward::Off => Steering::PositionsAndVelocities,
            _ => Steering::Positions,
        };
        let shown = axis.object(0x6061, 0);
        let confirm_mode = self.size(shown).map(|_| Step::Expect {
            address: shown,
            bytes: 1,
            value: axis.mode as u32,
        });
        Manners {
            steering,
            velocity_unit: axis.units.velocity.per_turn,
            // Whoever gives the time does not rely on the bit.
            shows_following: !axis.mode.is_profile() && axis.brake_time.is_none(),
            brake: axis.brake_wait(),
            confirm_mode: confirm_mode.into_iter().collect(),
            mode_time: axis.mode_time,
            by_sdo: Vec::new(),
        }
    }

    /// A drive may refuse an SDO for what a fixed RPDO brings it anyway.
    fn set_point_steps(&self, axis: &Settings, slot: usize, pdos: &[PdoPlan]) -> Vec<Step> {
        let mut mapped = pdos.iter().flat_map(|plan| &plan.pdo.mapping);
        let is_unmapped = |address: &Address| mapped.clone().all(|own| own.address != *address);
        let speed = Some(axis.object(0x6081, 0)).filter(is_unmapped);
        let speed = speed.map(|address| Step::WriteSpeed {
            slot,
            address,
            bytes: self.size(address).unwrap_or(4),
        });
        let target = axis.object(0x607A, 0);
        let is_mapped = mapped.any(|own| own.address == target);
        let target = (!is_mapped).then(|| write_target(slot, target));
        speed.into_iter().chain(target).collect()
    }
}

pub(super) fn write_target(slot: usize, address: Address) -> Step {
    Step::WriteReference {
        slot,
        address,
        bytes: 4,
        shift: 0,
    }
}
