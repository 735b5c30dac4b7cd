//! What reading and writing the objects of an axis does.

use super::axis::StandardAxis;
use super::objects::{HOMING, PROFILE_POSITION, PROFILE_VELOCITY};
use super::power::State;
use crate::sim::{Abort, Address};

const REMOTE: u16 = 1 << 9;
/// "The device's present state does not allow it."
const WRONG_STATE: Abort = Abort(0x0800_0022);

impl StandardAxis {
    pub fn status_word(&self) -> u16 {
        let (at_rest, lags) = (self.has_stopped(), self.lagging_for > 0.0);
        let (homing, habits) = (&self.homing, &self.habits);
        let (bit_10, bit_12, bit_13) = match self.mode {
            HOMING => (
                at_rest
                    && (self.is_halted || !homing.is_searching())
                    && !habits.homes_without_bit_10,
                homing.is_attained(),
                homing.has_failed(),
            ),
            PROFILE_POSITION => (
                at_rest && (self.is_halted || self.set_points.present.is_none()),
                self.set_points.acknowledges(),
                lags,
            ),
            PROFILE_VELOCITY => {
                let is_steady = self.own.is_some_and(|own| own.speed == self.target_speed());
                let reached = if self.is_halted { at_rest } else { is_steady };
                (reached, self.mechanics.is_still(), false)
            }
            _ => {
                let feigned = habits.bit_12.map(|bit| bit && self.has_power());
                (at_rest, feigned.unwrap_or(self.follows_bus()), lags)
            }
        };
        let limits = self.is_at_limit || (habits.at_current_limit && !self.mechanics.is_still());
        self.state.bits()
            | u16::from(self.warning.is_some()) << 7
            | REMOTE
            | u16::from(bit_10) << 10
            | u16::from(limits) << 11
            | u16::from(bit_12) << 12
            | u16::from(bit_13) << 13
    }

    pub(super) fn read(&self, (index, _): Address) -> Option<u32> {
        Some(match index {
            0x603F => self.fault().or(self.warning).unwrap_or(0).into(),
            0x6041 => self.status_word().into(),
            0x6061 if self.habits.shows_mode_only_enabled && !self.has_power() => 0,
            0x6061 => self.mode.cast_unsigned().into(),
            0x6063 | 0x6064 => self.position().cast_unsigned(),
            0x606C => ((self.mechanics.speed * self.units.velocity).round() as i32).cast_unsigned(),
            0x6077 => ((self.mechanics.torque * 1e3).round() as i16)
                .cast_unsigned()
                .into(),
            0x60B9 => self.touch_probe.status(self.objects.probe_function).into(),
            0x60BA => self.touch_probe.position.cast_unsigned(),
            0x60F4 => (self.error as i32).cast_unsigned(),
            _ => return None,
        })
    }

    pub(super) fn write(&mut self, address: Address, value: u32) -> Result<(), Abort> {
        let keeps_mode =
            self.habits.keeps_mode_while_enabled && self.state == State::OperationEnabled;
        match address.0 {
            0x6060 if keeps_mode => return Err(WRONG_STATE),
            0x6060 if !self.objects.has_mode(value as i8) && !self.habits.shows_any_mode => {
                return Err(Abort::BAD_VALUE);
            }
            0x6098 if !self.objects.has_method(value) => return Err(Abort::BAD_VALUE),
            0x60B8 => self.touch_probe.configure(value as u16),
            _ => {}
        }
        let before = self.objects.control;
        self.load(address, value);
        if address.0 == 0x6040 {
            self.take_edges(value as u16 & !before);
            self.obey();
        }
        Ok(())
    }

    /// Gives an object its value, with none of the effects of a command.
    pub(super) fn load(&mut self, address: Address, value: u32) {
        match self.objects.factors.set(address, value) {
            true => self.rescale(),
            false => self.objects.set(address, value),
        }
    }
}
